"""Plans for cases that were read from files: a user's own inputs, and saved counterexamples."""

from collections.abc import Mapping
from functools import partial

from opverify.certify.results.settings import Settings
from opverify.certify.running.plans import Draw, Job, job_for
from opverify.certify.running.selection import Selection
from opverify.certify.running.statements import own_checks
from opverify.errors import InvalidInput, InvalidNodes
from opverify.files import NodeTable, SiteTable
from opverify.files.tables.table import Table, doubles, point_doubles
from opverify.oracles.catalogue import catalogue, checks_for
from opverify.oracles.inputs import regions
from opverify.oracles.inputs.case import AnyCase, Case, SiteCase
from opverify.oracles.judging.implementation import Declaration
from opverify.reference import NodalFunction, Nodes, Sites, rational


def file_cases(name: str, table: Table) -> Mapping[str, AnyCase]:
    """For each check that suits a user's file, its case. The reference judges the doubles that are sent."""
    try:
        cases = _site_cases(table) if isinstance(table, SiteTable) else _node_cases(table)
    except InvalidInput as error:
        raise InvalidNodes(f"{name}: {error}") from None
    return {check.name: case for case in cases for check in checks_for(case)}


def _site_cases(table: SiteTable) -> list[AnyCase]:
    try:
        weights = doubles(table.sites().weights, "weight").tolist()
        case = SiteCase(Sites(point_doubles(table).tolist(), weights, regions.in_doubles(table.target)))
    except InvalidInput as error:
        raise InvalidNodes(f"in doubles, {error}") from None
    return [case] if table.masses is None else [case, case.with_columns(masses=table.shares())]


def _node_cases(table: NodeTable) -> list[AnyCase]:
    """The function if all its values are given, and the problem if it has masses."""
    is_function = table.masses is None or (table.values is not None and None not in table.values)
    # Each of these refuses a table that is not valid, in the numbers as they were written.
    if is_function:
        table.function()
    if table.masses is not None:
        table.problem()

    points, boundary, values, masses = table.arrays()
    rounded = tuple(tuple(map(rational, x)) for x in points.tolist())
    try:
        nodes = table.nodes() if rounded == table.points else Nodes(rounded, boundary)
    except InvalidNodes as error:
        raise InvalidNodes(f"once its points are rounded to doubles, {error}") from None
    case = Case(NodalFunction(nodes, values.tolist()))
    cases: list[AnyCase] = [case] if is_function else []
    if table.masses is not None:
        column = tuple(rational(0 if flag else mass) for flag, mass in zip(boundary, masses.tolist(), strict=True))
        cases.append(case.with_columns(masses=column))
    return cases


def given_cases(settings: Settings, declared: Declaration, files: Mapping[str, Mapping[str, AnyCase]]) -> list[Job]:
    """The plan for these cases: under each file's name, a case for some checks."""
    selection = Selection.of(settings)
    draws: dict[str, list[Draw]] = {}
    for file, cases in files.items():
        for name, case in cases.items():
            if name not in catalogue():
                raise InvalidInput(
                    f"{file}: there is no check {name!r}; if it is a statement of yours, "
                    "name its file with --statements, or else upgrade opverify"
                )
            draws.setdefault(name, []).append(Draw(name, file, case.dim, case.size, partial(_same, case)))
    listed = (*catalogue().values(), *own_checks(settings.statements))
    checks = [check for check in listed if check.name in draws and selection.lists(check.name)]
    return [job_for(check, draws[check.name], declared, selection) for check in checks]


def _same(case: AnyCase) -> AnyCase:
    return case
