"""What a worker process does for a run: it keeps a copy of the implementation, and judges cases on it."""

import gc
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from opverify.certify.results import Outcome
from opverify.certify.results.settings import Settings
from opverify.certify.running.plans import Draw
from opverify.certify.running.statements import own_checks
from opverify.certify.running.transcripts import Transcripts, attempt
from opverify.certify.running.trial import Trial
from opverify.certify.subjects.program import Program
from opverify.certify.subjects.targets import Launcher
from opverify.oracles.catalogue import catalogue

IDLE_SECONDS = 10
OBJECTS_TO_A_COLLECTION = 100_000

_idle: dict[tuple[Launcher, float | None, int | None], list[tuple[Program, threading.Timer]]] = {}
_lock = threading.Lock()


@contextmanager
def collecting_seldom() -> Iterator[None]:
    """Exact work makes millions of small tuples, and few cycles. At its usual pace the collector costs a third."""
    usual = gc.get_threshold()
    gc.set_threshold(OBJECTS_TO_A_COLLECTION, *usual[1:])
    try:
        yield
    finally:
        gc.set_threshold(*usual)


def started(target: Launcher, settings: Settings) -> Program:
    """The implementation in a new process that has greeted, held to `--max-nodes`. The caller stops it."""
    program = Program(target, settings.timeout).__enter__()
    program.declaration = program.declaration.narrowed(settings.max_nodes)
    return program


@contextmanager
def borrowed(target: Launcher, settings: Settings) -> Iterator[Program]:
    """The implementation, in a process that is kept for the next task, unless none comes soon."""
    own_checks(settings.statements)
    with _lock:
        waiting = _idle.setdefault((target, settings.timeout, settings.max_nodes), [])
        kept = waiting.pop() if waiting else None
    if kept:
        kept[1].cancel()
    program = kept[0] if kept else started(target, settings)

    def retire() -> None:
        with _lock:
            if (program, timer) in waiting:
                waiting.remove((program, timer))
                program.stop()

    timer = threading.Timer(IDLE_SECONDS, retire)
    timer.daemon = True
    try:
        with collecting_seldom():
            yield program
    finally:
        with _lock:
            waiting.append((program, timer))
        timer.start()


def attempt_all(
    target: Launcher,
    settings: Settings,
    transcripts: Transcripts | None,
    tier: str,
    deadline: float,
    draws: Sequence[tuple[Draw, bool]],
) -> list[Outcome]:
    """Each draw comes with whether it is sure to be of this tier."""
    with borrowed(target, settings) as program, program.until(deadline):
        trials = {name: Trial(catalogue()[name], program, settings) for name in {draw.check for draw, _ in draws}}
        return [attempt(trials[draw.check], draw, tier, sure=sure, transcripts=transcripts) for draw, sure in draws]
