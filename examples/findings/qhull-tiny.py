"""Qhull 2020.2 in scipy 1.17.1: a tetrahedron that is thin along one axis is refused as flat.

Its docs say that this can happen, and offer the option QbB, which rescales each axis.
"""

from scipy.spatial import ConvexHull

ConvexHull([[0, 0, 0], [0.5, 1, 0], [-1, 0, 0], [0, -1, -(2.0**-99)]])
