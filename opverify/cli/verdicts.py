"""How a run of checks ends: its tables on the terminal or its JSON, its reports on disk, and its exit status."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import typer
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from opverify.certify.reports import writers
from opverify.certify.reports.summary import (
    CUT_SHORT,
    failure_lines,
    grade_table,
    headline,
    printable,
    show_grade,
    summarise,
)
from opverify.certify.results import FAIL, PASS, SKIPPED, Report
from opverify.cli.output import FAILED, INTERRUPTED, console, print_json, say

DEFAULT_FOLDER = Path("opverify-out")
STYLES = {PASS: "green", FAIL: "bold red", SKIPPED: "dim"}
DETAILED_FAILURES, LISTED_NODES, LOG_LINES = 5, 16, 5


@contextmanager
def concluding(report: Report, folder: Path | None, *, as_json: bool, always_write: bool) -> Iterator[dict[str, Any]]:
    """Tell what the block found, even if Ctrl-C or a full disk cuts it short. It may add keys to what is yielded."""
    more: dict[str, Any] = {}
    trouble: BaseException | None = None
    if folder and always_write:
        writers.prepare(folder)
    try:
        yield more
    except (KeyboardInterrupt, OSError) as error:
        trouble = error
        report.objections.append(CUT_SHORT)
    summary = summarise(report) | more
    try:
        if folder and (always_write or report.findings):
            writers.write_reports(report, summary, folder)
            say(f"reports: {folder / writers.PAGE}, and .json and .xml beside it")
    finally:
        print_json(summary) if as_json else _print(summary, console())
    if isinstance(trouble, OSError):
        raise trouble
    raise typer.Exit(INTERRUPTED if trouble else FAILED if report.verdict == FAIL else 0)


def table(*columns: str) -> Table:
    return Table(*columns, box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, padding=(0, 1, 0, 0))


def _print(summary: dict[str, Any], out: Console) -> None:
    checks = table("check", "status", "cases", "vacuous", "grade", "")
    for check in summary["checks"]:
        if not check["reason"].startswith("needs the op"):
            counts = (str(check["cases"]), str(check["vacuous"] or ""), show_grade(check["grade"]))
            checks.add_row(check["name"], Text(check["status"], STYLES[check["status"]]), *counts, _note(check))
    out.print(checks)
    _print_grades(summary, out)
    failed = [check for check in summary["checks"] if check.get("failures") and not check["failures"][0]["known"]]
    for check in failed[:DETAILED_FAILURES]:
        _print_failure(check, out)
    for group in summary.get("causes", ()):
        out.print(printable(f"\ncause: {group['cause']}\n  " + "\n  ".join(group["counterexamples"])), soft_wrap=True)
    implementation, verdict = summary["implementation"], summary["verdict"]
    cases, seconds = summary["cases"], summary["seconds"]
    pace = f" in {seconds:.0f} s ({cases / seconds:.0f} a second)" if seconds >= 1 else ""
    heading = f" {implementation['name']} {implementation['version']}: {cases} case{'s' * (cases != 1)}{pace}"
    out.print(Text.assemble("\n", (headline(summary), STYLES[verdict]), printable(heading)), soft_wrap=True)
    for line in [*summary["reasons"], *summary["coverage"]]:
        out.print(printable(line), soft_wrap=True)


def _note(check: dict[str, Any]) -> str:
    if failures := check.get("failures"):
        known = sum(failure["known"] for failure in failures)
        return f"fails on {len(failures)} of {len(check['families'])} families" + (f", {known} known" if known else "")
    return printable(check["reason"])


def _print_grades(summary: dict[str, Any], out: Console) -> None:
    """One table for each dimension, so that each fits a terminal."""
    columns, rows = grade_table(summary)
    for dim in ("2D", "3D"):
        shown = [k for k, column in enumerate(columns) if column.endswith(dim)]
        grades = table(f"{dim} grades", *(columns[k].removesuffix(f" {dim}") for k in shown))
        for family, row in rows.items():
            if any(row[k] != "-" for k in shown):
                grades.add_row(printable(family), *(Text(row[k], STYLES[FAIL] * ("FAIL" in row[k])) for k in shown))
        if grades.rows:
            out.print("", grades)


def _print_failure(check: dict[str, Any], out: Console) -> None:
    failure = check["failures"][0]
    title, *details = failure_lines(failure)
    out.print(Text.assemble("\n", (printable(title), STYLES[FAIL])), soft_wrap=True)
    _print_indented([check["statement"], *details], out)
    if failure["nodes"] <= LISTED_NODES:
        nodes = table("  node", *"xyz"[: len(failure["rows"][0]) - 2], "", "u")
        for i, row in enumerate(failure["rows"]):
            nodes.add_row(f"  {i}", *row)
        out.print(nodes)
    # A user's own traceback is theirs to read, in the reports. Here its last lines are enough.
    log = [line for line in failure["stderr"].splitlines() if not line.startswith("Traceback")]
    _print_indented([f"stderr: {line[-200:]}" for line in log[-LOG_LINES:]], out)


def _print_indented(lines: Sequence[str], out: Console) -> None:
    for line in lines:
        out.print(f"  {printable(line)}", soft_wrap=True)
