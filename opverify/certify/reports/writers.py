"""The reports on disk: JSON, JUnit XML and one self-contained page."""

import json
from importlib import resources
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import jinja2

from opverify.certify.reports import picture
from opverify.certify.reports.summary import failure_lines, grade_table, headline, printable
from opverify.certify.results import Report
from opverify.files.atomic import check_writable, write_text

PAGE = "report.html"


def prepare(folder: Path) -> None:
    """Fail now, rather than after the run, if nothing can be written there."""
    folder.mkdir(parents=True, exist_ok=True)
    check_writable(folder / PAGE)


def write_reports(report: Report, summary: dict[str, Any], folder: Path) -> None:
    prepare(folder)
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
            text = "\n\n".join([check["statement"], *("\n".join(failure_lines(failure)) for failure in new)])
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
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, finalize=_as_text)
    template = environment.from_string((resources.files(__package__) / PAGE).read_text(encoding="utf-8"))
    columns, grades = grade_table(summary)
    return template.render(
        summary=summary,
        headline=headline(summary),
        columns=columns,
        grades=grades,
        pictures={finding.name: picture.panels(finding) for finding in report.findings},
        side=picture.SIDE,
        failure_lines=failure_lines,
    )


def _as_text(value: object) -> object:
    return printable(value) if isinstance(value, str) else value
