"""The implementations that `--impl NAME` knows. Each is imported only in the child process that serves it."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
