"""The options that name an implementation, and those that say how to judge it."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer.core import TyperCommand

from opverify.cli.output import load_kernels
from opverify.errors import InvalidInput

if TYPE_CHECKING:
    from typing import Any

    from opverify.certify.settings import Settings
    from opverify.certify.subjects.targets import Target

COMMAND = "opverify.command"

Impl = Annotated[
    str | None,
    typer.Option("--impl", metavar="NAME", help="A Python `module:object`, or one of fast, exact, qhull, pysdot."),
]
Timeout = Annotated[
    float | None, typer.Option(metavar="SECONDS", help="The time for one request. Default: 60, and 0.01 for each node.")
]
Tolerance = Annotated[str | None, typer.Option(metavar="T", help="The backward error that passes. Default: 1e-10.")]
SolveTolerance = Annotated[
    str | None, typer.Option(metavar="T", help="A solver's error that passes, relative to the range. Default: 1e-8.")
]
Profile = Annotated[str, typer.Option(metavar="NAME", help="quick, standard or thorough.")]
Seed = Annotated[int, typer.Option(metavar="N", help="The same seed and version give the same cases.")]
Only = Annotated[list[str] | None, typer.Option(metavar="NAME", help="Run only this check or group. May be repeated.")]
Skip = Annotated[list[str] | None, typer.Option(metavar="NAME", help="Skip this check or group. May be repeated.")]
Out = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="Where reports and counterexamples go. Default: opverify-out, if a check fails."),
]


class WithCommand(TyperCommand):
    """Keeps the words after `--` apart from the files before it."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        if "--" in args:
            args, ctx.meta[COMMAND] = args[: args.index("--")], args[args.index("--") + 1 :]
            if not ctx.meta[COMMAND]:
                raise InvalidInput("there is no command after --")
        return super().parse_args(ctx, args)

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return [*super().collect_usage_pieces(ctx), "[-- COMMAND...]"]


def choose_target(impl: str | None, command: Sequence[str] | None) -> Target:
    """The implementation that the options name. If it is the built-in one, it is compiled first."""
    from opverify.certify.subjects.targets import Target

    target = Target.choose(impl, command)
    if target.is_built_in:
        load_kernels()
    return target


def adjusted(settings: Settings, tolerance: str | None, solve_tolerance: str | None, timeout: float | None) -> Settings:
    """The settings, with those options that were given."""
    from dataclasses import replace

    from opverify.numerals import parse_number

    changes: dict[str, Any] = {} if timeout is None else {"timeout": timeout}
    for name, text in (("tolerance", tolerance), ("solve_tolerance", solve_tolerance)):
        try:
            changes |= {} if text is None else {name: parse_number(text)}
        except InvalidInput as error:
            raise InvalidInput(f"--{name.replace('_', '-')}: {error}") from None
    return replace(settings, **changes)
