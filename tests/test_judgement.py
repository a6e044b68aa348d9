"""`opverify.judge`, on what a notebook has."""

import threading

import numpy as np
import pytest

import opverify
from opverify import fast

SMALL = {"dims": [2], "max_nodes": 9}


def test_a_local_function_is_judged_and_its_counterexample_is_arrays(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    factor = 2

    def my_measures(points, boundary, values):
        return factor * fast.measures(points, boundary, values)

    found = opverify.judge(my_measures, greeting=SMALL, only="measures", tier="ordinary")
    assert (bool(found), found.tiers) == (False, {"ordinary": "fail", "adversarial": "skipped"})
    assert repr(found).startswith("FAIL my_measures, at tolerance 1e-10")
    assert "data:image/svg+xml" in found._repr_html_()
    assert np.nanmax(my_measures(**found.counterexample)) == 2 * np.nanmax(fast.measures(**found.counterexample)) > 0
    assert not list(tmp_path.iterdir())


def test_a_module_passes_and_writes_reports_if_asked(tmp_path):
    found = opverify.judge(fast, op="envelope", greeting=SMALL, only="envelope", tolerance=1e-13, out=tmp_path)
    assert (bool(found), found.counterexample, found.report["implementation"]["ops"]) == (True, None, ["envelope"])
    assert (tmp_path / "report.html").exists()


@pytest.mark.parametrize(
    ("code", "options", "message"),
    [
        (lambda *request: 0, {}, "say what <lambda> computes"),
        (lambda *request: 0, {"op": "area"}, "no op 'area'"),
        (lambda *request, lock=threading.Lock(): 0, {"op": "solve"}, "cannot be sent"),  # noqa: B008
        ("qhull", {"op": "measures"}, "its own greeting"),
        (fast, {"greeting": {"needs": ["luck"]}}, "luck"),
    ],
)
def test_bad_input_is_named(code, options, message):
    with pytest.raises(opverify.InvalidInput, match=message):
        opverify.judge(code, **options)
