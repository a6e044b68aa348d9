"""Who does the work: processes on this machine, or the workers of a dask.distributed scheduler."""

import multiprocessing
import os
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVar

from opverify.certify.subjects.processes import leave_terminal
from opverify.errors import InvalidInput

CONNECT_SECONDS = 10
LOST_WORKERS = "a worker process was lost; what was found so far is saved, and a campaign goes on from there"
T = TypeVar("T")


@dataclass(frozen=True)
class Pool:
    """`capacity` says how many tasks can run at once just now."""

    executor: Executor
    capacity: Callable[[], int]


def result_of(future: Future[T]) -> T:
    try:
        return future.result()
    except Exception as error:
        # A scheduler gives up on a task that has cost several workers their lives. dask is loaded if it is in use.
        dask = sys.modules.get("distributed")
        was_killed = dask is not None and isinstance(error, dask.KilledWorker)
        if was_killed or isinstance(error, BrokenExecutor | CancelledError):
            raise InvalidInput(LOST_WORKERS) from None
        raise


@contextmanager
def local(count: int) -> Iterator[Pool]:
    """Processes start only when work comes."""
    others = set(multiprocessing.active_children())
    executor = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _follow_parent)
    try:
        yield Pool(executor, lambda: count)
    finally:
        for process in set(multiprocessing.active_children()) - others:
            process.kill()
        executor.shutdown(cancel_futures=True)


def _follow_parent() -> None:
    """Ctrl-C is the parent's to handle, and however the parent ends, so does this worker."""
    leave_terminal()

    def watch() -> None:
        parent = multiprocessing.parent_process()
        if parent:
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def cluster(address: str) -> Iterator[Pool]:
    """If a worker dies, the scheduler gives its task to another."""
    try:
        from distributed import Client
    except ImportError:
        raise InvalidInput("--scheduler needs dask.distributed; install opverify with its `cluster` extra") from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InvalidInput(f"--scheduler: cannot reach {address!r}: {error}") from None
    with client:
        yield Pool(client.get_executor(pure=False), lambda: sum(client.nthreads().values()))
