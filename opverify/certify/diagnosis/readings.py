"""Sites that a code reads in another way than is meant: what a weight is, and what the target is."""

from collections.abc import Callable, Iterator
from functools import partial

from opverify.certify.diagnosis.evidence import Evidence, Explanation, reproduces
from opverify.errors import InvalidInput
from opverify.oracles.inputs.case import SiteCase
from opverify.oracles.inputs.regions import corners_of
from opverify.proofs import exact_volumes
from opverify.reference import Target


def _in_bounding_box(case: SiteCase) -> SiteCase:
    axes = list(zip(*corners_of(case.sites.target), strict=True))
    return case.at(case.points, Target({"box": [list(map(min, axes)), list(map(max, axes))]}))


def _periodic_all_round(case: SiteCase) -> SiteCase:
    return case.at(case.points, Target({**case.sites.target.description, "periodic": [True] * case.dim}))


# What the code does, and the case that it then really answers.
WEIGHTS: dict[str, Callable[[SiteCase], SiteCase]] = {
    "ignores the weights": lambda case: case.weighted([0] * case.size),
    "gives the weights the other sign": lambda case: case.weighted(-w for w in case.values),
    "takes each weight for a radius, and squares it": lambda case: case.weighted(w * w for w in case.values),
    "doubles the weights": lambda case: case.weighted(2 * w for w in case.values),
    "halves the weights": lambda case: case.weighted(w / 2 for w in case.values),
}
NEGATIVE_WEIGHTS: dict[str, Callable[[SiteCase], SiteCase]] = {
    "takes negative weights for 0": lambda case: case.weighted(max(w, 0 * w) for w in case.values),
    "drops the sign of the weights": lambda case: case.weighted(map(abs, case.values)),
}
TARGETS: dict[str, Callable[[SiteCase], SiteCase]] = {
    "takes the target for a plain box around it": _in_bounding_box,
    "takes every axis to be periodic": _periodic_all_round,
}


def suspects() -> Iterator[Explanation]:
    yield from (Explanation("a misread target", partial(_misread, *pair)) for pair in TARGETS.items())
    # Where no weight is positive, both lists fit. The narrower claim is then the safe one.
    yield from (Explanation("misread weights", partial(_misread, *pair)) for pair in NEGATIVE_WEIGHTS.items())
    yield from (Explanation("misread weights", partial(_misread, *pair), "everywhere") for pair in WEIGHTS.items())


def _misread(words: str, change: Callable[[SiteCase], SiteCase], evidence: Evidence) -> str | None:
    cells = evidence.cells
    if not (cells and isinstance(cells.case, SiteCase)):
        return None
    try:
        model = exact_volumes(change(cells.case).sites)
    except InvalidInput:
        return None
    found = reproduces(model, list(cells.claimed.values()), list(cells.exact.values()))
    return f"It {words}: read so, the reference gives the same volumes." if found else None
