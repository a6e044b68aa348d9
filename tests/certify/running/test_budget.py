"""Runs that end early. The clock here is a stand-in, which only the code's answers advance."""

import json
from collections import Counter
from types import SimpleNamespace
from xml.etree import ElementTree

import pytest
from judging import briefly, certified
from running import CASES, faulty, opverify, opverify_json

from opverify import fast
from opverify.certify.reports import writers
from opverify.certify.reports.screen import screen
from opverify.certify.reports.summary import summarise
from opverify.certify.results import CheckResult, Tally
from opverify.certify.results.settings import QUICK_MINUTES, Settings
from opverify.certify.results.verdict import decide
from opverify.certify.running import plans, schedule
from opverify.cli.verdicts import exit_status
from opverify.oracles.catalogue import catalogue
from opverify.oracles.judging.implementation import Declaration


def timed(seconds, minutes, *, greeting=None, functions=None, **settings):
    """The report on a code whose ops take so many seconds each, and the ops that it was asked for, in order."""
    clock, asked = SimpleNamespace(now=0), []

    def slowly(op):
        def answer(*request):
            clock.now += seconds[op]
            asked.append(op)
            return (functions or {}).get(op, getattr(fast, op))(*request)

        return answer

    code = SimpleNamespace(greeting=greeting or {"dims": [2], "max_nodes": 40}, **{op: slowly(op) for op in seconds})
    return briefly(code, minutes=minutes, clock=lambda: clock.now, **settings), asked


@pytest.mark.parametrize(
    ("cases", "unreached", "lacks_core", "word", "complete", "statuses"),
    [
        (5, 0, False, "pass", True, (0, 0)),
        (5, 1, False, "pass", False, (0, 3)),
        (5, 1, True, "incomplete", False, (3, 3)),
        (0, 0, False, "incomplete", False, (3, 3)),
    ],
)
def test_the_table_of_verdicts(cases, unreached, lacks_core, word, complete, statuses):
    tally = Tally("flat", 2, cases, unreached=unreached)
    results = [CheckResult(catalogue()["measures"], [tally], lacks_core=lacks_core)]
    verdict = decide(results, [], [])
    assert (verdict.word, verdict.complete) == (word, complete)
    assert tuple(exit_status(verdict, must_be_complete=flag) for flag in (False, True)) == statuses
    assert decide(results, ["an objection"], []).word == "fail"


def test_the_core_has_each_family_of_each_op_and_dimension_and_each_theorem():
    jobs = plans.suite(Settings(), Declaration("", "", ("measures", "solve"), (2, 3)), with_reference=False)
    firsts = [group[0] for group in schedule.core(jobs)]
    for op in ("measures", "solve"):
        for dim in (2, 3):
            assert {"square-lattice", "scattered", "cone"} <= {
                d.family for d in firsts if (d.check, d.dim) == (op, dim)
            }
    theorems = Counter(draw.check.partition("/")[0] for draw in firsts)
    assert [theorems[name] for name in ("quadratics", "maximum-principle", "uniqueness", "rate-holder")] == [1] * 4


@pytest.mark.parametrize("minutes", [0.1, 0.2, 1, 3])
def test_a_slow_code_with_one_wrong_op_never_passes(minutes):
    wrong = {"envelope": lambda *request: 1.1 * fast.envelope(*request)}
    report, _ = timed({"measures": 5, "envelope": 5, "solve": 5}, minutes, functions=wrong)
    assert report.verdict == ("fail" if minutes >= 1 else report.verdict) != "pass"


def test_the_slow_and_wrong_example_does_not_pass(tmp_path):
    result = opverify("certify", "--impl", CASES / "codes" / "slow_and_wrong.py", "--minutes", 0.05, cwd=tmp_path)
    assert (result.returncode, result.stdout.split()[0]) in [(1, "FAIL"), (3, "INCOMPLETE")]


def test_a_slow_op_starves_no_other():
    report, asked = timed({"measures": 20, "envelope": 0.01}, 1)
    results = {result.check.name: result for result in report.results}
    assert (report.verdict, results["measures"].lacks_core, results["envelope"].lacks_core) == (
        "incomplete",
        True,
        False,
    )
    assert asked.count("measures") <= 4


@pytest.mark.parametrize(("minutes", "verdict"), [(0.1, "incomplete"), (QUICK_MINUTES, "pass")])
def test_every_report_shows_that_a_run_was_cut_short(minutes, verdict):
    report, _ = timed({"measures": 1}, minutes)
    summary = summarise(report)
    mark = "INCOMPLETE" if verdict == "incomplete" else f"PASS (partial: {summary['cases']} of "
    assert (summary["verdict"], summary["complete"], summary["seconds"] < 60 * minutes + 5) == (verdict, False, True)
    assert screen(summary)[0].startswith(mark)
    assert mark in writers.page(report, summary)
    (test,) = ElementTree.fromstring(writers.junit(summary)).findall(".//testcase[@name='verdict']/*")
    assert (test.tag, test.get("message").startswith(mark)) == ("skipped" if verdict == "pass" else "error", True)
    assert verdict == "pass" or "pass" not in summary["tiers"].values()


def test_a_slow_code_has_both_verdicts_in_two_minutes_and_more_time_buys_more():
    options = {"greeting": {"dims": [2]}, "only": ["measures", "scaling"]}
    short, long = (summarise(timed({"measures": 1}, minutes, **options)[0]) for minutes in (QUICK_MINUTES, 2.5))
    assert (set(short["tiers"].values()), short["largest"] > 256, short["seconds"] < 110) == ({"pass"}, True, True)
    assert long["cases"] > 1.4 * short["cases"]


def test_a_slow_code_that_is_wrong_on_larger_cases_is_caught_in_that_time():
    wrong = {"measures": lambda *request: fast.measures(*request) * (1 + (len(request[0]) > 40))}
    report, _ = timed({"measures": 1}, QUICK_MINUTES, greeting={"dims": [2]}, functions=wrong, only=["measures"])
    assert (report.tier_status("ordinary"), report.seconds < 110) == ("fail", True)


def test_with_time_to_spare_the_order_does_not_depend_on_the_clock():
    options = {"greeting": {"dims": [2], "max_nodes": 9}, "only": ["measures", "envelope"]}
    first, second = (timed({"measures": 1, "envelope": s}, 1000, **options) for s in (0.01, 3))
    assert (first[1], first[0].decision.complete) == (second[1], True)


def test_a_budget_in_cases_does_not_depend_on_the_clock():
    slow, quick = (summarise(timed({"measures": seconds}, None, cases=80)[0]) for seconds in (1000, 0))
    assert (slow["cases"], slow["verdict"], slow["complete"]) == (80, "pass", False)
    assert [check["families"] for check in slow["checks"]] == [check["families"] for check in quick["checks"]]


def test_a_run_with_no_time_for_any_case_is_incomplete():
    report = opverify_json("certify", "--minutes", 1e-9, *faulty("honest"), status=3)
    assert (report["verdict"], report["tiers"]["ordinary"]) == ("incomplete", "skipped")


def sizes_sent(greeting, **settings):
    sizes = {"measures": set(), "envelope": set()}

    def noting(op):
        return lambda points, *rest: sizes[op].add(len(points)) or getattr(fast, op)(points, *rest)

    code = SimpleNamespace(greeting={"dims": [2]} | greeting, **{op: noting(op) for op in sizes})
    assert briefly(code, only=list(sizes), **settings).decision.complete
    return {op: (min(seen), max(seen)) for op, seen in sizes.items()}


def test_limits_hold_for_their_own_op_and_the_option_for_all():
    sizes = sizes_sent({"min_nodes": 7, "limits": {"envelope": {"max_nodes": 9}}}, max_nodes=12)
    assert sizes == {"measures": (7, 12), "envelope": (7, 9)}


def test_a_tolerance_for_one_op_excuses_no_other():
    rough = {op: lambda *request, op=op: getattr(fast, op)(*request) * (1 + 1e-7) for op in ("measures", "envelope")}
    greeting = {"dims": [2], "max_nodes": 9, "limits": {"measures": {"tolerance": 1e-5}}}
    summary = summarise(certified(SimpleNamespace(greeting=greeting, **rough), only=["*/square-lattice"]))
    assert {check["name"]: check["status"] for check in summary["checks"] if check["name"] in rough} == {
        "measures": "pass",
        "envelope": "fail",
    }
    assert "1e-05 for measures" in screen(summary)[0]


def test_a_code_for_three_sites_or_more_passes(tmp_path):
    options = ("--only", "volumes", "--max-nodes", 8, "--complete")
    assert opverify_json("certify", "--impl", CASES / "codes" / "three_or_more.py", *options, cwd=tmp_path)["complete"]


def test_every_family_can_be_chosen_and_skipped():
    declared = Declaration("", "", ("measures", "solve", "volumes", "transport", "pde"), (2,))

    def families(**options):
        return {
            draw.family
            for job in plans.suite(Settings(**options), declared, with_reference=False)
            for draw in job.draws
        }

    everything = families()
    assert families(only=sorted(everything)) == everything
    assert families(only=["few-sites"]) == {"few-sites"}
    assert families(skip=["few-sites,thin"]) == everything - {"few-sites", "thin"}


def test_a_misspelt_key_is_in_the_report_and_on_the_screen():
    code = SimpleNamespace(measures=fast.measures, greeting={"dims": [2], "max_node": 9})
    summary = summarise(certified(code, only=["measures/2d/cone"]))
    (warning,) = json.loads(json.dumps(summary))["warnings"]
    assert ("max_node" in warning, "max_nodes" in warning, warning in "".join(screen(summary))) == (True, True, True)
