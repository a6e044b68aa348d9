"""Newton's method for cells of given volumes, damped so that none is emptied."""

import numpy as np

MOST_STEPS = 80
MOST_HALVINGS = 24
SMALL_STEP = 1e-9


def newton(u, masses, evaluate, scale):
    """`evaluate` gives the volumes, and their Jacobian with the other sign. Steps count as a part of the scale."""
    sizes, matrix = evaluate(u)
    least = min(sizes.min(), masses.min()) / 2
    for _ in range(MOST_STEPS):
        step = np.linalg.solve(matrix, sizes - masses)
        if np.abs(step).max() < SMALL_STEP * (scale + np.ptp(u)):
            return u + step
        residual = np.linalg.norm(sizes - masses)
        for _ in range(MOST_HALVINGS):
            sizes, matrix = evaluate(u + step)
            if sizes.min() > least and np.linalg.norm(sizes - masses) < residual:
                break
            step /= 2
        else:
            break
        u = u + step
    return u


def laplacian(i, j, rates, count):
    """Nodes from `count` on are held fixed."""
    matrix, free = np.diag(np.bincount(i, rates, count)), j < count
    np.subtract.at(matrix, (i[free], j[free]), rates[free])
    return matrix
