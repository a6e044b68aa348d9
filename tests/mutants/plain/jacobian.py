"""The derivatives of the measures: the faces of a lower hull's dual, with the interior nodes put first."""

import numpy as np

from mutants.plain.faces import cells_and_faces


def jacobian(points, boundary, values):
    order = np.argsort(boundary)
    _, i, j, rates = cells_and_faces(points[order], values[order], np.count_nonzero(~boundary))
    return np.column_stack([order[i], order[j], np.abs(rates)])
