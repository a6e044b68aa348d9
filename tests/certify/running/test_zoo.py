"""Detection power. CI runs a part of one seed; `tox -e zoo` sets ZOO_SEEDS to run the whole of ten."""

import os
from functools import lru_cache

import pytest
import zoo
from judging import briefly, certified
from zoo import sites

from opverify.certify.running import plans
from opverify.oracles.judging import at_scale
from opverify.oracles.judging.comparisons import COMPARISONS
from opverify.oracles.judging.implementation import PythonObject

SEEDS = range(int(os.environ.get("ZOO_SEEDS", "1")))
judged = briefly if len(SEEDS) == 1 else certified
# In space, these are caught only after most of the cases.
LATE = (
    *("neighbour_buffer_128", "neighbour_buffer_32", "nearest_forty_eight", "byte_indices", "uncentred_volume"),
    *("relative_clip_tolerance", "absolute_clip_tolerance", "box_from_slopes", "box_1e12", "only_hull_boundary"),
)
SLOW = {
    *(f"{name}_3d" for name in LATE),
    *("byte_indices_2d", "another_solver", "exact", "input_off_by_ulps", "off_by_ulps"),
    *(sites.HONEST.keys() - {"clipping_in_a_box", "ulps_off", "shifted_weights"}),
}


def members(names):
    return [pytest.param(name, marks=[pytest.mark.slow] * (name in SLOW)) for name in names]


@pytest.fixture(scope="module", params=SEEDS)
def seed(request):
    """All members meet the same cases, so each case and its exact answers are computed once."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(plans, "_made", lru_cache(8192)(plans._made))
        patch.setattr(at_scale, "_truth", lru_cache(8192)(at_scale._truth))
        yield request.param


def test_the_zoo_is_large_and_covers_each_op():
    ops = [PythonObject(getattr(zoo, name)).declaration.ops for name in zoo.BROKEN if name.endswith("2d")]
    assert min(ops.count((op,)) for op in ("measures", "envelope", "solve")) >= 10


@pytest.mark.parametrize("name", members(zoo.BROKEN))
def test_the_quick_profile_catches(name, seed):
    """The comparisons alone suffice, and they meet the same cases as in a whole run."""
    code = getattr(zoo, name)
    only = [check.name for check in COMPARISONS if check.needs <= set(vars(code))]
    assert judged(code, seed=seed, fail_fast=True, only=only).findings


@pytest.mark.parametrize("name", members(zoo.HONEST))
def test_the_quick_profile_passes(name, seed):
    report = judged(getattr(zoo, name), seed=seed, fail_fast=True)
    assert [f"{finding.name}: {finding.violation}" for finding in report.findings] == []
    assert report.verdict == "pass"


@pytest.mark.parametrize("name", members(sites.HONEST))
def test_an_honest_code_for_sites_passes(name, seed):
    report = judged(sites.HONEST[name], seed=seed)
    assert ([f"{finding.name}: {finding.violation}" for finding in report.findings], report.verdict) == ([], "pass")


@pytest.mark.parametrize("name", sites.FAULTY)
def test_a_faulty_code_for_sites_is_caught_and_a_usual_fault_is_named(name, seed):
    code, words = sites.FAULTY[name]
    # One case with no positive weight shows only that negative ones are ignored.
    (first, *_), *_ = judged(code, seed=seed, fail_fast=name != "no_weights").causes.values()
    assert seed or words in (first.diagnosis or "")
