"""`opverify refute`."""

from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from opverify.certify.campaigns.refutation import Refutation, subject_for
from opverify.certify.reports.statements import REFUTED, UNTESTED, statement_lines, summarise_statement
from opverify.certify.results import Report
from opverify.certify.results.settings import Settings
from opverify.certify.running import statements
from opverify.certify.running.budget import Budget
from opverify.certify.running.session import DEFAULT_FOLDER
from opverify.cli import implementation as options
from opverify.cli.groups import with_groups
from opverify.cli.output import FAILED, INTERRUPTED, Json, print_json, progress
from opverify.cli.verdicts import TOO_LITTLE_RAN


@with_groups
def refute(
    context: typer.Context,
    files: Annotated[list[Path], typer.Argument(metavar="FILE.py...", help="Files with functions under @statement.")],
    minutes: Annotated[float, typer.Option(metavar="M", help="How long to search, for all statements together.")] = 1,
    seed: options.Seed = 0,
    max_nodes: options.MaxNodes = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where counterexamples go.")] = DEFAULT_FOLDER,
    *,
    named: options.Named,
    as_json: Json = False,
) -> None:
    """Search for counterexamples to your own statements.

    The exit status is 1 if any is refuted, and else 3 if no case met the hypotheses of some statement.

    \b
    Example:
      opverify refute lemmas.py --minutes 5
    """
    sources = statements.read(files)
    settings = Settings(seed=seed, timeout=named.timeout, minutes=minutes, max_nodes=max_nodes, statements=sources)
    checks = statements.own_checks(sources)
    was_interrupted = False
    with ExitStack() as stack:
        target, code = stack.enter_context(subject_for(checks, lambda: named.target(context), settings))
        report = Report(target, code.declaration, settings, ", ".join(map(str, files)))
        try:
            Refutation(report, code, out, stack.enter_context(progress())).run(checks, Budget.of(60 * minutes))
        except KeyboardInterrupt:
            was_interrupted = True

    found = [summarise_statement(result, report) for result in report.results]
    if as_json:
        print_json({"statements": found, "seed": seed, "seconds": round(report.seconds, 2)})
    else:
        print("\n\n".join("\n".join(statement_lines(statement)) for statement in found))
    statuses = {statement["status"] for statement in found}
    if was_interrupted:
        raise typer.Exit(INTERRUPTED)
    raise typer.Exit(FAILED if REFUTED in statuses else TOO_LITTLE_RAN if UNTESTED in statuses else 0)
