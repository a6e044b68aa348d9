"""The one place that chooses between doubles and rationals, and that compiles the float code.

Each choice depends on sizes alone. So a program's answers are the same whether or not the kernels are cached.
"""

import importlib
from collections.abc import Collection, Sized

from opverify.files import SiteTable
from opverify.notes import Say
from opverify.proofs.cells import hints
from opverify.reference import Nodes, Sites

# The work of an exact solve, for each interior node, by dimension. A unit takes a few milliseconds.
NODE_WORK = {2: 1, 3: 5}
# So little work is not worth counting; and so much takes about as long as loading the float code.
SLIGHT_WORK, MOST_WORK = 9, 1000

_work_so_far = 0


def is_small(nodes: Sized) -> bool:
    """Are these so few nodes that exact work on them is done before the float code would have loaded?"""
    return len(nodes) <= hints.UNHINTED_SOLUTION


def solves_exactly(boundary: Collection[bool], dim: int) -> bool:
    """Is this solve to be exact, and then rounded? A process's first few small ones are; a loop gets the float code."""
    global _work_so_far
    if not is_small(boundary):
        return False
    work = NODE_WORK[dim] * sum(not flag for flag in boundary)
    if work <= SLIGHT_WORK:
        return True
    _work_so_far += work
    return _work_so_far <= MOST_WORK


def are_few_sites(sites: Sites | SiteTable) -> bool:
    """The same as `is_small`, for sites."""
    return len(sites.points) <= hints.UNHINTED_WEIGHTS[sites.dim]


def compile_kernels(say: Say, *, dim: int | None = None, targets: bool = False) -> None:
    """Make the float code ready, and say so if that means compiling it. numba is not loaded before this."""
    importlib.import_module("opverify.fast.compilation").prepare(say, dim=dim, targets=targets)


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
        compile_kernels(say, dim=dim)
