"""Each law of cells in a target holds on honest code, and not vacuously; each fails once something is broken."""

from types import SimpleNamespace

import numpy as np
import pytest
from judging import held

from opverify import fast, reference
from opverify.oracles.catalogue import catalogue
from opverify.oracles.inputs.needs import TARGETS, Needs
from opverify.oracles.outcomes import Violation
from opverify.oracles.statements.targets import SOURCE
from opverify.reference import Rational

EVERY_TARGET = Needs(targets=TARGETS)
# Each is given honest code, and the sites with their weights or masses.
VOLUME_FAULTS = {
    "tiling": lambda code, x, w: code(x, w) * 1.0001,
    "common-shift": lambda code, x, w: code(x, np.clip(w, -2, 2)),
    "periods": lambda code, x, w: code(x * 1.001, w),
    "own-weight": lambda code, x, w: code(x, -w),
    "weight-comparison": lambda code, x, w: code(x, -w),
}
TRANSPORT_FAULTS = {
    "weight-comparison": lambda code, x, m: -code(x, m),
    "unique-weights": lambda code, x, m: code(x, m) + np.arange(len(m)) * 1e-5,
}
FAULTS = {f"{name}/{form}": fault for name, fault in VOLUME_FAULTS.items() for form in ("exact", "volumes")} | {
    f"{name}/transport": fault for name, fault in TRANSPORT_FAULTS.items()
}


def test_every_law_has_a_fault_to_find():
    assert {name for name, check in catalogue().items() if check.source == SOURCE} == set(FAULTS)


@pytest.mark.parametrize("name", FAULTS)
def test_the_law_holds_on_honest_code_and_not_vacuously(name):
    code = SimpleNamespace(greeting={"targets": TARGETS}, volumes=fast.volumes, transport=fast.transport)
    assert held(name, code if catalogue()[name].needs else None, seed=1, needs=EVERY_TARGET) >= 1


@pytest.mark.parametrize("name", FAULTS)
def test_broken_code_violates_it(name, monkeypatch):
    form = name.split("/")[1]
    op = getattr(fast, form, fast.volumes)

    def broken(points, numbers, target):
        return FAULTS[name](lambda x, t: op(x, t, target), np.array(points, float), np.array(numbers, float))

    def broken_reference(sites):
        """Exact but for the fault, so that rounding is not what the law finds."""

        def honest(x, w):
            return np.array(exact(reference.Sites(x.tolist(), w.tolist(), sites.target)))

        return map(Rational, FAULTS[name](honest, np.array(sites.points, float), np.array(sites.weights, float)))

    exact = reference.volumes
    if form == "exact":
        monkeypatch.setattr(reference, "volumes", broken_reference)
    code = None if form == "exact" else SimpleNamespace(greeting={"targets": TARGETS}, **{form: broken})
    with pytest.raises(Violation) as caught:
        held(name, code, needs=EVERY_TARGET)
    assert caught.value.kind == "wrong"
