"""`opverify fuzz`."""

from pathlib import Path
from typing import Annotated

import typer

from opverify.certify.campaigns import coordinator, store
from opverify.certify.results import Report
from opverify.certify.running import pools
from opverify.certify.running.budget import Budget
from opverify.certify.subjects.program import Program
from opverify.cli import implementation as options
from opverify.cli.groups import with_groups
from opverify.cli.output import progress
from opverify.cli.verdicts import concluding
from opverify.cores import usable_cores


@with_groups
def fuzz(
    context: typer.Context,
    minutes: Annotated[float, typer.Option(metavar="M", help="How long to search, this time.")] = 10,
    *,
    named: options.Named,
    chosen: options.Chosen,
    tolerances: options.Tolerances,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The campaign's folder. Default: one under opverify-campaign, by name."),
    ] = None,
    workers: Annotated[int | None, typer.Option(min=1, help="Local processes. Default: one for each core.")] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this dask.distributed scheduler's workers.")
    ] = None,
    shown: options.Shown,
) -> None:
    """Search for the worst backward error, on all cores.

    Run it again, after any kind of stop, and it goes on.

    \b
    Examples:
      opverify fuzz --minutes 30
      opverify fuzz --minutes 5 --out campaign -- ./my_program
    """
    settings = tolerances.over(chosen.settings(timeout=named.timeout, minutes=minutes))
    target = named.target(context)
    with Program(target, settings.timeout) as program:
        declared = program.declaration.narrowed(settings.max_nodes)
    settings = settings.claimed_by(declared)
    report = Report(target, declared, settings, "a campaign", is_campaign=True)
    folder = out or store.default_folder(report.declared)
    with (
        store.opened(folder, report.declared, settings) as kept,
        pools.cluster(scheduler) if scheduler else pools.local(workers or usable_cores()) as pool,
        concluding(report, folder, shown, always_write=True) as more,
        progress() as show,
    ):
        campaign = coordinator.Campaign(report, kept, pool, show)
        try:
            campaign.run(Budget.of(60 * minutes))
        finally:
            more |= campaign.conclude()
