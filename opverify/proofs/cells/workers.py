"""Spreading independent pieces of exact work over the cores. Integer arithmetic holds the GIL, so this forks."""

import multiprocessing
import os
import signal
import sys
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, suppress
from multiprocessing.connection import Connection, wait
from typing import Any, TypeVar

from opverify.cores import usable_cores
from opverify.progress import Progress

Piece = TypeVar("Piece")
Result = TypeVar("Result")

SECONDS_WORTH_A_FORK = 0.5


def cores() -> int:
    """How many processes may work at once: OPVERIFY_THREADS, or every core. Forking is safe only on Linux."""
    if sys.platform != "linux" or multiprocessing.current_process().daemon:
        return 1
    asked = os.environ.get("OPVERIFY_THREADS", "")
    available = usable_cores()
    return max(1, min(int(asked), available)) if asked.isdecimal() else available


def parallel_map(
    work: Callable[[Piece], Result], pieces: Sequence[Piece], stage: str, progress: Progress
) -> list[Result]:
    """The result for each piece, in order. What a worker fails to deliver is done here, where its error is seen."""
    progress(stage, 0, len(pieces))
    began = time.perf_counter()
    results = {0: work(pieces[0])}
    workers = min(cores(), len(pieces) - 1)
    if workers > 1 and (time.perf_counter() - began) * (len(pieces) - 1) > SECONDS_WORTH_A_FORK:
        shares = [range(1 + w, len(pieces), workers) for w in range(workers)]
        with closing(_in_workers(lambda k: work(pieces[k]), shares)) as arrivals:  # type: ignore[type-var]
            for k, result in arrivals:
                results[k] = result
                progress(stage, len(results), len(pieces))
    for k, piece in enumerate(pieces):
        if k not in results:
            results[k] = work(piece)
            progress(stage, len(results), len(pieces))
    return [results[k] for k in range(len(pieces))]


def _in_workers(work: Callable[[int], Any], shares: list[range]) -> Iterator[tuple[int, Any]]:
    context: Any = multiprocessing.get_context("fork")  # only on Linux: see `cores`
    inboxes: list[Any] = []
    started = []
    try:
        # Python warns of forking beside threads. These children take no lock: they only compute and write.
        with suppress(OSError), warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            for share in shares:
                inbox, outbox = context.Pipe(duplex=False)
                with outbox:
                    inboxes.append(inbox)
                    worker = context.Process(target=_serve, args=(work, share, inboxes, outbox), daemon=True)
                    worker.start()
                    started.append(worker)
        while inboxes:
            ready: Any
            for ready in wait(inboxes):
                try:
                    yield ready.recv()
                except (EOFError, OSError):
                    inboxes.remove(ready)
    finally:
        for worker in started:
            worker.kill()
            worker.join()


def _serve(work: Callable[[int], Any], share: range, inboxes: list[Connection], outbox: Connection) -> None:
    try:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        for inbox in inboxes:
            inbox.close()  # so that a write fails, and ends this process, once the parent is gone
        for k in share:
            outbox.send((k, work(k)))
    finally:
        os._exit(0)
