"""The scoreboard in its folder: the rows as JSON, and the table and the page that are made from them."""

import json
import re
from base64 import b64encode
from pathlib import Path

import jinja2

from opverify.certify.reports.summary import printable, show_grade
from opverify.certify.scoreboard.entrants import ENTRANTS
from opverify.certify.scoreboard.rows import JUDGED, Row, file_stem
from opverify.errors import InvalidInput
from opverify.files.atomic import write_text
from opverify.oracles.inputs.tiers import TIERS
from opverify.oracles.judging.implementation import SITE_OPS

FORMAT = "opverify-scoreboard/1"
DATA, TABLE, PAGE = "scoreboard.json", "scoreboard.md", "scoreboard.html"
HEADINGS = ("code", "version", "takes", *TIERS, "families right", "grade", "speed", "smallest failure")
KINDS = {"wrong": "a wrong value", "garbage": "no usable number", "refusal": "an error", "crash": "a crash"}


def read(folder: Path) -> dict[str, Row]:
    if not (path := folder / DATA).exists():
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
        return [row["impl"], row["status"], row["why"], *["not judged"] * len(TIERS), "", "", "", ""]
    takes = [row["ops"], [f"{dim}D" for dim in row["dims"]], row["targets"] if SITE_OPS & {*row["ops"]} else []]
    needs = f"; needs {', '.join(row['needs'])}" * bool(row["needs"])
    right, wrong = (sum(len(part[key]) for part in row["parts"]) for key in ("passes", "fails"))
    speed, failure = row["speed"], row["failure"]
    kind = failure and KINDS.get(failure["kind"], failure["kind"])
    return [
        row["impl"],
        row["version"],
        "; ".join(", ".join(words) for words in takes if words) + needs,
        *(row["tiers"][tier]["status"] for tier in TIERS),
        f"{right} of {right + wrong}",
        show_grade(max((part["grade"] for part in row["parts"] if part["grade"] is not None), default=None)),
        f"{speed['seconds']:g} s for {speed['points']} in {speed['dim']}D" if speed else "no answer",
        f"{failure['nodes']} point{'s' * (failure['nodes'] > 1)}: {kind}" if failure else "",
    ]


def _markdown(text: str) -> str:
    return re.sub(r"([\\`*_|<>\[\]&])", r"\\\1", " ".join(printable(text).split()))


def write(rows: dict[str, Row], folder: Path) -> str:
    """Returns the table."""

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
    table, page = (
        templates.get_template(f"{name}.jinja").render(codes=codes, headings=HEADINGS, cells=cells)
        for name in (TABLE, PAGE)
    )
    write_text(folder / DATA, json.dumps({"format": FORMAT, "codes": codes}, indent=1) + "\n")
    write_text(folder / TABLE, table)
    write_text(folder / PAGE, page)
    return table
