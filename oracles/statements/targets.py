"""The laws of cells in a target, and of the weights that give them their masses."""

from dataclasses import replace

from opverify.oracles.inputs.case import SiteCase
from opverify.oracles.inputs.families.sites import SITE_FAMILIES
from opverify.oracles.inputs.family import Family
from opverify.oracles.inputs.source import Source
from opverify.oracles.judging.check import theorem
from opverify.oracles.judging.subject import Subject
from opverify.oracles.outcomes import assume, require
from opverify.reference import Rational, Sites
from opverify.reference.linear import ZERO, add, vector

SOURCE = "Cells in a target"
SIZES = {2: (3, 6, 10, 4), 3: (4, 6)}
BITS = 2**12


def with_changes(source: Source, dim: int, size: int) -> SiteCase:
    """Sites of few bits, so that sums stay doubles; with masses, and a small whole number for each to change it by."""
    case = SITE_FAMILIES[source.choice(["random-sites", "heavy-weights", "lattice-sites"])].make(source, dim, size)
    assert isinstance(case, SiteCase)
    if not source.wants_grid:
        case = case.at(tuple(Rational(round(t * BITS), BITS) for t in x) for x in case.points)
    columns = {
        name: vector(source.integer(*ends) for _ in case.points)
        for name, ends in (("masses", (1, 4)), ("change", (-2, 2)))
    }
    return replace(case.with_values(Rational(round(w * BITS), BITS) for w in case.values), columns=columns)


CHANGES = [Family("changes", with_changes, SIZES, of_sites=True)]


def _require_same(first: Sites, second: Sites, subject: Subject, message: str) -> None:
    for i, (before, after) in enumerate(zip(subject.volumes(first), subject.volumes(second), strict=True)):
        require(before.meets(after), message, node=i, expected=before, got=after)


@theorem(
    "tiling",
    SOURCE,
    "The volumes add up to the target's.",
    inputs=CHANGES,
    on=["exact", "volumes"],
    about="the laws of cells",
)
def volumes_add_up(sites: Sites, subject: Subject) -> None:
    volumes, whole = subject.volumes(sites), sites.target.volume
    low, high = sum((v.low for v in volumes), ZERO), sum((v.high for v in volumes), ZERO)
    require(low <= whole <= high, "the volumes do not add up", expected=whole, got=(low + high) / 2)


@theorem(
    "common-shift",
    SOURCE,
    "Adding one constant to every weight changes no volume.",
    inputs=CHANGES,
    on=["exact", "volumes"],
    about="the laws of cells",
)
def shift_changes_nothing(case: SiteCase, subject: Subject) -> None:
    shifted = case.sites.with_weights(w + (8 * case.columns["change"][0] or 3) for w in case.values)
    _require_same(case.sites, shifted, subject, "a common shift changed the volume")


@theorem(
    "periods",
    SOURCE,
    "Moving sites by periods changes no volume.",
    inputs=CHANGES,
    on=["exact", "volumes"],
    about="the laws of cells",
)
def periods_change_nothing(case: SiteCase, subject: Subject) -> None:
    periods = case.sites.target.given.basis
    assume(periods and any(case.columns["change"]))
    steps = (tuple(round(n) * t for t in periods[i % len(periods)]) for i, n in enumerate(case.columns["change"]))
    _require_same(case.sites, case.at(map(add, case.points, steps)).sites, subject, "a period changed the volume")


@theorem(
    "own-weight",
    SOURCE,
    "Raising one weight does not shrink its own cell, or enlarge any other.",
    inputs=CHANGES,
    on=["exact", "volumes"],
    about="the laws of cells",
)
def volume_rises_with_weight(case: SiteCase, subject: Subject) -> None:
    raised = case.sites.with_weight(0, case.values[0] + (1 + abs(case.columns["change"][0])) / 16)
    for i, (before, after) in enumerate(zip(subject.volumes(case.sites), subject.volumes(raised), strict=True)):
        holds = after.high >= before.low if i == 0 else after.low <= before.high
        require(holds, "the volume moved the wrong way", node=i, expected=before, got=after)


COMPARISON = "weight-comparison", SOURCE


@theorem(
    *COMPARISON,
    "If all cells have volume, the sites whose weights rise most gain volume together, unless all rise alike. So "
    "masses fix the weights up to one constant.",
    inputs=CHANGES,
    on=["exact", "volumes"],
    about="the laws of cells",
)
def highest_rise_gains(case: SiteCase, subject: Subject) -> None:
    change = case.columns["change"]
    assume(len(set(change)) > 1)
    before = subject.volumes(case.sites)
    assume(all(volume.low > 0 for volume in before))
    after = subject.volumes(case.sites.with_weights(w + step / 16 for w, step in zip(case.values, change, strict=True)))
    gain = sum((after[i].high - before[i].low for i, step in enumerate(change) if step == max(change)), ZERO)
    require(gain > 0, "the sites whose weights rose most gained nothing", node=change.index(max(change)), got=gain)


@theorem(
    *COMPARISON,
    "If mass moves from one site to another, no weight rises more than the taker's, or less than the giver's.",
    inputs=CHANGES,
    on=["transport"],
    about="the laws of cells",
)
def moved_mass_moves_weights(case: SiteCase, subject: Subject) -> None:
    masses = case.columns["masses"]
    assume(case.size > 1 and min(masses) > 0)
    moved = (masses[0] + masses[1] / 2, masses[1] / 2, *masses[2:])
    before, after = (subject.transport(case.sites, column) for column in (masses, moved))
    rises, slack = (after.weights[i] - before.weights[i] for i in range(case.size)), _slack(subject, before, after)
    taker, giver, *others = rises
    for i, rise in enumerate([giver, *others], 1):
        require(giver - slack <= rise <= taker + slack, "the weight moved out of turn", node=i, got=rise)


def _slack(subject: Subject, *answers: Sites) -> Rational:
    """For a difference of two weights, in each answer. The answers stand in for the solutions, which doubles it."""
    return 4 * sum(map(subject.weight_slack, answers), ZERO)


@theorem(
    "unique-weights",
    SOURCE,
    "The weights do not depend on the order of the sites, but for one constant.",
    inputs=CHANGES,
    on=["transport"],
    about="uniqueness",
)
def every_order_gives_them(case: SiteCase, subject: Subject) -> None:
    assume(case.size > 1 and min(case.columns["masses"]) > 0)
    first, second = (subject.transport(c.sites, c.columns["masses"]) for c in (case, case.only(range(case.size)[::-1])))
    gaps = [a - b for a, b in zip(first.weights, second.weights[::-1], strict=True)]
    require(
        max(gaps) - min(gaps) <= _slack(subject, first, second),
        "reversing the sites changed the weights",
        node=gaps.index(max(gaps)),
    )
