"""Hypothesis strategies that draw from the families of `certify`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from hypothesis import strategies as st
from numpy.typing import NDArray

from opverify.errors import InvalidInput
from opverify.oracles.catalogue import catalogue
from opverify.oracles.inputs import families, regions, strategies
from opverify.oracles.inputs.case import SiteCase
from opverify.oracles.inputs.families import sites as site_families
from opverify.oracles.inputs.fitting import fitted, unmet
from opverify.oracles.inputs.needs import TARGETS, Needs
from opverify.oracles.judging.at_scale import truth_of
from opverify.oracles.judging.implementation import SITE_OPS
from opverify.oracles.judging.manufactured import manufactured
from opverify.oracles.judging.subject import posed
from opverify.reference import Nodes

FAMILIES = (*families.FAMILIES, "mixed")
"""The names of the families of inputs."""
SITE_FAMILIES = (*site_families.SITE_FAMILIES, "mixed")
"""The same for sites in a target."""

Floats = NDArray[np.float64]
Greeting = Mapping[str, Any] | None


@dataclass(frozen=True, eq=False)
class Sample:
    """Valid input for an implementation. It unpacks into the arguments of an op: `measures(*sample)`."""

    points: Floats
    boundary: NDArray[np.bool_]
    values: Floats
    masses: Floats | None = None

    def __iter__(self) -> Any:
        return iter([self.points, self.boundary, self.values] + ([] if self.masses is None else [self.masses]))


@dataclass(frozen=True, eq=False)
class SiteSample:
    """The same for `volumes` and `transport`. `numbers` are the weights, or the masses."""

    points: Floats
    numbers: Floats
    target: dict[str, Any]

    def __iter__(self) -> Any:
        return iter([self.points, self.numbers, self.target])


def _cases(op: str, family: str | None, dim: int | None, max_nodes: int, greeting: Greeting) -> st.SearchStrategy[Any]:
    """The cases of an op's comparison, but for the large ones."""
    needs, names = Needs.parse(greeting or {"targets": TARGETS}), SITE_FAMILIES if op in SITE_OPS else FAMILIES
    if family is not None and family not in names:
        raise InvalidInput(f"there is no family {family!r}; choose one of {', '.join(names)}")
    if dim not in (None, 2, 3):
        raise InvalidInput(f"dim is {dim!r}; it must be 2, 3 or None for both")
    listed = catalogue()["measures" if op == "solve" else op].families
    made = filter(None, (fitted(f, needs, alterable=True, solving=op == "solve") for f in listed if not f.least))
    if not (
        chosen := [
            (f, d) for f in made for d in f.sizes if f.sizes[d] and dim in (None, d) and family in (None, f.name)
        ]
    ):
        raise InvalidInput(f"no family has such inputs for the needs {', '.join(needs.words)}")
    if not (fitting := [(f, d) for f, d in chosen if min(f.sizes[d]) <= max_nodes]):
        raise InvalidInput(f"max_nodes is {max_nodes}; it must be at least {min(min(f.sizes[d]) for f, d in chosen)}")
    return st.one_of([strategies.cases(f, d, max_nodes) for f, d in fitting]).filter(
        partial(_is_taken, needs, op == "solve")
    )


def _is_taken(needs: Needs, solving: bool, case: Any) -> bool:
    return not (needs.words and unmet(needs, posed(manufactured(truth_of(case.u))) if solving else case))


def _sample(nodes: Nodes, *columns: Sequence[Any]) -> Sample:
    return Sample(np.array(nodes.points, float), np.array(nodes.boundary), *(np.array(c, float) for c in columns))


def nodal_functions(
    *, family: str | None = None, dim: int | None = None, max_nodes: int = 40, greeting: Greeting = None
) -> st.SearchStrategy[Sample]:
    """Points, boundary flags and values, from one family or from all. They meet the `needs` and `box` of a greeting."""
    return _cases("measures", family, dim, max_nodes, greeting).map(lambda case: _sample(case.nodes, case.u.values))


def problems(
    *, family: str | None = None, dim: int | None = None, max_nodes: int = 40, greeting: Greeting = None
) -> st.SearchStrategy[Sample]:
    """Input for `solve`: the masses are the measures of a nodal function of the family."""
    made = _cases("solve", family, dim, max_nodes, greeting).map(lambda case: manufactured(truth_of(case.u)))
    return made.map(lambda problem: _sample(problem.nodes, problem.values, problem.masses))


def _site_sample(case: SiteCase) -> SiteSample:
    numbers = case.sites.shares(case.columns["masses"]) if case.columns else case.values
    return SiteSample(np.array(case.points, float), np.array(numbers, float), regions.described(case.sites.target))


def weighted_sites(
    *, family: str | None = None, dim: int | None = None, max_nodes: int = 40, greeting: Greeting = None
) -> st.SearchStrategy[SiteSample]:
    """Input for `volumes`, in every kind of target unless a greeting says which, and within its `needs`."""
    return _cases("volumes", family, dim, max_nodes, greeting).map(_site_sample)


def transport_problems(
    *, family: str | None = None, dim: int | None = None, max_nodes: int = 16, greeting: Greeting = None
) -> st.SearchStrategy[SiteSample]:
    """Input for `transport`: positive masses that add up to the target's volume."""
    return _cases("transport", family, dim, max_nodes, greeting).map(_site_sample)
