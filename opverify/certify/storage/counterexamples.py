"""A finding as a node file, with all that `replay` needs under the key "counterexample"."""

import hashlib
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from opverify import __version__
from opverify.certify.results import Finding
from opverify.certify.results.settings import Settings
from opverify.errors import InvalidInput
from opverify.files import NodeTable, SiteTable, write_nodes, write_sites
from opverify.files.jsontext import check_version
from opverify.files.tables.formats import read_table
from opverify.files.tables.table import Table
from opverify.numerals import format_number, parse_number
from opverify.oracles.catalogue import catalogue
from opverify.oracles.inputs.case import AnyCase, Case, SiteCase
from opverify.oracles.inputs.tiers import TIERS, tier_of
from opverify.oracles.judging.implementation import Declaration
from opverify.oracles.outcomes import Violation
from opverify.oracles.wire import OPS
from opverify.reference import NodalFunction, Rational, rational
from opverify.reference.linear import vector

KEY, FORMAT = "counterexample", "opverify-counterexample/1"


@dataclass(frozen=True)
class Saved:
    finding: Finding
    settings: Settings


def write_case(path: Path, case: AnyCase, record: Mapping[str, Any]) -> None:
    """The case as a node file or a site file. Its `masses` column, if it has one, is the file's."""
    columns = {name: column for name, column in case.columns.items() if name != "masses"}
    parts = {"columns": columns, "parameters": case.parameters, "labels": case.labels}
    extra = {KEY: {"format": FORMAT, **record, **{name: part for name, part in parts.items() if part}}}
    if case.of_sites:
        write_sites(path, SiteTable(**case.fields(), extra=extra))
    else:
        write_nodes(path, NodeTable(**case.fields(), extra=extra))


def table_case(table: Table) -> AnyCase:
    record = table.extra[KEY]
    columns, parameters = (
        {name: tuple(map(_number, numbers)) for name, numbers in record.get(part, {}).items()}
        for part in ("columns", "parameters")
    )
    labels = {name: str(text) for name, text in record.get("labels", {}).items()}
    if isinstance(table, SiteTable):
        columns |= {} if table.masses is None else {"masses": vector(table.masses)}
        sites = table.sites()
        return SiteCase(sites, {name: sites.with_weights(c).weights for name, c in columns.items()}, parameters, labels)
    u = table.function()
    columns = {name: NodalFunction(u.nodes, column).values for name, column in columns.items()}
    return Case(u, columns | ({} if table.masses is None else {"masses": table.problem().masses}), parameters, labels)


def _number(entry: object) -> Rational:
    return parse_number(entry) if isinstance(entry, str) else rational(entry)


def file_name(finding: Finding, declared: Declaration) -> str:
    """Its check and family, and a digest of its nodes and the code's name, so that no other finding is overwritten."""
    nodes = [*zip(finding.case.points, finding.case.values, strict=True)][:1000]
    digest = hashlib.sha256(repr((declared.name, nodes)).encode()).hexdigest()[:6]
    return f"{re.sub(r'[^A-Za-z0-9]+', '-', finding.name)[-80:]}-{digest}.json"


def replay_record(check: str, family: str, settings: Settings) -> dict[str, Any]:
    return {
        "check": check,
        "family": family,
        "opverify": __version__,
        "seed": settings.seed,
        "tolerance": format_number(settings.tolerance),
        "solve_tolerance": format_number(settings.solve_tolerance),
        "timeout": settings.timeout,
    }


def save(finding: Finding, path: Path, settings: Settings, declared: Declaration) -> Finding:
    """Write the file, and return the finding with its path."""
    violation = finding.violation
    check = catalogue()[finding.check]
    settings = settings.for_ops(declared, check.needs)
    record = replay_record(finding.check, finding.family, settings) | {
        "implementation": f"{declared.name} {declared.version}",
        "kind": violation.kind,
        "message": violation.message,
        "node": violation.node,
        "neighbour": violation.neighbour,
        "expected": violation.expected,
        "got": violation.got,
        "shrunk_from": finding.shrunk_from,
        "repeatable": finding.repeatable,
        "tier": finding.tier,
        "cause": finding.cause,
        "diagnosis": finding.diagnosis,
        "stderr": finding.log,
        "earlier": list(finding.earlier),
    }
    path.parent.mkdir(parents=True, exist_ok=True)
    write_case(path, check.as_posed(finding.case), record)
    return replace(finding, path=path)


def is_counterexample(path: Path) -> bool:
    """Tells them from reports and other JSON files. A damaged file counts, so that loading it names the damage."""
    try:
        document = json.loads(path.read_bytes())
    except (OSError, RecursionError, ValueError):
        return True
    return isinstance(document, dict) and isinstance(document.get(KEY), dict)


def load(path: Path) -> Saved:
    table = read_table(path)
    if KEY not in table.extra:
        raise InvalidInput(f"{path}: this is not a counterexample; to judge a node file, use `opverify certify FILE`")
    try:
        record = table.extra[KEY]
        check_version(record["format"], str(path))
        details = {key: record.get(key) for key in ("node", "neighbour", "expected", "got")}
        case = table_case(table)
        finding = Finding(
            str(record["check"]),
            str(record["family"]),
            case,
            Violation(str(record.get("message", "")), kind=str(record.get("kind", "wrong")), **details),
            tuple(map(_request, record.get("earlier", ()))),
            str(record.get("stderr", "")),
            record.get("shrunk_from"),
            record.get("repeatable"),
            path=path,
            tier=record["tier"] if record.get("tier") in TIERS else tier_of(case),
            cause=str(record.get("cause", "")),
            diagnosis=record.get("diagnosis") and str(record["diagnosis"]),
        )
        tolerances = (_number(record["tolerance"]), _number(record["solve_tolerance"]))
        timeout = None if record.get("timeout") is None else float(record["timeout"])
        settings = Settings(seed=int(record.get("seed", 0)), timeout=timeout)
        return Saved(finding, settings.with_tolerances(*tolerances))
    except InvalidInput as error:
        raise InvalidInput(str(error) if str(path) in str(error) else f"{path}: {error}") from None
    except (AttributeError, KeyError, RecursionError, TypeError, ValueError) as error:
        raise InvalidInput(f"{path}: its `{KEY}` record is damaged ({type(error).__name__}: {error})") from None


def _request(line: str) -> str:
    request = json.loads(line)
    if request["op"] not in OPS or not isinstance(request["points"], list):
        raise ValueError("an earlier request is not one of the protocol's")
    return line
