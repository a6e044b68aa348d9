"""Weights for given volumes in a box. Mirror images of the sites make its walls, and shifted ones its periods."""

import numpy as np

from mutants.plain.faces import cells_and_faces
from mutants.plain.newton import laplacian, newton


def transport(points, masses, target):
    count, dim = points.shape
    low, high = np.array(target["box"])
    sides = high - low
    images, owners = with_images(points - (low + high) / 2, sides, target.get("periodic", [False] * dim))
    squares = (images**2).sum(axis=1)

    def evaluate(u):
        sizes, i, j, rates = cells_and_faces(images, squares / 2 + u[owners], count)
        matrix = laplacian(i, owners[j], rates, count)
        # The constant term fixes the weights' sum, which is free.
        return sizes, matrix + rates.mean() / count

    if count == 1:
        return np.zeros(1)
    return -2 * newton(np.zeros(count), masses * sides.prod() / masses.sum(), evaluate, sides.min() ** 2)


def with_images(sites, sides, periodic):
    """The sites, in a box around the origin, and after them their images; and the site that each stands for."""
    images = sites
    for axis in np.flatnonzero(periodic):
        shift = sides * (np.arange(len(sides)) == axis)
        images = np.vstack([images, images - shift, images + shift])
    blocks = [images]
    for axis in range(len(sides)):
        if periodic[axis]:
            continue
        for wall in (-sides[axis] / 2, sides[axis] / 2):
            mirrored = images.copy()
            mirrored[:, axis] = 2 * wall - images[:, axis]
            blocks.append(mirrored)
    images = np.vstack(blocks)
    return images, np.arange(len(images)) % len(sites)
