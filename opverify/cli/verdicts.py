"""How a run of checks ends: its tables on the terminal or its JSON, its reports on disk, and its exit status."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import typer
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from opverify.certify.reports.folder import ReportFolder
from opverify.certify.reports.screen import screen
from opverify.certify.reports.summary import grade_table, headline, show_grade, summarise
from opverify.certify.reports.words import printable
from opverify.certify.results import FAIL, INCOMPLETE, PASS, SKIPPED, Report, Verdict
from opverify.cli.implementation import Shown
from opverify.cli.output import FAILED, INTERRUPTED, console, print_json, say

TOO_LITTLE_RAN = 3
STYLES = {PASS: "green", FAIL: "bold red", INCOMPLETE: "bold yellow", SKIPPED: "dim"}


@contextmanager
def concluding(
    report: Report, folder: Path | None, shown: Shown, *, always_write: bool, must_be_complete: bool = False
) -> Iterator[dict[str, Any]]:
    """Tell what the block found, even if Ctrl-C or a full disk cuts it short. It may add keys to what is yielded."""
    more: dict[str, Any] = {}
    trouble: BaseException | None = None
    reports = ReportFolder(folder, always=always_write) if folder else None
    try:
        yield more
    except (KeyboardInterrupt, OSError) as error:
        trouble, report.was_interrupted = error, True
    try:
        for note in reports.write(report, more) if reports else ():
            say(note)
    finally:
        summary = summarise(report) | more
        if shown.as_json:
            print_json(summary)
        else:
            _print(summary, console(), verbose=shown.verbose)
    if isinstance(trouble, OSError):
        raise trouble
    raise typer.Exit(INTERRUPTED if trouble else exit_status(report.decision, must_be_complete=must_be_complete))


def exit_status(verdict: Verdict, *, must_be_complete: bool) -> int:
    if verdict.word == FAIL:
        return FAILED
    is_enough = verdict.complete if must_be_complete else verdict.word == PASS
    return 0 if is_enough else TOO_LITTLE_RAN


def table(*columns: str) -> Table:
    return Table(*columns, box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, padding=(0, 1, 0, 0))


def _print(summary: dict[str, Any], out: Console, *, verbose: bool) -> None:
    text = Text("\n".join(screen(summary)))
    text.stylize(STYLES[summary["verdict"]], 0, len(headline(summary)))
    out.print(text, soft_wrap=True)
    if not verbose:
        return
    checks = table("check", "status", "cases", "vacuous", "grade", "")
    for check in summary["checks"]:
        if check["applies"]:
            counts = (str(check["cases"]), str(check["vacuous"] or ""), show_grade(check["grade"]))
            checks.add_row(check["name"], Text(check["status"], STYLES[check["status"]]), *counts, _note(check))
    out.print("", checks)
    out.print(printable("\n".join(["", *summary["warnings"], *summary["coverage"]])), soft_wrap=True)
    _print_reach(summary, out)
    _print_grades(summary, out)
    for group in summary["causes"]:
        lines = [group["diagnosis"], ", ".join(group["failures"]), *group["counterexamples"]]
        out.print(printable("\n  ".join([f"\ncause: {group['cause']}", *filter(None, lines)])), soft_wrap=True)


def _note(check: dict[str, Any]) -> str:
    failures = check.get("failures", [])
    if not failures:
        return printable(check["reason"])
    note = f"fails on {len({failure['name'] for failure in failures})} of {len(check['families'])} families"
    known = sum(failure["known"] for failure in failures)
    return f"{note}, {known} known" if known else note


def _print_reach(summary: dict[str, Any], out: Console) -> None:
    rows = table("coverage", "most nodes", "pairs met", "of these choices")
    for row in summary["reach"]:
        met = f"{row['pairs_met']} of {row['pairs']}" if row["pairs"] else ""
        rows.add_row(f"{row['op']} {row['dim']}D", str(row["largest"]), met, ", ".join(row["factors"]))
    if rows.rows:
        out.print("", rows)


def _print_grades(summary: dict[str, Any], out: Console) -> None:
    """One table for each dimension, so that each fits a terminal."""
    columns, rows = grade_table(summary)
    for dim in ("2D", "3D"):
        shown = [k for k, column in enumerate(columns) if column.endswith(dim)]
        grades = table(f"{dim} grades", *(columns[k].removesuffix(f" {dim}") for k in shown))
        for family, row in rows.items():
            if any(row[k] != "-" for k in shown):
                cells = (Text(row[k], STYLES[FAIL] if "FAIL" in row[k] else "") for k in shown)
                grades.add_row(printable(family), *cells)
        if grades.rows:
            out.print("", grades)
