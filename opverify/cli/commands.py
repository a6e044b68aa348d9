"""The table of subcommands. Each one's module is imported only when it is used, since some take a second to load."""

import importlib
from collections import UserDict
from typing import Any, NamedTuple

import typer
from typer.core import TyperCommand, TyperGroup

from opverify.errors import InvalidInput

COMMAND = "opverify.command"
"""The key, in a context's `meta`, of the words after `--`."""


class Subcommand(NamedTuple):
    summary: str
    takes_a_program: bool = False


# The module `opverify.cli.NAME` holds a function, or a group, of the same name.
SUBCOMMANDS = {
    "init": Subcommand("Write a short starter that puts your code before `certify`."),
    "certify": Subcommand("Judge an implementation against exact arithmetic.", takes_a_program=True),
    "replay": Subcommand("Run saved counterexamples again.", takes_a_program=True),
    "fuzz": Subcommand("Search for the worst backward error, on all cores.", takes_a_program=True),
    "refute": Subcommand("Search for counterexamples to your own statements.", takes_a_program=True),
    "rates": Subcommand("Measure how fast the error falls, beside the paper's rate.", takes_a_program=True),
    "measure": Subcommand("Compute exact measures, the envelope and the contact set."),
    "solve": Subcommand("Solve the problem in a node file, or one built from formulas."),
    "prove": Subcommand("Prove how far an answer is from the true discrete solution."),
    "check": Subcommand("Re-check a certificate from `prove` or `solve --exact`."),
    "checks": Subcommand("List the checks, their statements and the ops that they need."),
    "vectors": Subcommand("Frozen cases, for code that cannot be driven."),
    "scoreboard": Subcommand("Judge the bundled real codes, side by side."),
}


class WithCommand(TyperCommand):
    """Keeps the words after `--` apart from the files before it."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        if "--" in args:
            split = args.index("--")
            args, ctx.meta[COMMAND] = args[:split], args[split + 1 :]
            if not ctx.meta[COMMAND]:
                raise InvalidInput("there is no command after --")
        return super().parse_args(ctx, args)

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return [*super().collect_usage_pieces(ctx), "[-- COMMAND...]"]


class _LoadedOnUse(UserDict[str, Any]):
    def __getitem__(self, name: str) -> Any:
        if isinstance(self.data[name], Subcommand):
            self.data[name] = _load(name)
        return self.data[name]


def _load(name: str) -> Any:
    found = getattr(importlib.import_module(f"opverify.cli.{name}"), name)
    holder = typer.Typer(add_completion=False, rich_markup_mode=None)
    if isinstance(found, typer.Typer):
        holder.add_typer(found, name=name)
    else:
        holder.command(name, cls=WithCommand if SUBCOMMANDS[name].takes_a_program else None)(found)
    return typer.main.get_group(holder).commands[name]


class Subcommands(TyperGroup):
    """The group of all subcommands."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.commands = _LoadedOnUse(SUBCOMMANDS)

    def list_commands(self, ctx: Any) -> list[str]:
        return list(SUBCOMMANDS)

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, subcommand.summary) for name, subcommand in SUBCOMMANDS.items()])
