"""The reports on disk: JSON, JUnit XML and one self-contained page."""

import html
import json
import textwrap
from base64 import b64encode
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import jinja2

from opverify.certify.reports import picture, screen
from opverify.certify.reports.summary import grade_table, headline, printable, summarise, summarise_failure
from opverify.certify.results import Finding, Report
from opverify.files.atomic import check_writable, write_text

PAGE, PICTURE = "report.html", "picture.svg"


def prepare(folder: Path) -> None:
    """Fail now, rather than after the run, if nothing can be written there."""
    folder.mkdir(parents=True, exist_ok=True)
    check_writable(folder / PAGE)


def write_reports(report: Report, folder: Path, more: Mapping[str, Any]) -> None:
    """The three reports, with `more` keys in the JSON one; and a picture for each cause, named after its file."""
    prepare(folder)
    for first, *_ in report.causes.values():
        if first.path:
            path = (first.path if first.path.is_relative_to(folder) else folder / first.path.name).with_suffix(".svg")
            write_text(path, picture_of(first))
            first.picture = path
    summary = {**summarise(report), **more}
    write_text(folder / "report.json", json.dumps(summary, indent=1) + "\n")
    write_text(folder / "report.xml", junit(summary))
    write_text(folder / PAGE, page(report, summary))


def junit(summary: dict[str, Any]) -> str:
    """One test for each check. A known failure is skipped; whatever else stops a pass is a test named "verdict"."""
    name = summary["implementation"]["name"]
    suite = ElementTree.Element("testsuite", name=printable(f"opverify: {name}"), time=str(summary["seconds"]))
    for check in summary["checks"]:
        test = ElementTree.SubElement(suite, "testcase", classname="opverify", name=check["name"])
        test.set("time", str(check["seconds"]))
        if new := [failure for failure in check.get("failures", ()) if not failure["known"]]:
            text = "\n\n".join([check["statement"], *("\n".join(screen.failure_lines(failure)) for failure in new)])
            ElementTree.SubElement(test, "failure", message=printable(new[0]["message"])).text = printable(text)
            ElementTree.SubElement(test, "system-err").text = printable(new[0]["stderr"])
        elif check["status"] != "pass":
            ElementTree.SubElement(test, "skipped", message=printable(check["reason"] or "a known failure"))
    if summary["reasons"] and suite.find("testcase/failure") is None:
        test = ElementTree.SubElement(suite, "testcase", classname="opverify", name="verdict")
        ElementTree.SubElement(test, "failure", message=printable("; ".join(summary["reasons"])))
    for attribute, path in (("tests", "testcase"), ("failures", "*/failure"), ("skipped", "*/skipped")):
        suite.set(attribute, str(len(suite.findall(path))))
    suite.set("errors", "0")
    ElementTree.SubElement(suite, "system-out").text = printable(" ".join(summary["coverage"]))
    root = ElementTree.Element("testsuites")
    root.append(suite)
    ElementTree.indent(root)
    return '<?xml version="1.0" encoding="utf-8"?>\n' + ElementTree.tostring(root, encoding="unicode") + "\n"


def page(report: Report, summary: dict[str, Any]) -> str:
    """What the screen says, in the same order, and then the tables."""
    columns, grades = grade_table(summary)
    leaders = [(summarise_failure(first, report), picture.panels(first)) for first, *_ in report.causes.values()]
    return _template(PAGE).render(
        summary=summary,
        headline=headline(summary),
        screen=screen,
        leaders=leaders,
        columns=columns,
        grades=grades,
        side=picture.SIDE,
    )


def in_a_notebook(report: Report, text: str) -> str:
    """The screen, and the picture of the first failure. As an image, it keeps its style to itself."""
    drawn = [b64encode(picture_of(first).encode()).decode() for first, *_ in list(report.causes.values())[:1]]
    images = (f'<img alt="the nodes and the true cell" src="data:image/svg+xml;base64,{data}">' for data in drawn)
    return f'<pre style="white-space: pre-wrap">{html.escape(text)}</pre>' + "".join(images)


def picture_of(finding: Finding) -> str:
    return _template(PICTURE).render(panels=picture.panels(finding), side=picture.SIDE, wrap=textwrap.wrap)


def _template(name: str) -> jinja2.Template:
    loader = jinja2.PackageLoader(__package__, ".")
    return jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, finalize=_as_text).get_template(name)


def _as_text(value: object) -> object:
    return printable(value) if isinstance(value, str) and not hasattr(value, "__html__") else value
