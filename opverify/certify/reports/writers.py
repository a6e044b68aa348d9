"""The reports on disk: JSON, JUnit XML and one self-contained page."""

import html
import json
from base64 import b64encode
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import jinja2

from opverify.certify.reports import screen
from opverify.certify.reports.picture import MOST_IN_A_PAPER, latex_of, picture_of
from opverify.certify.reports.summary import grade_table, headline, summarise, summarise_failure
from opverify.certify.reports.words import printable
from opverify.certify.results import FAIL, PASS, Finding, Report
from opverify.files.atomic import check_writable, write_text

PAGE, DOCUMENT, JUNIT = "report.html", "report.json", "report.xml"


def prepare(folder: Path) -> None:
    """Fail now, rather than after the run, if nothing can be written there."""
    folder.mkdir(parents=True, exist_ok=True)
    check_writable(folder / PAGE)


def write_pictures(report: Report, folder: Path, findings: Iterable[Finding]) -> None:
    """A picture of each of these that has a file, named after the file. A small one gets a figure and a table too."""
    for finding in findings:
        if finding.path:
            beside = finding.path if finding.path.is_relative_to(folder) else folder / finding.path.name
            write_text(beside.with_suffix(".svg"), picture_of(finding))
            if finding.shown.size <= MOST_IN_A_PAPER:
                write_text(beside.with_suffix(".tex"), latex_of(finding))
            report.revise(finding, replace(finding, picture=beside.with_suffix(".svg")))


def write_reports(report: Report, folder: Path, more: Mapping[str, Any]) -> None:
    """The three reports, with `more` keys in the JSON one."""
    prepare(folder)
    summary = {**summarise(report), **more}
    write_text(folder / DOCUMENT, json.dumps(summary, indent=1) + "\n")
    write_text(folder / JUNIT, junit(summary))
    write_text(folder / PAGE, page(report, summary))


def junit(summary: dict[str, Any]) -> str:
    """One test for each check, and one named "verdict" for whatever they do not show.

    A known failure is skipped. "verdict" fails, is an error for an incomplete run, or is skipped for a partial pass.
    """
    name = printable(f"opverify: {summary['implementation']['name']}")
    suite = ElementTree.Element("testsuite", name=name, time=str(summary["seconds"]))
    properties = ElementTree.SubElement(suite, "properties")
    for key in ("verdict", "complete"):
        ElementTree.SubElement(properties, "property", name=key, value=str(summary[key]).lower())
    for check in summary["checks"]:
        _add_check(suite, check)

    is_shown = summary["complete"] if summary["verdict"] == PASS else suite.find("testcase/failure") is not None
    if not is_shown:
        tag = {PASS: "skipped", FAIL: "failure"}.get(summary["verdict"], "error")
        test = ElementTree.SubElement(suite, "testcase", classname="opverify", name="verdict")
        ElementTree.SubElement(test, tag, message=printable("; ".join([headline(summary), *summary["reasons"]])))

    counts = {"tests": "testcase", "failures": "*/failure", "errors": "*/error", "skipped": "*/skipped"}
    for attribute, path in counts.items():
        suite.set(attribute, str(len(suite.findall(path))))
    said = [f"{headline(summary)}.", *summary["warnings"], *summary["coverage"]]
    ElementTree.SubElement(suite, "system-out").text = printable(" ".join(said))
    root = ElementTree.Element("testsuites")
    root.append(suite)
    ElementTree.indent(root)
    return '<?xml version="1.0" encoding="utf-8"?>\n' + ElementTree.tostring(root, encoding="unicode") + "\n"


def _add_check(suite: ElementTree.Element, check: dict[str, Any]) -> None:
    test = ElementTree.SubElement(
        suite, "testcase", classname="opverify", name=check["name"], time=str(check["seconds"])
    )
    new = [failure for failure in check.get("failures", ()) if not failure["known"]]
    if new:
        text = "\n".join(screen.check_lines(check))
        ElementTree.SubElement(test, "failure", message=printable(new[0]["message"])).text = printable(text)
        ElementTree.SubElement(test, "system-err").text = printable(new[0]["stderr"])
    elif check["status"] != PASS:
        ElementTree.SubElement(test, "skipped", message=printable(check["reason"] or "a known failure"))


def page(report: Report, summary: dict[str, Any]) -> str:
    """What the screen says, in the same order, and then the tables."""
    columns, grades = grade_table(summary)
    leaders = [(summarise_failure(first, report), picture_of(first)) for first, *_ in report.causes.values()]
    return _template(PAGE).render(
        summary=summary,
        headline=headline(summary),
        screen=screen,
        leaders=leaders,
        columns=columns,
        grades=grades,
    )


def in_a_notebook(report: Report, text: str) -> str:
    """The screen, and the picture of the first failure. As an image, it keeps its style to itself."""
    drawn = [b64encode(picture_of(first).encode()).decode() for first, *_ in list(report.causes.values())[:1]]
    images = (f'<img alt="the nodes and the true cell" src="data:image/svg+xml;base64,{data}">' for data in drawn)
    return f'<pre style="white-space: pre-wrap">{html.escape(text)}</pre>' + "".join(images)


def _template(name: str) -> jinja2.Template:
    loader = jinja2.PackageLoader(__package__, ".")
    return jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, finalize=_as_text).get_template(name)


def _as_text(value: object) -> object:
    return printable(value) if isinstance(value, str) and not hasattr(value, "__html__") else value
