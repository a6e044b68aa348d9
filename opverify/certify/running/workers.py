"""What a worker process does for a run: it keeps a copy of the implementation, and judges batches on it."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from opverify.certify.results import Tally
from opverify.certify.running.plans import batches
from opverify.certify.running.trial import Trial
from opverify.certify.settings import Settings
from opverify.certify.subjects.program import Program
from opverify.certify.subjects.targets import Target
from opverify.oracles.catalogue import catalogue
from opverify.oracles.judging.implementation import Declaration

IDLE_SECONDS = 10

_idle: dict[tuple[Target, float | None], list[tuple[Program, threading.Timer]]] = {}
_lock = threading.Lock()


@contextmanager
def borrowed(target: Target, settings: Settings, check: str) -> Iterator[Trial]:
    """The check, on a process that is kept for the next task, unless none comes soon."""
    with _lock:
        waiting = _idle.setdefault((target, settings.timeout), [])
        kept = waiting.pop() if waiting else None
    if kept:
        kept[1].cancel()
    program = kept[0] if kept else Program(target, settings.timeout).__enter__()

    def retire() -> None:
        with _lock:
            if (program, timer) in waiting:
                waiting.remove((program, timer))
                program.stop()

    timer = threading.Timer(IDLE_SECONDS, retire)
    timer.daemon = True
    try:
        yield Trial.of(catalogue()[check], program, settings)
    finally:
        with _lock:
            waiting.append((program, timer))
        timer.start()


def judge_batch(target: Target, settings: Settings, declared: Declaration, check: str, index: int) -> Tally:
    with borrowed(target, settings, check) as trial:
        return trial.judge_all(batches(trial.check, settings, declared)[index])
