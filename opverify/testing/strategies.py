"""Hypothesis strategies that draw from the cases of `certify`.

One seed chooses a whole case, so that a hundred examples are a hundred unrelated cases. If Hypothesis made each choice
within a family, most of its examples would be slight changes of a few. Further draws, which as a rule do nothing, let
it shrink a case: they drop points and round numbers.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from hypothesis import reject
from hypothesis import strategies as st
from numpy.typing import NDArray

from opverify.certify.diagnosis.experiments import enlarged
from opverify.certify.running import simplify
from opverify.errors import InvalidInput
from opverify.oracles.catalogue import catalogue, comparison_of
from opverify.oracles.inputs import families, regions
from opverify.oracles.inputs.case import AnyCase
from opverify.oracles.inputs.families import for_statements
from opverify.oracles.inputs.families import sites as site_families
from opverify.oracles.inputs.family import Family
from opverify.oracles.inputs.fitting import unmet
from opverify.oracles.inputs.needs import TARGETS, Needs
from opverify.oracles.inputs.source import Source
from opverify.oracles.judging.implementation import Declaration
from opverify.oracles.outcomes import Undecided, Vacuous
from opverify.oracles.wire import OPS
from opverify.reference import NodalFunction, Rational, maximum
from opverify.reference.linear import ZERO, scale

FAMILIES = (*families.FAMILIES, "mixed")
"""The names of the families of inputs."""
SITE_FAMILIES = (*site_families.SITE_FAMILIES, "mixed")
"""The same for sites in a target."""

Floats = NDArray[np.float64]
Greeting = Mapping[str, Any] | None
Pair = tuple[NodalFunction, NodalFunction]

SEED_BYTES, CARDS_TRIED = 4, 20
# A family comes as often as it has cases in `certify`, up to this.
MOST_CARDS = 24
# A drawn byte below this is the count of bits to which numbers are rounded.
MOST_BITS = 6
NOT_A_CASE = (InvalidInput, Undecided, Vacuous)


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


@dataclass(frozen=True)
class _Deck:
    """Families to draw from, each with a dimension, at the sizes and in the variants that `certify` runs.

    `posed` turns one into what is sent, and raises one of NOT_A_CASE if that is not within the limits.
    If it `rescales`, some cases are put in other units, so that a few examples meet a code's absolute thresholds.
    """

    cards: Sequence[tuple[Family, int]]
    fewest: int | None
    most: int
    posed: Callable[[AnyCase], AnyCase]
    rescales: bool = False

    def dealt(self, seed: str) -> AnyCase | None:
        chooser = Source.seeded(seed)
        for attempt in range(CARDS_TRIED):
            family, dim = chooser.choice(self.cards)
            turn = chooser.integer(0, len(family.sizes[dim]) - 1)
            size = family.sizes[dim][turn]
            with suppress(*NOT_A_CASE):
                case = family.draw(
                    Source.seeded(f"{seed}/{attempt}", turn), dim, size, fewest=self.fewest, most=self.most
                )
                self.posed(case)
                is_rescaled = self.rescales and chooser.one_in(3)
                factor = Rational(2) ** (chooser.sign() * chooser.integer(10, 60))
                return self.edited(case, partial(enlarged, factor=factor)) if is_rescaled else case
        return None

    def edited(self, case: AnyCase, edit: simplify.Edit) -> AnyCase:
        """The case as it was, if the edit gives none that is within the limits."""
        with suppress(*NOT_A_CASE):
            changed = simplify.in_doubles(edit(case))
            self.posed(changed)
            return changed if changed.size >= (self.fewest or 0) else case
        return case


@st.composite
def _cases(draw: st.DrawFn, deck: _Deck) -> AnyCase:
    """Bytes are drawn evenly, and shrink toward 0."""
    case = deck.dealt(draw(st.binary(min_size=SEED_BYTES, max_size=SEED_BYTES)).hex())
    if case is None:
        reject()
    *keeps, point_bits, value_bits = draw(st.binary(min_size=deck.most + 2, max_size=deck.most + 2))
    for i in reversed(range(case.size)):
        if not keeps[i]:
            case = deck.edited(case, partial(simplify.without_point, i))
    if point_bits < MOST_BITS:
        case = deck.edited(case, partial(simplify.with_short_points, point_bits))
    if value_bits < MOST_BITS:
        case = deck.edited(case, partial(simplify.with_short_numbers, value_bits))
    return deck.posed(case)


def _cards(
    listed: Iterable[Family], name: str | None, dim: int | None, declared: Declaration, most: int
) -> list[tuple[Family, int]]:
    if dim not in (None, *declared.dims):
        raise InvalidInput(f"dim is {dim!r}; it must be {', '.join(map(str, declared.dims))} or None")
    if most < (declared.min_nodes or 0):
        raise InvalidInput(f"max_nodes is {most}; it must be at least the greeting's min_nodes, {declared.min_nodes}")
    named = [family for family in listed if name in (None, family.name) and not (family.least or family.effort)]
    sized = [(family, d) for family in named for d in ([dim] if dim else declared.dims) if family.sizes.get(d)]
    if not sized:
        raise InvalidInput(f"no family has such inputs for the needs {', '.join(declared.needs.words)}")
    fitting = [(family, d) for family, d in sized if min(family.sizes[d]) <= most]
    if not fitting:
        raise InvalidInput(f"max_nodes is {most}; it must be at least {min(min(f.sizes[d]) for f, d in sized)}")
    return [(family, d) for family, d in fitting for _ in range(min(len(family.sizes[d]), MOST_CARDS))]


def _check_name(family: str | None, names: Sequence[str]) -> None:
    if family is not None and family not in names:
        raise InvalidInput(f"there is no family {family!r}; choose one of {', '.join(names)}")


def _requests(
    op: str, names: Sequence[str], family: str | None, dim: int | None, max_nodes: int, greeting: Greeting
) -> st.SearchStrategy[AnyCase]:
    """The cases of an op's comparisons, but for the large ones, as they are posed to a code with this greeting."""
    _check_name(family, names)
    given = {"targets": TARGETS} if greeting is None else greeting
    declared, check = Declaration.parse({**given, "ops": [op]}).for_ops([op]), comparison_of(op)
    most, listed = min(max_nodes, declared.max_nodes or max_nodes), check.families_for(declared.needs)
    if op == "solve" and family is None:
        listed += catalogue()["solve-proved"].families_for(declared.needs)

    def posed(case: AnyCase) -> AnyCase:
        case = case if case.masses else check.as_posed(case)
        is_posed = not OPS[op].solves or (
            case.masses and min(case.masses) >= 0 and (not case.target or all(case.masses))
        )
        sent = _as_sent(case) if is_posed else None
        if sent is None or sent.size < (declared.min_nodes or 0) or unmet(declared.needs, sent):
            raise Vacuous
        return sent

    return _cases(
        _Deck(_cards(listed, family, dim, declared, most), declared.min_nodes, most, posed, rescales=family is None)
    )


def _as_sent(case: AnyCase) -> AnyCase:
    """A solver is given no values inside, and masses that fill the target."""
    if case.masses is None:
        return case
    masses = scale(case.target.volume / sum(case.masses, ZERO), case.masses) if case.target else case.masses
    values = (value if flag else 0 for value, flag in zip(case.values, case.boundary, strict=True))
    return simplify.in_doubles(case.with_values(values).with_columns(masses=masses))


def _sample(case: AnyCase) -> Sample:
    masses = None if case.masses is None else np.array(case.masses, float)
    return Sample(np.array(case.points, float), np.array(case.boundary), np.array(case.values, float), masses)


def _site_sample(case: AnyCase) -> SiteSample:
    assert case.target is not None
    numbers = np.array(case.masses or case.values, float)
    return SiteSample(np.array(case.points, float), numbers, regions.described(case.target))


def _one_of(op: str, *names: str) -> str:
    if op not in names:
        raise InvalidInput(f"op is {op!r}; it must be one of {', '.join(names)}")
    return op


def nodal_functions(
    *,
    family: str | None = None,
    dim: int | None = None,
    max_nodes: int = 40,
    greeting: Greeting = None,
    op: str = "measures",
) -> st.SearchStrategy[Sample]:
    """Points, boundary flags and values, as arrays.

    Args:
        family: One of FAMILIES. Without it, all come, and one sample in three is rescaled by up to 2^±60.
        dim: 2 or 3. Without it, both come.
        max_nodes: The most nodes in a sample.
        greeting: A code's greeting. Samples meet its `needs`, `box`, `dims`, `min_nodes`, `max_nodes` and `limits`.
        op: The op whose cases and limits are meant, such as "envelope" or "jacobian".

    Raises:
        InvalidInput: No sample can meet all of these.

    >>> from hypothesis import given
    >>> from opverify import fast, testing
    >>> @given(testing.nodal_functions(greeting={"dims": [2], "max_nodes": 9}))
    ... def test_measures(sample):
    ...     testing.assert_measures(*sample, fast.measures(*sample))
    >>> test_measures()
    """
    op = _one_of(op, "measures", "envelope", "subdifferential", "mesh", "jacobian")
    return _requests(op, FAMILIES, family, dim, max_nodes, greeting).map(_sample)


def problems(
    *, family: str | None = None, dim: int | None = None, max_nodes: int = 40, greeting: Greeting = None
) -> st.SearchStrategy[Sample]:
    """Input for `solve`. The arguments are those of `nodal_functions`.

    With a family, the masses are the measures of one of its functions. Without, some are chosen freely.
    """
    return _requests("solve", FAMILIES, family, dim, max_nodes, greeting).map(_sample)


def weighted_sites(
    *,
    family: str | None = None,
    dim: int | None = None,
    max_nodes: int = 40,
    greeting: Greeting = None,
    op: str = "volumes",
) -> st.SearchStrategy[SiteSample]:
    """Input for `volumes`, `facets` or `centroids`, in every kind of target unless a greeting is given.

    The arguments are those of `nodal_functions`, with a family from SITE_FAMILIES.
    """
    op = _one_of(op, "volumes", "facets", "centroids")
    return _requests(op, SITE_FAMILIES, family, dim, max_nodes, greeting).map(_site_sample)


def transport_problems(
    *, family: str | None = None, dim: int | None = None, max_nodes: int = 16, greeting: Greeting = None
) -> st.SearchStrategy[SiteSample]:
    """Input for `transport`: positive masses that add up to the target's volume. See `weighted_sites`."""
    return _requests("transport", SITE_FAMILIES, family, dim, max_nodes, greeting).map(_site_sample)


def _exact_cases(
    names: Sequence[str], family: str | None, dim: int | None, max_nodes: int, needs: Iterable[str]
) -> st.SearchStrategy[Any]:
    """The cases that a statement with these parameters gets."""
    _check_name(family, [for_statements.SMALL_INTEGERS.name, *families.FAMILIES])
    parsed = Needs.parse({"needs": needs if isinstance(needs, str) else list(needs)})
    declared = Declaration("", "", (), (2, 3), needs=parsed)
    listed = for_statements.families_for(names, parsed, declared.dims, asks_code=False)

    def posed(case: AnyCase) -> AnyCase:
        if not for_statements.meets(parsed, case, names):
            raise Vacuous
        return case

    return _cases(_Deck(_cards(listed, family, dim, declared, max_nodes), None, max_nodes, posed))


def exact_functions(
    *, family: str | None = None, dim: int | None = None, max_nodes: int = 27, needs: Iterable[str] = ()
) -> st.SearchStrategy[NodalFunction]:
    """Exact nodal functions, of the type `reference.NodalFunction`.

    Args:
        family: "small-integers", or one of FAMILIES but "mixed". Without it, all come.
        dim: 2 or 3. Without it, both come.
        max_nodes: The most nodes of a function.
        needs: Words of a greeting's `needs`, such as "convex". Functions are made to meet them.

    Raises:
        InvalidInput: No function can meet all of these.

    >>> from hypothesis import given
    >>> from opverify import reference, testing
    >>> @given(testing.exact_functions(dim=2, max_nodes=6))
    ... def test_scaling(u):
    ...     assert reference.measures(2 * u) == {i: 4 * m for i, m in reference.measures(u).items()}
    >>> test_scaling()
    """
    return _exact_cases(["u"], family, dim, max_nodes, needs).map(lambda case: case.u)


def function_pairs(
    *, family: str | None = None, dim: int | None = None, max_nodes: int = 27, needs: Iterable[str] = ()
) -> st.SearchStrategy[Pair]:
    """Two exact functions on the same nodes, often related. The arguments are those of `exact_functions`."""
    return _exact_cases(["u", "v"], family, dim, max_nodes, needs).map(lambda case: (case.u, case.function("v")))


def ordered_pairs(
    *, family: str | None = None, dim: int | None = None, max_nodes: int = 27, needs: Iterable[str] = ()
) -> st.SearchStrategy[Pair]:
    """Two exact functions u <= v on the same nodes. The arguments are those of `exact_functions`."""
    return function_pairs(family=family, dim=dim, max_nodes=max_nodes, needs=needs).map(_ordered)


def _ordered(pair: Pair) -> Pair:
    """v is lifted until it is at least u on the boundary, and then raised to u inside. Both steps keep convexity."""
    u, v = pair
    if all(a >= b for a, b in zip(u.values, v.values, strict=True)):
        return v, u
    lift = max(u[i] - v[i] for i, flag in enumerate(u.nodes.boundary) if flag)
    return u, maximum(u, v + max(lift, ZERO))
