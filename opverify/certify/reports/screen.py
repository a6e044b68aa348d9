"""A report on one screen: is the code right on ordinary input, where does it stop being right, and why."""

import json
from typing import Any

from opverify.certify.reports.summary import headline, listed, printable, show_grade
from opverify.certify.results import CUT_SHORT, FAIL, PASS, SKIPPED
from opverify.numerals import parse_number
from opverify.oracles.judging.implementation import SOLVING_OPS

LINES_FOR_A_PASS, LINES_FOR_A_FAILURE = 20, 40
LISTED_NODES, OTHER_CAUSES, LOG_LINES, LONGEST_QUOTE = 12, 4, 2, 160

Summary = dict[str, Any]


def screen(summary: Summary) -> list[str]:
    """The verdict, its tiers, the failure to look at, the other causes, and what the verdict leaves out."""
    tiers = [f"  {tier:<12} {status:<8} {tier_story(summary, tier)}" for tier, status in summary["tiers"].items()]
    first, top = summary["first"], [verdict_line(summary), *tiers]
    bottom = ["", *closing_lines(summary)]
    if not first:
        return list(map(_one_line, top + bottom))[:LINES_FOR_A_PASS]
    title, *details = failure_lines(first)
    middle = ["", title, *(f"  {line}" for line in details)]
    others = _other_causes(summary["causes"][1:])
    room = LINES_FOR_A_FAILURE - len(top + middle + others + bottom)
    extra = next((lines for lines in (_nodes(first) + _log(first), _log(first)) if len(lines) <= room), [])
    return list(map(_one_line, top + middle + extra + others + bottom))[:LINES_FOR_A_FAILURE]


def name_of(summary: Summary) -> str:
    name, version = (summary["implementation"][key] for key in ("name", "version"))
    return str(name if version in ("", "unknown") else f"{name} {version}")


def tolerances(summary: Summary) -> str:
    plain, solving = (f"{float(parse_number(summary[key])):g}" for key in ("tolerance", "solve_tolerance"))
    return f"tolerance {plain}" + f", {solving} for solutions" * bool(SOLVING_OPS & {*summary["implementation"]["ops"]})


def verdict_line(summary: Summary) -> str:
    needs = summary["implementation"]["needs"]
    within = f" (needs {', '.join(needs)})" * bool(needs) + ", as far as time allowed" * bool(summary["unreached"])
    return f"{headline(summary)} {name_of(summary)}, at {tolerances(summary)}: {summary['range']}{within}"


def tier_story(summary: Summary, tier: str) -> str:
    status, details = summary["tiers"][tier], summary["tier_details"][tier]
    if status == SKIPPED and not details["passed"]:
        return "nothing was judged"
    story = f"{_counted(details['passed'])} right"
    if status == FAIL:
        story += f"; wrong on {listed(details['fails_on'])}"
    if details["would_pass"]:
        flags = (f"--{name.replace('_', '-')} {value:g}" for name, value in details["would_pass"].items())
        story += f", but only by a margin: it would pass at {' '.join(flags)}"
    return story


def failure_lines(failure: Summary) -> list[str]:
    """What went wrong, expected against got, why, and how to see it again."""
    shrunk = f", shrunk from {failure['shrunk_from']}" if (failure["shrunk_from"] or 0) > failure["nodes"] else ""
    earlier = f", after {failure['earlier_requests']} earlier requests" if failure["earlier_requests"] else ""
    noun = "site" if (target := failure["target"]) else "node"
    place = "" if failure["node"] is None else f"{noun} {failure['node']}: "
    why = failure["diagnosis"] or (failure["where"] and f"It gave up at {failure['where']}")
    if failure["repeatable"] is False:
        why = "It did not fail again in a new process, so it is not deterministic."
    rows = {
        "expected": failure["expected"],
        "got": failure["got"],
        "margin": failure["passes_at"] and f"this case passes at {failure['passes_at']:g}",
        **{name: _quoted(text) for name, text in failure["formulas"].items()},
        "target": target and _quoted(json.dumps({key: rows for key, rows in target.items() if key != "vertices"})),
        "made from": ", ".join(f"{name} {option}" for name, option in failure["choices"].items()),
        "why": why,
        "file": failure["counterexample"],
        "picture": failure["picture"],
        "replay": failure["replay"],
    }
    return [
        f"{failure['name']}, {failure['tier']} ({_counted(failure['nodes'], noun)}{shrunk}{earlier})",
        place + failure["message"],
        *(f"{key}: {text}" for key, text in rows.items() if text),
    ]


def node_table(failure: Summary) -> list[list[str]]:
    """Headings, and a row for each node."""
    noun, value = ("site", "weight") if failure["target"] else ("node", "u")
    *axes, kinds, values = zip(*failure["rows"], strict=True)
    columns = {noun: [str(i) for i in range(len(kinds))]}
    columns |= {name: list(map(_decimal, axis)) for name, axis in zip("xyz", axes, strict=False)}
    if noun == "node":
        columns[""] = list(kinds)
    if noun == "node" or not failure["masses"]:
        columns[value] = list(map(_decimal, values))
    if failure["masses"]:
        columns["mass"] = [f"{m:.6g}" * (kind != "boundary") for m, kind in zip(failure["masses"], kinds, strict=True)]
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


def _nodes(failure: Summary) -> list[str]:
    if failure["nodes"] > LISTED_NODES:
        return []
    table = node_table(failure)
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return ["", *("  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in table)]


def _decimal(text: str) -> str:
    """The shortest decimal that reads back as the same double, where the exact form is long or in hex."""
    return text if len(text) <= 8 and "x" not in text else repr(float(parse_number(text)))


def _log(failure: Summary) -> list[str]:
    """A user's whole log is in the reports. Where nothing else explains a crash, its last lines may."""
    lines = failure["stderr"].splitlines()[-LOG_LINES:] if failure["kind"] in ("crash", "hang") else []
    return [f"  stderr: {line[-LONGEST_QUOTE:]}" for line in lines if not line.startswith("Traceback")]


def _other_causes(causes: list[Summary]) -> list[str]:
    lines = ["", f"{_counted(len(causes), 'more cause')}:"] if causes else []
    for cause in causes[:OTHER_CAUSES]:
        lines.append(
            f"  {cause['cause']} ({cause['tier']})" + "".join(f": {path}" for path in cause["counterexamples"][:1])
        )
    return lines


def closing_lines(summary: Summary) -> list[str]:
    """The figures, and whatever else qualifies the verdict."""
    compared = [check for check in summary["checks"] if check["grade"] is not None and check["status"] == PASS]
    grades = ", ".join(f"{check['name']} {show_grade(check['grade'])}" for check in compared)
    reasons = [reason for reason in summary["reasons"] if not reason.endswith("checks failed")]
    return [
        *(f"{reason[0].upper()}{reason[1:]}." for reason in reasons[:3] if reason != CUT_SHORT or summary["first"]),
        *[f"Grades: {grades}."] * bool(grades),
        *_convergence(summary),
        *summary["coverage"][2:],
        f"{_counted(summary['cases'])} in {summary['seconds']:.0f} s, from {summary['inputs']:.{LONGEST_QUOTE}}.",
    ]


def _convergence(summary: Summary) -> list[str]:
    """What a code that takes f and g is not required to have, but may like to know."""
    families = [f for check in summary["checks"] if check["name"] == "pde-convergence" for f in check["families"]]
    statuses = {check["name"]: check["status"] for check in summary["checks"]}
    if statuses.get("pde-convergence") != PASS:
        return []
    other = 'It does converge. If its scheme or its masses are not this method\'s, give it a "scheme" of its own.'
    lines = [other] * (statuses.get("pde") == FAIL and not summary["tier_details"]["ordinary"]["would_pass"])
    for dim in (2, 3):
        facts = {f["name"]: f for f in families if f["dim"] == dim and "error" in f}
        parts = [f"observed order {facts['bell']['order']:.2f}"] if facts.get("bell", {}).get("order") else []
        if quadratic := facts.get("quadratic"):
            parts.append(
                f"{'not ' * (quadratic['order'] is not None)}exact for a quadratic (error {quadratic['error']:.0e})"
            )
        lines += [f"pde in {dim}D: {'; '.join(parts)}."] * bool(parts)
    return lines


def _quoted(text: str) -> str:
    return text if len(text) <= LONGEST_QUOTE else f"{text[:LONGEST_QUOTE]}..."


def _counted(count: int, noun: str = "case") -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def _one_line(text: str) -> str:
    return printable(text).replace("\n", " ")
