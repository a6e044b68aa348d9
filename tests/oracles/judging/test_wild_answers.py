"""Answers of the right shape and absurd content end in a finding, never in an error of our own."""

from contextlib import suppress
from itertools import islice
from types import SimpleNamespace

import numpy as np
import pytest
from judging import cases

from opverify.oracles.catalogue import catalogue
from opverify.oracles.judging.implementation import PythonObject
from opverify.oracles.judging.subject import Subject
from opverify.oracles.outcomes import Undecided, Vacuous, Violation

NUMBERS = {
    "zeros": np.zeros,
    "noise": lambda shape: np.random.default_rng(0).normal(size=shape),
    "vast": lambda shape: np.random.default_rng(0).choice([-1.7e308, 1.7e308], size=shape),
}


def wild(numbers):
    def per_node(points, *_):
        return numbers(len(points))

    def pairs(points, *_):
        return np.c_[np.arange(len(points)), np.roll(np.arange(len(points)), 1), numbers(len(points))]

    return SimpleNamespace(
        jacobian=pairs,
        facets=pairs,
        centroids=lambda points, *_: numbers(points.shape),
        measures=per_node,
        envelope=per_node,
        solve=per_node,
        pde=per_node,
        volumes=per_node,
        transport=per_node,
        subdifferential=lambda points, *_: numbers((5, points.shape[1])),
        mesh=lambda points, *_: abs(numbers((5, points.shape[1] + 1)) % len(points)).astype(int) % len(points),
    )


@pytest.mark.parametrize("kind", NUMBERS)
def test_no_check_breaks_and_every_comparison_fails(kind):
    subject, failed, broken = Subject(PythonObject(wild(NUMBERS[kind]))), set(), []
    for name, check in catalogue().items():
        for case in islice(cases(check), 1 if check.needs else 0):
            try:
                with suppress(Undecided, Vacuous):
                    check.judge(case, subject)
            except Violation:
                failed.add(name)
            except Exception as error:
                broken.append(f"{name}: {error!r}")
    assert broken == []
    assert failed >= {name for name, check in catalogue().items() if check.graded}
