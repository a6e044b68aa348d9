"""Where a command's words go: results to standard output, progress and messages to standard error."""

import json
import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated, NamedTuple

import typer
from rich import progress as bars
from rich.console import Console

from opverify.progress import Progress

FAILED = 1
BAD_INPUT = 2
INTERRUPTED = 130
CLOSED_PIPE = 141
SECONDS_BETWEEN_LOG_LINES = 5
PIPED_WIDTH = 200

Json = Annotated[bool, typer.Option("--json", help="Print one JSON document, and nothing else, on standard output.")]
Doubles = Annotated[bool, typer.Option("--doubles", help="Read each number as the nearest double, not exactly.")]


class File(NamedTuple):
    """A result that a command saves, if the user gave a path for it."""

    what: str
    path: Path | None
    write: Callable[[Path], object]
    hints: Sequence[str] = ()


def console(*, stderr: bool = False) -> Console:
    """A console that takes all text literally, and does not fold it to a terminal that is not there."""
    width = None if (sys.stderr if stderr else sys.stdout).isatty() else PIPED_WIDTH
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False, width=width)


def say(message: str) -> None:
    """Print a message on standard error, above any progress bar. If nobody reads it any more, the work goes on."""
    try:
        print(message, file=sys.stderr)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stderr.fileno())


def print_json(document: Mapping[str, object]) -> None:
    """Print the command's one JSON document."""
    print(json.dumps(document, allow_nan=False))


@contextmanager
def progress() -> Iterator[Progress]:
    """A bar on a terminal; elsewhere, a plain line every few seconds."""
    if not sys.stderr.isatty():
        yield _log_lines()
        return
    columns = (bars.TextColumn("{task.description}", markup=False), bars.BarColumn(), bars.MofNCompleteColumn())
    with bars.Progress(*columns, bars.TimeElapsedColumn(), console=console(stderr=True), transient=True) as bar:
        task = bar.add_task("", total=None)

        def show(stage: str, done: int, total: int | None) -> None:
            bar.tasks[0].total = total
            bar.update(task, description=stage, completed=done)

        yield show


def _log_lines() -> Progress:
    last = time.monotonic()

    def show(stage: str, done: int, total: int | None) -> None:
        nonlocal last
        if time.monotonic() - last >= SECONDS_BETWEEN_LOG_LINES:
            last = time.monotonic()
            say(f"{stage}: {done}" + (f" of {total}" if total else ""))

    return show


def save_then_print(files: Iterable[File], show: Callable[[], None]) -> None:
    """Save first, so that a closed pipe loses no file; and print whatever happens, so a full disk loses no result."""
    messages = []
    try:
        for file in files:
            if file.path is not None:
                file.write(file.path)
                messages += [f"saved {file.what} in {file.path}", *file.hints]
    except BaseException:
        with suppress(OSError):
            show()
        raise
    else:
        show()
    finally:
        for message in messages:
            say(message)
