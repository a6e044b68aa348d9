"""freud 3.4.0: two points 1e-6 apart, distinct in single precision, end the interpreter and raise nothing."""

import freud

points = [[0.5, 0.5, 0], [0.500001, 0.5, 0]]
freud.locality.Voronoi().compute((freud.box.Box(3, 2), points))
