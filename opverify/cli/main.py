"""The `opverify` command: its subcommands, and how each kind of trouble ends."""

import atexit
import gc
import io
import os
import signal
import sys
from typing import Annotated

import typer

from opverify import __version__
from opverify.cli.commands import Subcommands
from opverify.cli.output import BAD_INPUT, CLOSED_PIPE, FAILED, INTERRUPTED, say
from opverify.errors import NotConverged, OpverifyError

# At its usual pace of 700, the collector takes a tenth of the time to start.
OBJECTS_TO_A_COLLECTION = 20_000

app = typer.Typer(
    cls=Subcommands, add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"opverify {__version__}")
        raise typer.Exit


@app.callback()
def options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Exact ground truth for the Oliker-Prussner method.

    Exit status: 0 success or pass, 1 a check failed, 2 bad usage or input, 3 too little ran to say.
    """


def main() -> None:
    """Run the command line. Expected trouble ends in a message and an exit status, never a traceback."""
    gc.set_threshold(OBJECTS_TO_A_COLLECTION)
    atexit.register(gc.freeze)  # Python's last collection takes tenths of a second once numba or sympy is loaded
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        try:
            app(prog_name="opverify")
        except SystemExit as ending:
            # typer turns a closed pipe into the status of a failed check.
            raise ending.__context__ if isinstance(ending.__context__, BrokenPipeError) else ending from None
        finally:
            sys.stdout.flush()
    except OpverifyError as error:
        say(f"error: {error}")
        sys.exit(FAILED if isinstance(error, NotConverged) else BAD_INPUT)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    except MemoryError:
        say("error: out of memory; use fewer nodes or a machine with more")
        sys.exit(BAD_INPUT)
    except OSError as error:
        # Python flushes standard output once more as it exits, which would fail again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            sys.exit(CLOSED_PIPE)
        say(f"error: {error.filename or 'the output'}: {error.strerror or error}")
        sys.exit(BAD_INPUT)
