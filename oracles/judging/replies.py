"""Reading an answer: lists of JSON as exact numbers, or a Violation that says what is wrong with their form."""

import math
from collections.abc import Sequence
from itertools import chain
from typing import Any

from opverify.oracles.outcomes import Reason, Violation
from opverify.reference import Rational


def number(entry: Any, node: int | None = None) -> Rational:
    is_finite = math.isfinite(entry) if isinstance(entry, float) else type(entry) is int
    if not is_finite:
        message = "the answer is not a finite number"
        raise Violation(message, kind="garbage", reason=Reason.NOT_FINITE, node=node, got=f"{entry!r:.80}")
    return Rational(entry)


def numbers(answer: Any, count: int, wanted: Sequence[int] | None = None) -> dict[int, Rational]:
    """Of an answer with an entry for each of so many points, those that are wanted: all, unless told."""
    if not isinstance(answer, list):
        raise _misshapen("the answer is not a list of numbers", got=f"{answer!r:.80}")
    if len(answer) != count:
        raise _misshapen("the answer has the wrong length", expected=count, got=len(answer))
    wanted = range(count) if wanted is None else wanted
    chosen = [answer[i] for i in wanted]
    if set(map(type, chosen)) == {float} and math.isfinite(sum(chosen)):
        return dict(zip(wanted, map(Rational, chosen), strict=True))
    return {i: number(answer[i], i) for i in wanted}


def rows(answer: Any, width: int) -> list[list[Any]]:
    if not isinstance(answer, list) or any(not isinstance(row, list) or len(row) != width for row in answer):
        raise _misshapen(f"the answer is not a list of rows of {width}", got=f"{answer!r:.80}")
    return answer


def simplices(answer: Any, dim: int, count: int) -> list[tuple[int, ...]]:
    """Rows of indices of so many nodes. An index may be written as a float."""
    listed = rows(answer, dim + 1)
    entries = list(chain.from_iterable(listed))
    is_plainly_right = set(map(type, entries)) == {int} and 0 <= min(entries) <= max(entries) < count
    if not is_plainly_right:
        for row in listed:
            if any(isinstance(j, bool) or j not in range(count) for j in row):
                raise Violation(f"the simplex {row!r:.80} is not a list of node indices", kind="garbage")
    return [tuple(map(int, row)) for row in listed]


def _misshapen(message: str, *, got: object, expected: object = None) -> Violation:
    return Violation(message, kind="garbage", reason=Reason.WRONG_SHAPE, expected=expected, got=got)
