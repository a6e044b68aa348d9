"""Detection power. CI runs every member on a part of one seed; `tox -e zoo` sets ZOO_SEEDS to run the whole of ten."""

import os
from functools import lru_cache

import pytest
import zoo
from judging import briefly, certified
from zoo import members

from opverify.certify.running import plans
from opverify.oracles.judging import at_scale
from opverify.oracles.judging.implementation import PythonObject

SEEDS = range(int(os.environ.get("ZOO_SEEDS", "1")))
IS_WHOLE = len(SEEDS) > 1
# In CI, these meet only the family that exposes them, which comes late in a run.
FAMILIES = {
    "absolute_clip_tolerance": "extreme-scale",
    "absolute_mass_floor": "tiny-values",
    "absolute_stop": "tiny-values",
    "box_1e6": "huge-values",
    "box_1e12": "huge-values",
    "box_from_slopes": "near-hull",
    "byte_indices": "lattice-300",
    "merges_close_nodes": "near-equal",
    "nearest_forty_eight": "far-neighbours",
    "neighbour_buffer_32": "high-valence",
    "neighbour_buffer_128": "high-valence",
}

# The tests of the op pde already show that its faulty codes are caught.
FAULTY = [name for name in members.FAULTY if IS_WHOLE or name in members.WORDS or not name.startswith("schemes.")]


@pytest.fixture(scope="module", params=SEEDS)
def seed(request):
    """All members meet the same cases, so each case and its exact answers are computed once."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(plans, "_made", lru_cache(8192)(plans._made))
        patch.setattr(at_scale.truth_of, "_compute", lru_cache(8192)(at_scale._truth))
        yield request.param


def test_the_zoo_is_large_and_covers_each_op():
    ops = [PythonObject(getattr(zoo, name)).declaration.ops for name in zoo.BROKEN if name.endswith("2d")]
    assert min(ops.count((op,)) for op in ("measures", "envelope", "solve")) >= 10


@pytest.mark.parametrize("name", FAULTY)
def test_a_faulty_code_is_caught_and_given_no_false_cause(name, seed):
    code, op, _ = members.made(name)
    only = members.checks_of(op)
    family = None if IS_WHOLE else FAMILIES.get(name[:-3])
    if family:
        only = [f"{op}/{name[-2:]}/{family}"]
    options = {"seed": seed, "fail_fast": True, "clock": lambda: 0.0}
    (first,) = (certified if IS_WHOLE else briefly)(code, only=only, **options).findings
    assert not first.cause or members.is_true(first.cause, name)
    if name in members.WORDS and not seed:
        if not first.cause:  # ties can hide it, and other cases then show it
            (first,) = briefly(code, only=only, skip=[first.family], **options).findings
        assert members.WORDS[name] in first.diagnosis


@pytest.mark.parametrize("name", members.HONEST)
def test_an_honest_code_passes(name, seed):
    """In CI it meets the smallest case of each family, for each op."""
    code, options = members.HONEST[name], {"seed": seed, "fail_fast": True, "clock": lambda: 0.0}
    report = certified(code, **options) if IS_WHOLE else certified(code, keeps=_is_a_first_small_case, **options)
    assert [f"{finding.name}: {finding.violation}" for finding in report.findings] == []
    assert report.verdict == "pass"


def _is_a_first_small_case(draw):
    return draw.key.endswith("/0") and draw.size <= 30
