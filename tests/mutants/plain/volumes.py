"""Power cells by clipping, nearest site first, until no site that is left can reach the cell."""

from itertools import product

import numpy as np

from mutants.plain.clipping import box, clip, corners, volume


def volumes(points, weights, target):
    count, dim = points.shape
    extent = np.array(target["box"] if "box" in target else target["vertices"])
    low, high = extent.min(axis=0), extent.max(axis=0)
    periodic, period = np.array(target.get("periodic", [False] * dim)), high - low
    shifts = np.array(list(product(*[(0, -1, 1) if flag else (0,) for flag in periodic]))) * period
    result = np.zeros(count)
    for i in range(count):
        x = points[i]
        start, end = np.where(periodic, -period / 2, low - x), np.where(periodic, period / 2, high - x)
        shape = box(start.tolist(), end.tolist())
        for wall in distinct(target.get("halfspaces", [])):
            shape = clip(shape, wall[:-1], wall[-1] - wall[:-1] @ x)
        steps = np.delete(points - x, i, axis=0)
        steps -= periodic * period * np.round(steps / period)
        steps = (steps[:, None] + shifts).reshape(-1, dim)
        gains = np.repeat(np.delete(weights - weights[i], i), len(shifts))
        result[i] = volume(power_cell(shape, steps, gains), dim)
    return result


def power_cell(shape, steps, gains):
    """The site is at the origin. The others are at the steps, and heavier by the gains."""
    squares, most = (steps**2).sum(axis=1), gains.max(initial=0.0)
    vertices = corners(shape, steps.shape[1])
    radius = np.linalg.norm(vertices, axis=1).max()
    for j in np.argsort(squares):
        if squares[j] - most > 2 * radius * np.sqrt(squares[j]):
            break
        offset = (squares[j] - gains[j]) / 2
        if (vertices @ steps[j]).max() <= offset:
            continue
        shape = clip(shape, steps[j], offset)
        if not shape:
            break
        vertices = corners(shape, steps.shape[1])
        radius = np.linalg.norm(vertices, axis=1).max()
    return shape


def distinct(halfspaces):
    """A wall that is listed twice would give the cell its face twice."""
    walls = [np.array(wall) for wall in halfspaces]
    return {tuple(np.round(wall / np.linalg.norm(wall[:-1]), 12)): wall for wall in walls}.values()
