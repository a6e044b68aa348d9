"""freud 3.4.0: in a long, sheared box, the cells do not add up to its volume, and there is no error."""

import freud
import numpy as np

# The periods (3072, 32, 0), (48, 0, 0) and (0, 0, 24) over 4096, turned to be triangular.
periods = np.array([[0.7500407, -0.0, 0.0], [0.011718114, 0.00012206369, 0.0], [-0.0, -0.0, 0.005859375]])
points = [
    [-0.043337695, 3.6873407e-05, 0.001953125],
    [-0.04785405, -1.0171974e-05, -0.001953125],
    [0.35945344, 1.9052584e-05, 0.0026192665],
    [-0.1079251, 3.084373e-06, 0.00095129013],
    [-0.25636172, 1.5257961e-05, -0.0024414062],
]
box = freud.box.Box.from_matrix(periods.T)
volumes = freud.locality.Voronoi().compute((box, points)).volumes
print("the first cell: expected 1.346e-07, got", volumes[0])
print(f"all cells: expected {box.volume:.4g}, got {volumes.sum():.4g}")
