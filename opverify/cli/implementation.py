"""The options that name an implementation, and those that say how to judge it and what to show."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from opverify.api.arithmetic import compile_kernels
from opverify.certify.results.settings import Settings, check_timeout
from opverify.certify.running.selection import Selection
from opverify.certify.running.statements import read
from opverify.certify.subjects.targets import PEERS, Launcher
from opverify.cli.commands import COMMAND
from opverify.cli.output import Json, say

ADAPTERS = ", ".join(("fast", "exact", *PEERS))

Profile = Annotated[str, typer.Option(metavar="NAME", help="quick, standard or thorough.")]
Seed = Annotated[int, typer.Option(metavar="N", help="The same seed and version give the same cases.")]
MaxNodes = Annotated[int | None, typer.Option(min=1, metavar="N", help="Make no case with more nodes.")]
Statements = Annotated[
    list[Path] | None, typer.Option(metavar="FILE.py", help="A file of your own statements. May be repeated.")
]
Out = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="Where reports and counterexamples go. Default: opverify-out, if a check fails."),
]


@dataclass(frozen=True)
class Named:
    """Which implementation, if not the command after `--`."""

    impl: Annotated[
        str | None, typer.Option("--impl", metavar="NAME", help=f"A Python `module:object`, or one of {ADAPTERS}.")
    ] = None
    timeout: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="The time for one request. Default: 60, and 0.01 for each node."),
    ] = None

    def target(self, context: typer.Context) -> Launcher:
        """If it is the built-in one, it is compiled first."""
        check_timeout(self.timeout)
        target = Launcher.choose(self.impl, context.meta.get(COMMAND))
        if target.is_built_in:
            compile_kernels(say, targets=True)
        return target


@dataclass(frozen=True)
class Tolerances:
    tolerance: Annotated[
        str | None,
        typer.Option(metavar="T", help="The backward error that passes. Default: the code's own claim, or 1e-10."),
    ] = None
    solve_tolerance: Annotated[
        str | None,
        typer.Option(
            metavar="T", help="A solver's error that passes, as a part of the range. Default: its claim, or 1e-8."
        ),
    ] = None

    def over(self, settings: Settings) -> Settings:
        """The settings, with those options that were given."""
        return settings.with_tolerances(self.tolerance, self.solve_tolerance)


@dataclass(frozen=True)
class Chosen:
    """Which checks, and which of their cases."""

    seed: Seed = 0
    only: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Run only this check, family or check/2d/family. May be repeated."),
    ] = None
    skip: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Leave this out, named as for --only. May be repeated.")
    ] = None

    max_nodes: MaxNodes = None
    statements: Statements = None

    def settings(self, **more: Any) -> Settings:
        """A name that stands for nothing is refused here, before anything starts."""
        settings = Settings(
            seed=self.seed,
            only=self.only or (),
            skip=self.skip or (),
            max_nodes=self.max_nodes,
            statements=read(self.statements or ()),
            **more,
        )
        Selection.of(settings)
        return settings


@dataclass(frozen=True)
class Shown:
    verbose: Annotated[bool, typer.Option("--verbose", help="Add the tables of checks, grades and causes.")] = False
    as_json: Json = False
