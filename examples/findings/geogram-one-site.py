"""geogram 0.0.7: one seed, or any number on a line, ends the process with a division by zero."""

import geogram
import numpy as np

geogram.Voronoi(np.array([[0.3, 0.4]]), None, *geogram.shape.quad())
