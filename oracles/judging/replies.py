"""Reading an answer: lists of JSON as exact numbers, or a Violation that says what is wrong with their form."""

import math
from collections.abc import Sequence
from itertools import chain, starmap
from typing import Any

from opverify.oracles.outcomes import Reason, Violation
from opverify.reference import Rational
from opverify.reference.linear import Vector, rational


def number(entry: Any, node: int | None = None) -> Rational:
    is_finite = math.isfinite(entry) if isinstance(entry, float) else type(entry) is int
    if not is_finite:
        message = "the answer is not a finite number"
        raise Violation(message, kind="garbage", reason=Reason.NOT_FINITE, node=node, got=f"{entry!r:.80}")
    return rational(entry)


def numbers(answer: Any, count: int, wanted: Sequence[int] | None = None) -> dict[int, Rational]:
    """Of an answer with an entry for each of so many points, those that are wanted: all, unless told."""
    if not isinstance(answer, list):
        raise _misshapen("the answer is not a list of numbers", got=f"{answer!r:.80}")
    if len(answer) != count:
        raise _misshapen("the answer has the wrong length", expected=count, got=len(answer))
    wanted = range(count) if wanted is None else wanted
    chosen = [answer[i] for i in wanted]
    if set(map(type, chosen)) == {float} and math.isfinite(sum(chosen)):
        return dict(zip(wanted, starmap(Rational, map(float.as_integer_ratio, chosen)), strict=True))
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


def pairs(
    answer: Any, count: int, wanted: Sequence[int], *, with_walls: bool = False
) -> dict[int, dict[int, Rational]]:
    """Rows [i, j, number] as a number for each j of each i that is wanted. Rows of one pair add up."""
    found: dict[int, dict[int, Rational]] = {i: {} for i in wanted}
    neighbours = range(-1 if with_walls else 0, count)
    for row in rows(answer, 3):
        i, j = _index(row[0], range(count)), _index(row[1], neighbours)
        if i is None or j is None:
            raise Violation(
                f"the row {row!r:.80} does not begin with two indices of the {count} points", kind="garbage"
            )
        if i in found:
            found[i][j] = found[i].get(j, 0) + number(row[2], i)
    return found


def _index(entry: Any, allowed: range) -> int | None:
    """An index may be written as a float."""
    is_whole = type(entry) is int or (isinstance(entry, float) and entry.is_integer())
    return int(entry) if is_whole and int(entry) in allowed else None


def points(answer: Any, count: int, dim: int) -> list[Vector | None]:
    """A point for each of so many, or None for a null, or a row of nulls or NaNs."""
    if not isinstance(answer, list) or len(answer) != count:
        raise _misshapen(f"the answer is not a list of {count} rows", got=f"{answer!r:.80}")
    listed = rows([[None] * dim if _is_missing(row) else row for row in answer], dim)
    return [None if all(map(_is_missing, row)) else tuple(number(t, i) for t in row) for i, row in enumerate(listed)]


def _is_missing(entry: Any) -> bool:
    return entry is None or (isinstance(entry, float) and math.isnan(entry))


def _misshapen(message: str, *, got: object, expected: object = None) -> Violation:
    return Violation(message, kind="garbage", reason=Reason.WRONG_SHAPE, expected=expected, got=got)
