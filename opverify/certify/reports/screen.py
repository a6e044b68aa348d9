"""A report on one screen: is the code right on ordinary input, where does it stop being right, and why."""

import json
from typing import Any

from opverify.certify.reports.summary import headline, show_grade
from opverify.certify.reports.theorems import LEADING
from opverify.certify.reports.words import counted, listed, printable, sentence
from opverify.certify.results import FAIL, PASS, SKIPPED
from opverify.numerals import is_double, parse_number

LINES_FOR_A_PASS, LINES_FOR_A_FAILURE = 22, 40
LISTED_NODES, OTHER_CAUSES, LOG_LINES, LONGEST_QUOTE = 12, 4, 2, 160
LISTED_REASONS = LISTED_WARNINGS = 3

Summary = dict[str, Any]


def screen(summary: Summary) -> list[str]:
    """The verdict and its tiers; the theorems that held, or the failure to look at; and what the verdict leaves out."""
    width = 1 + max(len(SKIPPED), *map(len, summary["tiers"].values()))
    tiers = [f"  {tier:<12} {status:<{width}} {tier_story(summary, tier)}" for tier, status in summary["tiers"].items()]
    top = [verdict_line(summary), *tiers]
    bottom = ["", *closing_lines(summary)]
    first = summary["first"]
    if not first:
        return _fitted(top + theorem_lines(summary) + bottom, LINES_FOR_A_PASS)
    title, *details = failure_lines(first)
    middle = ["", title, *(f"  {line}" for line in details), *_log(first)]
    others = _other_failures(summary["causes"][1:])
    if len(top + middle + node_lines(first) + others + bottom) <= LINES_FOR_A_FAILURE:
        middle += node_lines(first)
    return _fitted(top + middle + others + bottom, LINES_FOR_A_FAILURE)


def _fitted(lines: list[str], most: int) -> list[str]:
    """The last line stays. Those before it are the least important."""
    if len(lines) > most:
        lines = [*lines[: most - 2], "--verbose and --json say more.", lines[-1]]
    return [printable(line).replace("\n", " ") for line in lines]


def name_of(summary: Summary) -> str:
    name, version = (summary["implementation"][key] for key in ("name", "version"))
    return str(name if version in ("", "unknown") else f"{name} {version}")


def verdict_line(summary: Summary) -> str:
    needs = summary["implementation"]["needs"]
    within = f" (needs {', '.join(needs)})" if needs else ""
    return f"{headline(summary)} {name_of(summary)}, at {summary['tolerances']}: {summary['range']}{within}"


def theorem_lines(summary: Summary) -> list[str]:
    """The leading theorems a line each, and the others together. There are none unless the verdict is a pass."""
    rows = summary["theorems"] if summary["verdict"] == PASS else []
    if not rows:
        return []
    leading = [row for row in rows if row["name"] in LEADING or row["studies"]]
    others = [f"{row['name']} ({row['cases']})" for row in rows if row not in leading]
    lines = ["", "Theorems that held:"]
    lines += [f"  {row['name']:<25} {counted(row['cases'])}{observed_rates(row)}" for row in leading]
    if others:
        lines.append(("  and " if leading else "  ") + ", ".join(others))
    return lines


def observed_rates(theorem: Summary) -> str:
    """The order that was observed on the first problem, beside the one that is guaranteed."""
    if not theorem["studies"]:
        return ""
    study = theorem["studies"][0]
    observed = f"; observed order {study['rate']:.2f} on {study['problem']} in {study['dim']}D"
    if study["guaranteed_rate"] is None:
        return observed
    return f"{observed}, where the paper guarantees {study['guaranteed_rate']:.3g}"


def tier_story(summary: Summary, tier: str) -> str:
    status, details = summary["tiers"][tier], summary["tier_details"][tier]
    if status == SKIPPED and not details["passed"]:
        return "nothing was judged"
    story = f"{counted(details['passed'])} right"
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
    target, is_judged = failure["target"], failure["kind"] == "wrong"
    noun = "site" if target else "node"
    place = "" if failure["node"] is None else f"{noun} {failure['node']}: "
    why = failure["diagnosis"]
    if failure["repeatable"] is False:
        why = "It does not always fail in a new process, after the same requests, so it is not deterministic."
    elif failure["where"] and not (why or is_judged):
        why = f"It gave up at {failure['where']}"
    rows = {
        "expected": failure["expected"],
        "got": failure["got"],
        "margin": failure["passes_at"] and f"this case passes at {failure['passes_at']:g}",
        **{name: _quoted(text) for name, text in failure["formulas"].items()},
        "target": target and _quoted(json.dumps({key: rows for key, rows in target.items() if key != "vertices"})),
        "made from": ", ".join(f"{name} {option}" for name, option in failure["choices"].items()),
        "at": is_judged and failure["where"],
        "why": why,
        "file": failure["counterexample"],
        "picture": failure["picture"],
        "replay": failure["replay"],
    }
    return [
        f"{failure['name']}, {failure['tier']} ({counted(failure['nodes'], noun)}{shrunk}{earlier})",
        place + failure["message"],
        *(f"{key}: {text}" for key, text in rows.items() if text),
    ]


def check_lines(check: Summary) -> list[str]:
    """A failed check's statement, each failure of it that has a file, and the names of the others."""
    new = [failure for failure in check["failures"] if not failure["known"]]
    shown = [failure for failure in new if failure["counterexample"]] or new[:1]
    lines = [check["statement"]]
    for failure in shown:
        lines += ["", *failure_lines(failure)]
    others = dict.fromkeys(failure["name"] for failure in new if failure not in shown)
    if others:
        lines += ["", f"It also fails on {', '.join(others)}."]
    return lines


def node_table(failure: Summary) -> list[list[str]]:
    """Headings, and a row for each node."""
    noun = "site" if failure["target"] else "node"
    *axes, kinds, values = zip(*failure["rows"], strict=True)
    columns = {noun: [str(i) for i in range(len(kinds))]}
    columns |= {name: list(map(_decimal, axis)) for name, axis in zip("xyz", axes, strict=False)}
    if noun == "node":
        columns[""] = list(kinds)
    # A solver is given no values inside. Where the solution is not known either, zeros only hold their places.
    is_unknown = [kind != "boundary" for kind in kinds]
    is_problem = failure["masses"] or failure["formulas"]
    if is_problem and all(text == "0" for text, flag in zip(values, is_unknown, strict=True) if flag):
        values = tuple("" if flag else text for text, flag in zip(values, is_unknown, strict=True))
    if noun == "node" or not failure["masses"]:
        columns[failure["values_name"]] = list(map(_decimal, values))
    columns |= {name: list(map(_decimal, column)) for name, column in failure["columns"].items()}
    if failure["masses"]:
        masses = zip(failure["masses"], is_unknown, strict=True)
        columns["mass"] = [f"{mass:.6g}" if flag else "" for mass, flag in masses]
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


def node_lines(failure: Summary) -> list[str]:
    if failure["nodes"] > LISTED_NODES:
        return []
    table = node_table(failure)
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return ["", *("  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in table)]


def _decimal(text: str) -> str:
    """The shortest decimal that reads back as the same double, where a double's exact form is long or in hex."""
    is_short = len(text) <= 8 and "x" not in text
    return text if is_short or not is_double(parse_number(text)) else repr(float(parse_number(text)))


def _log(failure: Summary) -> list[str]:
    """A user's whole log is in the reports. Where nothing else explains a crash, its last lines may."""
    lines = failure["stderr"].splitlines()[-LOG_LINES:] if failure["kind"] in ("crash", "hang") else []
    return [f"  stderr: {line[-LONGEST_QUOTE:]}" for line in lines if not line.startswith("Traceback")]


def _other_failures(groups: list[Summary]) -> list[str]:
    if not groups:
        return []
    lines = ["", "It also fails in these ways:"]
    for group in groups[:OTHER_CAUSES]:
        path = "".join(f": {path}" for path in group["counterexamples"][:1])
        lines.append(f"  {group['cause']} ({group['tier']}){path}")
    if len(groups) > OTHER_CAUSES:
        lines.append(f"  and {len(groups) - OTHER_CAUSES} more, which --verbose lists")
    return lines


def closing_lines(summary: Summary) -> list[str]:
    """Whatever qualifies the verdict, and the figures."""
    # If checks failed, that is the first reason, and the screen has said so.
    reasons = summary["reasons"][1:] if summary["first"] else summary["reasons"]
    lines = [sentence(reason) for reason in reasons[:LISTED_REASONS]]
    lines += [f"Warning: {warning}" for warning in summary["warnings"][:LISTED_WARNINGS]]
    graded = [check for check in summary["checks"] if check["grade"] is not None and check["status"] == PASS]
    lines += [*summary["caveats"], *_convergence(summary)]
    if graded:
        grades = [f"{check['name']} {show_grade(check['grade'])}" for check in graded]
        lines.append(f"Grades: {', '.join(grades)}.")
    return [
        *lines,
        f"{counted(summary['cases'])} in {summary['seconds']:.0f} s, from {summary['inputs']:.{LONGEST_QUOTE}}.",
    ]


def _convergence(summary: Summary) -> list[str]:
    """What a code that takes f and g is not required to have, but may like to know."""
    checks = {check["name"]: check for check in summary["checks"]}
    if checks.get("pde-convergence", {}).get("status") != PASS:
        return []
    lines = []
    if checks.get("pde", {}).get("status") == FAIL and not summary["tier_details"]["ordinary"]["would_pass"]:
        lines.append(
            'It does converge. If its scheme or its masses are not this method\'s, give it a "scheme" of its own.'
        )
    for study in checks["pde-convergence"]["families"]:
        if study["name"] == "quadratic" and "error" in study:
            exact = "exact" if study["order"] is None else "not exact"
            lines.append(f"pde in {study['dim']}D is {exact} for a quadratic (error {study['error']:.0e}).")
    return lines


def _quoted(text: str) -> str:
    return text if len(text) <= LONGEST_QUOTE else f"{text[:LONGEST_QUOTE]}..."
