"""The scoreboard in its folder: the rows as JSON, and the table and the page that are made from them."""

import json
import re
from base64 import b64encode
from pathlib import Path

import jinja2

from opverify.certify.reports.summary import show_grade
from opverify.certify.reports.words import printable
from opverify.certify.scoreboard.entrants import ENTRANTS
from opverify.certify.scoreboard.rows import JUDGED, KINDS, Row, file_stem
from opverify.certify.subjects.adapters.allowances import ALLOWANCES
from opverify.errors import InvalidInput
from opverify.files.atomic import write_text
from opverify.oracles.inputs.tiers import TIERS
from opverify.oracles.wire import OPS

FORMAT = "opverify-scoreboard/1"
DATA, TABLE, PAGE = "scoreboard.json", "scoreboard.md", "scoreboard.html"
HEADINGS = ("code", *TIERS, "leading failure", "families right", "grade", "speed")


def read(folder: Path) -> dict[str, Row]:
    """The rows that are in a folder already, by code."""
    path = folder / DATA
    if not path.exists():
        return {}
    try:
        board = json.loads(path.read_text(encoding="utf-8"))
        if board["format"] == FORMAT and all(map(cells, board["codes"])):
            return {row["impl"]: row for row in board["codes"]}
    except (AttributeError, LookupError, TypeError, ValueError):
        pass
    raise InvalidInput(f"{path}: this is not a scoreboard that this version reads; remove it, or give another --out")


def cells(row: Row) -> list[str]:
    """The text under each heading."""
    if row["status"] != JUDGED:
        return [row["impl"], row["status"], row["status"], row["why"], "", "", ""]
    right, wrong = (sum(len(part[key]) for part in row["parts"]) for key in ("passes", "fails"))
    grades = [part["grade"] for part in row["parts"] if part["grade"] is not None]
    speed, failure = row["speed"], row["failure"]
    return [
        f"{row['impl']} {row['version']}",
        *(_status(row, tier) for tier in TIERS),
        failure.get("headline", KINDS[failure["kind"]]) if failure else "",
        f"{right} of {right + wrong}",
        show_grade(max(grades, default=None)),
        f"{speed['seconds']:g} s for {speed['points']} in {speed['dim']}D" if speed else "not timed",
    ]


def _status(row: Row, tier: str) -> str:
    status: str = row["tiers"][tier]["status"]
    return "pass (partial)" if status == "pass" and row["unreached"] else status


def alone(row: Row) -> str | None:
    """The file in examples/findings that shows a row's leading failure on the code alone, if there is one."""
    return ENTRANTS[row["impl"]].alone.get(row["failure"]["name"]) if row["impl"] in ENTRANTS else None


def run_cells(row: Row) -> list[str]:
    """The same for the table of what ran. A row from an earlier release lacks some keys."""
    takes = [", ".join(row["ops"]), ", ".join(f"{dim}D" for dim in row["dims"])]
    if any(OPS[op].of_sites for op in row["ops"]):
        takes.append(", ".join(row["targets"]))
    if row["needs"]:
        takes.append(f"needs {', '.join(row['needs'])}")
    skipped = [f"{name} is left out for time" for name in row.get("skip", ())]
    timed = f" in at most {row['minutes']:g} min" if row["minutes"] else ""
    return [
        row["impl"],
        "; ".join(takes),
        f"{row['cases']}{timed}",
        "; ".join([str(row["unreached"]), *row.get("undecided", ()), *skipped]),
        str(row.get("max_nodes") or "any"),
        (alone(row) or "not reproduced") if row["failure"] else "",
        row.get("commit") or "not recorded",
    ]


def _who_is_allowed(codes: list[Row]) -> str:
    without = [row["impl"] for row in codes if row["status"] == JUDGED and not row.get("allowances")]
    but = f" These codes were judged without them: {', '.join(without)}." if without else ""
    return f"Every bundled code gets the same allowances, each where its input has such a thing.{but}"


def _markdown(text: str) -> str:
    return re.sub(r"([\\`*_|<>\[\]&])", r"\\\1", " ".join(printable(text).split()))


def write(rows: dict[str, Row], folder: Path) -> str:
    """Write the three files, and return the Markdown one."""

    def embedded(name: str) -> str:
        path = folder / Path(name).name
        return f"data:image/svg+xml;base64,{b64encode(path.read_bytes()).decode()}" if path.exists() else ""

    codes = [rows[impl] for impl in dict.fromkeys([*ENTRANTS, *rows]) if impl in rows]
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        autoescape=lambda name: name == f"{PAGE}.jinja",
        finalize=lambda value: printable(value) if isinstance(value, str) else value,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    templates.filters |= {"markdown": _markdown, "embedded": embedded, "grade": show_grade, "stem": file_stem}
    templates.filters["alone"] = alone
    templates.globals |= {"headings": HEADINGS, "cells": cells, "run_cells": run_cells, "allowances": ALLOWANCES}
    shown = {"codes": codes, "who_is_allowed": _who_is_allowed(codes)}
    table, page = (templates.get_template(f"{name}.jinja").render(shown) for name in (TABLE, PAGE))
    write_text(folder / DATA, json.dumps({"format": FORMAT, "codes": codes}, indent=1) + "\n")
    write_text(folder / TABLE, table)
    write_text(folder / PAGE, page)
    return table
