"""The pool of threads. Work is divided by its size alone, so results never depend on the number of threads."""

import os
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from functools import lru_cache
from itertools import pairwise
from numbers import Integral
from typing import TypeVar

from opverify.cores import usable_cores
from opverify.errors import InvalidInput

Task = TypeVar("Task")
Result = TypeVar("Result")

VARIABLE = "OPVERIFY_THREADS"
# Handing a task to a thread costs about as much as a few hundred items of the cheapest loop.
SMALLEST_SHARE = 4096
MOST_SHARES = 16
# On Windows a wait without a limit does not end on Ctrl-C.
SECONDS_BETWEEN_SIGNALS = 0.1

_chosen: int | None = None


def set_threads(count: int | None) -> None:
    """Set the number of threads that the float code uses from now on. Results do not depend on it.

    Args:
        count: 1 or more. None restores the default: OPVERIFY_THREADS, or else every usable core.

    Raises:
        InvalidInput: If it is neither.

    >>> set_threads(1)
    >>> set_threads(None)
    """
    global _chosen
    if count is not None and not (isinstance(count, Integral) and count >= 1):
        raise InvalidInput(f"the number of threads must be a whole number, 1 or more, not {count!r}")
    _chosen = count


def thread_count() -> int:
    """How many threads the next call will use."""
    if _chosen is not None:
        return _chosen
    text = os.environ.get(VARIABLE, "").strip()
    if text:
        if not text.isdecimal() or int(text) < 1:
            raise InvalidInput(f"{VARIABLE} must be a whole number, 1 or more, not {text!r}")
        return int(text)
    return usable_cores()


@lru_cache(maxsize=1)
def _pool(threads: int, process: int) -> ThreadPoolExecutor:
    """The process is part of the key because a forked child inherits the pool without its threads."""
    return ThreadPoolExecutor(threads, thread_name_prefix="opverify")


def each(work: Callable[[Task], Result], tasks: Sequence[Task], *, only_wait: bool = False) -> list[Result]:
    """The results of independent tasks, in order.

    The calling thread works too, since waking one is slow. But it cannot see Ctrl-C while it is in a kernel, so for
    tasks that may be long it can `only_wait`.
    """
    if not only_wait and (len(tasks) == 1 or thread_count() == 1):
        return [work(task) for task in tasks]
    threads = thread_count()
    waiting, results = deque(enumerate(tasks)), {}

    def take_tasks() -> None:
        while True:
            try:
                k, task = waiting.popleft()
            except IndexError:
                return
            results[k] = work(task)

    count = min(threads, len(tasks)) - (0 if only_wait else 1)
    helpers = [_pool(threads, os.getpid()).submit(take_tasks) for _ in range(count)]
    try:
        if only_wait:
            while wait(helpers, SECONDS_BETWEEN_SIGNALS).not_done:
                pass
        else:
            take_tasks()
    finally:
        waiting.clear()
    for helper in helpers:
        if not helper.cancel():
            helper.result()
    return [results[k] for k in range(len(tasks))]


def shares(count: int) -> list[tuple[int, int]]:
    """Ranges that together cover `range(count)`."""
    parts = min(count // SMALLEST_SHARE // 2 * 2, MOST_SHARES) or 1
    return list(pairwise(count * k // parts for k in range(parts + 1)))


def in_shares(work: Callable[..., Result], count: int, *arguments: object) -> list[Result]:
    """Call `work(*arguments, start, stop)` on each share of `range(count)`."""
    if count < 2 * SMALLEST_SHARE:
        return [work(*arguments, 0, count)]
    return each(lambda share: work(*arguments, *share), shares(count))


def on_threads(work: Callable[..., Result], count: int, *arguments: object, least: int = 1) -> list[Result]:
    """Call `work(*arguments, first, last)` on ranges that cover `range(count)`: one a thread, each at `least` so long.

    This is for work so quick that handing it out in shares would take longer. No result may depend on the ranges.
    """
    parts = min(thread_count(), count // least) if count >= 2 * least else 1
    if parts == 1:
        return [work(*arguments, 0, count)]
    return each(lambda k: work(*arguments, count * k // parts, count * (k + 1) // parts), range(parts))
