"""One site's power cell, about the site, with the planes that may bound it."""

from itertools import product

import numpy as np

from mutants.plain.clipping import box, clip


def planes(points, weights, target, i):
    """The normals, the offsets, and for each the site beyond it or -1. The walls come first."""
    count, dim = points.shape
    low, high = np.array(target["box"]) - points[i]
    periodic, period = np.array(target.get("periodic", [False] * dim)), high - low
    shifts = np.array(list(product(*[(0, -1, 1) if flag else (0,) for flag in periodic]))) * period
    steps = points - points[i]
    steps -= periodic * period * np.round(steps / period)
    steps, owners = (steps[:, None] + shifts).reshape(-1, dim), np.repeat(np.arange(count), len(shifts))
    squares = (steps**2).sum(axis=1)
    order = np.argsort(squares)[1:]
    axes = np.eye(dim)[~periodic]
    normals = np.vstack([axes, -axes, steps[order]])
    offsets = np.concatenate([high[~periodic], -low[~periodic], (squares + weights[i] - weights[owners])[order] / 2])
    return normals, offsets, np.concatenate([np.full(2 * len(axes), -1), owners[order]])


def cell(normals, offsets, target):
    reach = np.full(
        normals.shape[1], 2 * np.abs(offsets[: 2 * normals.shape[1]]).max() + np.ptp(target["box"], axis=0).max()
    )
    shape = box((-reach).tolist(), reach.tolist())
    for normal, offset in zip(normals, offsets, strict=True):
        shape = clip(shape, normal, offset)
    return shape
