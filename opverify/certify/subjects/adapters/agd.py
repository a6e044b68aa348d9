"""The monotone scheme of agd's Monge-Ampère notebook that Newton's method solves without damping: `SchemeUniform`.

It takes a uniform grid in 2D. Its user chooses superbases for a bound on the Hessian's condition number, and the
scheme is consistent only within that bound. So the bound is that of the most anisotropic problem that is posed.
"""

from collections.abc import Callable
from importlib import metadata

import numpy as np

from opverify.certify.subjects.adapters import Flags, Floats, installed

with installed("pip install agd"):
    from agd import Domain, Selling
    from agd.ExportedCode.Notebooks_NonDiv import MongeAmpere

name = "agd"
version = metadata.version(name)
greeting = {"dims": [2], "needs": ["grid"], "scheme": "monotone finite differences"}
SUPERBASES = Selling.SuperbasesForConditioning(1000)


def pde(points: Floats, boundary: Flags, f: Callable[[Floats], Floats], g: Callable[[Floats], Floats]) -> Floats:
    shape = tuple(len(np.unique(axis)) for axis in points.T)
    grid = points.T.reshape(2, *shape)

    def boundary_values(x: Floats) -> Floats:
        return g(x.reshape(2, -1).T).reshape(x.shape[1:])

    density, given = np.ones(len(points)), np.zeros(len(points))
    density[~boundary], given[boundary] = f(points[~boundary]), g(points[boundary])
    box = Domain.Box(np.column_stack([points[0], points[-1]]))
    conditions = Domain.Dirichlet(box, boundary_values, grid, grid_values=given.reshape(shape))
    arguments = SUPERBASES, density.reshape(shape), conditions
    return np.ravel(MongeAmpere.newton_root(MongeAmpere.SchemeUniform_Opt, np.zeros(shape), arguments))
