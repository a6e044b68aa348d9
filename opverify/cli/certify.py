"""`opverify certify`."""

from pathlib import Path
from typing import Annotated

import typer

from opverify.cli import implementation as options
from opverify.cli.output import Doubles, Json, progress
from opverify.cli.tables import Columns
from opverify.cores import usable_cores

MOST_WORKERS = 8


def certify(
    context: typer.Context,
    files: Annotated[list[Path] | None, typer.Argument(metavar="[FILE]...", help="Node files to judge it on.")] = None,
    impl: options.Impl = None,
    profile: options.Profile = "quick",
    seed: options.Seed = 0,
    fail_fast: Annotated[bool, typer.Option("--fail-fast", help="Stop at the first failure.")] = False,
    timeout: options.Timeout = None,
    tolerance: options.Tolerance = None,
    solve_tolerance: options.SolveTolerance = None,
    only: options.Only = None,
    skip: options.Skip = None,
    known_failures: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Checks that are known to fail, one to a line. They must.")
    ] = None,
    workers: Annotated[
        int | None,
        typer.Option(min=1, help="Copies to run at once. Default: 1, or for the built-in code a core each, up to 8."),
    ] = None,
    out: options.Out = None,
    doubles: Doubles = False,
    columns: Columns = None,
    as_json: Json = False,
) -> None:
    """Judge an implementation against exact arithmetic.

    It can be the built-in one, a Python object, or any program.

    \b
    Examples:
      opverify certify
      opverify certify nodes.json
      opverify certify --impl mycode:solver
      opverify certify --seed 3 -- ./my_program
    """
    from opverify.certify.results import Report
    from opverify.certify.running import plans, pools
    from opverify.certify.running.known import NONE_KNOWN, KnownFailures
    from opverify.certify.running.runner import Runner
    from opverify.certify.settings import Settings
    from opverify.certify.subjects.program import Program
    from opverify.cli.verdicts import DEFAULT_FOLDER, concluding
    from opverify.files import read_nodes

    settings = Settings(profile, seed, only=only or (), skip=skip or (), fail_fast=fail_fast)
    settings = options.adjusted(settings, tolerance, solve_tolerance, timeout)
    plans.selection(settings)
    known = KnownFailures.read(known_failures) if known_failures else NONE_KNOWN
    cases = {str(f): plans.file_cases(str(f), read_nodes(f, doubles=doubles, columns=columns)) for f in files or ()}
    target, folder = options.choose_target(impl, context.meta.get(options.COMMAND)), out or DEFAULT_FOLDER
    with Program(target, settings.timeout) as program:
        declared = program.declaration
        report = Report(target, declared, settings, ", ".join(cases) or f"the {profile} profile with seed {seed}")
        if cases:
            jobs = plans.given_cases(settings, declared, cases)
        else:
            jobs = plans.suite(settings, declared, with_reference=target.is_built_in)
        workers = workers or (min(usable_cores(), MOST_WORKERS) if target.is_built_in else 1)
        with (
            concluding(report, folder, as_json=as_json, always_write=out is not None),
            progress() as show,
            pools.local(workers) as pool,
        ):
            runner = Runner(report, program, folder, known, progress=show)
            if workers > 1 and not cases:
                runner.share(jobs, pool.executor)
            runner.run(jobs)
            report.require_judged(list(cases))
