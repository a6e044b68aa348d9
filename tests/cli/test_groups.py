from dataclasses import dataclass
from typing import Annotated

import pytest
import typer
from typer.testing import CliRunner

from opverify.cli.groups import with_groups


@dataclass
class Inner:
    tags: Annotated[list[str] | None, typer.Option("--tag", help="May be repeated.")] = None


@dataclass
class Outer:
    inner: Inner
    count: Annotated[int, typer.Option(min=1)] = 3


def test_a_command_takes_the_options_of_nested_groups_beside_its_own():
    app, calls = typer.Typer(rich_markup_mode=None), []

    @app.command()
    @with_groups
    def run(context: typer.Context, outer: Outer, name: str, loud: bool = False):
        """Run it."""
        calls.append((context.info_name, outer, name, loud))

    CliRunner().invoke(app, ["a", "--tag", "s", "--tag", "t", "--loud"])
    assert calls == [("run", Outer(Inner(["s", "t"]), 3), "a", True)]
    assert CliRunner().invoke(app, ["a", "--count", "0"]).exit_code == 2
    assert all(words in CliRunner().invoke(app, ["--help"]).stdout for words in ("Run it.", "May be repeated."))


def test_a_name_cannot_be_used_twice():
    def run(outer: Outer, count: int = 0): ...

    with pytest.raises(ValueError, match="count"):
        with_groups(run)
