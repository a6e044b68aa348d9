"""The one place that chooses between doubles and rationals, and that compiles the float code.

Each choice depends on sizes alone. So a program's answers are the same whether or not the kernels are cached.
"""

import importlib
from collections.abc import Collection, Sized

from opverify.files import SiteTable
from opverify.notes import Say
from opverify.proofs.cells import hints
from opverify.reference import Nodes, Sites

# By dimension, the most interior nodes that are solved for exactly in a few tenths of a second.
FEW_UNKNOWNS = {2: 100, 3: 27}


def is_small(nodes: Sized) -> bool:
    """Are these so few nodes that exact work on them is done before the float code would have loaded?"""
    return len(nodes) <= hints.UNHINTED_SOLUTION


def solves_exactly(boundary: Collection[bool], dim: int) -> bool:
    """Is this solve so small that it is done exactly and then rounded, which needs no compiling?"""
    return is_small(boundary) and sum(not flag for flag in boundary) <= FEW_UNKNOWNS[dim]


def are_few_sites(sites: Sites | SiteTable) -> bool:
    """The same as `is_small`, for sites."""
    return len(sites.points) <= hints.UNHINTED_WEIGHTS[sites.dim]


def compile_kernels(say: Say, *, dim: int | None = None, targets: bool = False, solves: bool = True) -> None:
    """Make the float code ready, and say so if that means compiling it. numba is not loaded before this.

    Given a dimension, that is only the code for the cells of nodes or of sites in `targets`, and for their `solves`.
    """
    jobs = ("volumes", "transport") if targets else ("cells", "solve")
    importlib.import_module("opverify.fast.compilation").prepare(say, jobs[solves] if dim else None, dim)


def prepare_to_enclose(nodes: Nodes, say: Say) -> None:
    """A large exact solve starts from the float code's answer."""
    if not is_small(nodes):
        compile_kernels(say, dim=nodes.dim)


def prepare_to_enclose_weights(sites: Sites, say: Say) -> None:
    """A large exact transport starts from the float code's answer."""
    if not are_few_sites(sites):
        compile_kernels(say, dim=sites.dim, targets=True)


def prepare_to_measure(count: int, dim: int, say: Say) -> None:
    """The exact cells of so many nodes start from the float code's mesh."""
    if count > hints.UNHINTED_MESH:
        compile_kernels(say, dim=dim, solves=False)
