"""The rules of a convergence study, on errors that are prescribed level by level."""

from math import log2
from types import SimpleNamespace

import numpy as np
import pytest

from opverify.oracles.inputs.families.formulas import Level, at_nodes, levels_of, nodes_of, study
from opverify.oracles.inputs.source import Source
from opverify.oracles.judging import convergence
from opverify.oracles.judging.convergence import Error, converges
from opverify.oracles.judging.subject import Subject
from opverify.oracles.outcomes import OutOfScope, Undecided, Violation
from opverify.reference import Rational

CASE = study("quadratic", False, Source.seeded("0", 0), 2, 81)


def plain_case(dim=2, side=9):
    """Its solution's range is 2, so that errors are exact in doubles."""
    box = (-1,) * dim + (1,) * dim
    return SimpleNamespace(dim=dim, size=side**dim, values=(1, 3), labels=CASE.labels, parameters={"box": box})


@pytest.fixture
def studied(monkeypatch):
    """Errors are parts of the solution's range, for 2, 4, 8, ... spacings. A level with none is refused."""

    def run(errors, case=CASE, solve_tolerance="1e-8"):
        spread, run.steps = float(max(case.values) - min(case.values)), []

        def error(level, *_):
            part = dict(enumerate(errors, 1)).get(round(log2(level.steps)))
            if part is None:
                raise OutOfScope("refused")
            run.steps.append(level.steps)
            return Error(level, 1, 0.0, -part * spread)

        monkeypatch.setattr(convergence, "_error", error)
        return converges(case, Subject(None, solve_tolerance=Rational(solve_tolerance)))

    return run


def test_the_order_is_of_the_last_two_levels_and_the_rate_of_the_last_three(studied):
    grade = studied([0.64, 0.16, 0.01])
    assert (grade.strain, grade.facts) == (pytest.approx(0.01), pytest.approx({"error": 0.01, "order": 4, "rate": 3}))


@pytest.mark.parametrize(("error", "has_order"), [(0.99e-7, False), (1.01e-7, True)])
def test_an_error_within_ten_solve_tolerances_shows_no_order(studied, error, has_order):
    assert (studied([0.1, 0.1, error]).facts["order"] is not None) == has_order


@pytest.mark.parametrize(("dim", "order", "finest"), [(2, 0.91, 8), (2, 0.89, 128), (3, 0.89, 32)])
def test_an_error_that_falls_slowly_is_followed_to_the_finest_level(studied, dim, order, finest):
    studied([2 ** (-order * k) for k in range(9)], plain_case(dim))
    assert studied.steps == [2**k for k in range(1, finest.bit_length())]


@pytest.mark.parametrize(
    "errors",
    [
        [0.1, 0.1, 0.079],
        [0.1, 0.1, 0.1, 0.1, 0.079],
        [0.1, 0.5, 0.5, 0.3, 0.39],
        [0.1, 0.1, 0.5, 0.3, 0.39],
        [0.1, 0.5, 0.4, 0.5, 0.39],
        [0.01, 0.5, 0.39],
        [0.99e-4] * 3,
        [0.99e-3 / 1.13, 0.99e-3 / 1.13, 0.99e-3],
        [0.99e-3 * 1.13, 0.99e-3, 0.99e-3],
        [None, 0.1, 0.1, 0.079],
    ],
    ids=str,
)
def test_an_error_passes_if_it_falls_by_a_fifth_or_is_too_small_to_matter(studied, errors):
    assert studied(errors).strain == pytest.approx(errors[-1])


def test_an_error_within_the_solve_tolerance_need_not_fall_and_ends_the_study(studied):
    studied([0.1] * 5, solve_tolerance="0.101")
    assert studied.steps == [2, 4, 8]


@pytest.mark.parametrize(
    ("errors", "outcome"),
    [
        ([0.1, 0.1, 0.1, 0.1, 0.081], Violation),
        ([0.15, 0.14, 0.1, 0.1, 0.081], Violation),
        ([1.01e-4] * 5, Violation),
        ([0.1, 0.1, 0.1, 0.081], Undecided),
        ([0.9, 0.1, 0.1, 0.5, 0.081], Undecided),
        ([0.9e-3 / 1.12, 0.9e-3 / 1.12, 0.9e-3], Undecided),
        ([1.01e-3 / 2, 1.01e-3 / 2, 1.01e-3], Undecided),
        ([0.1, 0.01], OutOfScope),
        ([0.1, None, 0.01, 0.001, 0.0001], OutOfScope),
        ([None, None, None, 0.1, 0.01, 0.001], OutOfScope),
    ],
    ids=str,
)
def test_any_other_fails_only_if_it_is_level_on_fine_nodes(studied, errors, outcome):
    with pytest.raises(outcome):
        studied(errors)


def test_a_study_begins_two_levels_before_its_case_and_names_a_node_only_of_that(studied):
    fine = study("quadratic", False, Source.seeded("0", 0), 2, 33**2)
    for case, first, node in ((fine, 8, 1), (CASE, 2, None)):
        with pytest.raises(Violation, match=r"1089 nodes .* \(-1, -0.9375\)") as raised:
            studied([0.1] * 5, case)
        assert (studied.steps[0], raised.value.node) == (first, node)


@pytest.mark.parametrize("side", [-1, 1])
def test_the_error_of_a_level_is_the_largest_at_any_node(side):
    level = levels_of(CASE, 25)[-1]
    exact = np.array(at_nodes(CASE.labels["u"], nodes_of(level)))
    got = exact + side * np.where(np.arange(25) == 7, 0.5, -0.25)
    subject = SimpleNamespace(solve_pde=lambda *_: SimpleNamespace(values=got))
    found = convergence._error(level, CASE.labels, subject)
    assert (found, found.size) == (Error(level, 7, exact[7], got[7]), pytest.approx(0.5))


def test_an_error_on_the_edge_of_a_rule_is_within_it(studied, monkeypatch):
    assert studied([1, 1, 1, 0.8], plain_case()).strain == 0.8
    assert studied([1e-4] * 3, plain_case()).strain == 1e-4
    assert studied([1, 1, 10 * 2**-30], plain_case(), 2**-30).facts["order"] is None
    with pytest.raises(Undecided):
        studied([8 * 2**-14, 8 * 2**-14, 9 * 2**-14], plain_case())
    monkeypatch.setattr(convergence, "CLEAR_ORDER", 1)
    assert studied([1, 0.5, 0.25, 0.125], plain_case()).strain == 0.25


def test_a_refusal_ends_a_study_and_two_levels_are_none(studied):
    assert studied([1, 1, 0.7, None, 0.1]).strain == pytest.approx(0.7)
    with pytest.raises(OutOfScope, match="three levels"):
        studied([None] * 5 + [0.1, 0.01], plain_case(side=129))


def errors_on(dim, steps_and_sizes):
    box = (0.0,) * dim, (1.0,) * dim
    return [Error(Level(box, steps, 3**dim, (3,) * dim), 0, 0.0, size) for steps, size in steps_and_sizes]


def test_the_error_on_three_spacings_is_a_guide():
    assert not convergence._falls(errors_on(2, [(3, 1.0), (6, 9.0), (12, 2.0)]))


@pytest.mark.parametrize(("dim", "enough"), [(2, 32), (3, 16)])
def test_a_level_error_is_a_fault_from_so_many_spacings_on(dim, enough):
    found = [convergence._failure(errors_on(dim, [(n, 1.0)] * 3), plain_case(dim)) for n in (enough - 1, enough)]
    assert list(map(type, found)) == [Undecided, Violation]
