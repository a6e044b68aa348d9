"""The exact cells of the last few inputs. A family, a test of a code's needs and a judge then find them only once."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Generic, TypeVar

from opverify.proofs import Geometry, exact_geometry, exact_volumes
from opverify.proofs.cells.lowering import LowerHull
from opverify.proofs.cells.raising import RaisedCells
from opverify.proofs.cells.whole import site_cells
from opverify.reference import NodalFunction, Sites, WholeCell
from opverify.reference.linear import Vector

# The checks that share a case follow one another, so few results need be kept.
KEPT = 4
Key = TypeVar("Key")
Result = TypeVar("Result")


class Recent(Generic[Key, Result]):
    """A function that keeps its last few results. Unlike `lru_cache`, it hashes no key, and can be told a result."""

    def __init__(self, compute: Callable[[Key], Result]) -> None:
        self._compute = compute
        self._kept: list[tuple[Key, Result]] = []

    def __call__(self, key: Key) -> Result:
        for kept, result in self._kept:
            if kept is key or kept == key:
                return result
        return self.keep(key, self._compute(key))

    def __contains__(self, key: Key) -> bool:
        return any(kept == key for kept, _ in self._kept)

    def keep(self, key: Key, result: Result) -> Result:
        self._kept = [(key, result), *self._kept[: KEPT - 1]]
        return result


class SiteCells:
    def __init__(self, sites: Sites) -> None:
        self._sites = sites

    @cached_property
    def volumes(self) -> Vector:
        return exact_volumes(self._sites)

    @cached_property
    def whole_cells(self) -> Sequence[WholeCell]:
        return site_cells(self._sites)


geometry_of = Recent[NodalFunction, Geometry | LowerHull](exact_geometry)
cells_of = Recent[Sites, SiteCells | RaisedCells](SiteCells)
