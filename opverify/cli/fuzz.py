"""`opverify fuzz`."""

from pathlib import Path
from typing import Annotated

import typer

from opverify.cli import implementation as options
from opverify.cli.output import Json, progress
from opverify.cores import usable_cores
from opverify.errors import InvalidInput

MOST_MINUTES = 10**7


def fuzz(
    context: typer.Context,
    minutes: Annotated[float, typer.Option(metavar="M", help="How long to search, this time.")] = 10,
    impl: options.Impl = None,
    seed: options.Seed = 0,
    timeout: options.Timeout = None,
    tolerance: options.Tolerance = None,
    solve_tolerance: options.SolveTolerance = None,
    only: options.Only = None,
    skip: options.Skip = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The campaign's folder. Default: one under opverify-campaign, by name."),
    ] = None,
    workers: Annotated[int | None, typer.Option(min=1, help="Local processes. Default: one for each core.")] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this dask.distributed scheduler's workers.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Search for the worst backward error, on all cores.

    Run it again, after any kind of stop, and it goes on.

    \b
    Examples:
      opverify fuzz --minutes 30
      opverify fuzz --minutes 5 --out campaign -- ./my_program
    """
    from opverify.certify.campaigns import coordinator, store
    from opverify.certify.results import Report
    from opverify.certify.running import plans, pools
    from opverify.certify.settings import Settings
    from opverify.certify.subjects.program import Program
    from opverify.cli.verdicts import concluding

    if not 0 < minutes <= MOST_MINUTES:
        raise InvalidInput(f"--minutes is {minutes}; give a positive number, at most {MOST_MINUTES}")
    settings = options.adjusted(
        Settings(seed=seed, only=only or (), skip=skip or ()), tolerance, solve_tolerance, timeout
    )
    plans.selection(settings)
    target = options.choose_target(impl, context.meta.get(options.COMMAND))
    with Program(target, settings.timeout) as program:
        report = Report(target, program.declaration, settings, "a campaign")
    folder = out or store.default_folder(report.declared)
    with (
        store.opened(folder, report.declared, settings) as kept,
        pools.cluster(scheduler) if scheduler else pools.local(workers or usable_cores()) as pool,
        concluding(report, folder, as_json=as_json, always_write=True) as more,
        progress() as show,
    ):
        campaign = coordinator.Campaign(report, kept, pool, show)
        try:
            campaign.run(60 * minutes)
        finally:
            more |= campaign.conclude()
