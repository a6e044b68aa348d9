"""What a run needs to know of a target: its corners, and its description in doubles."""

from collections.abc import Callable
from itertools import product
from typing import Any

from opverify.numerals import nearest_double
from opverify.reference import Rational, Target
from opverify.reference.linear import Vector


def corners_of(target: Target) -> list[Vector]:
    """Of a polytope, a box, or the period's cell as it was given."""
    if target.kind == "skew":
        return [target.given.point(counts) for counts in product((0, 1), repeat=target.dim)]
    if target.kind == "polytope":
        return list(map(tuple, target.description["vertices"]))
    return list(product(*zip(*target.description["box"], strict=True)))


def described(target: Target, number: Callable[[Rational], Any] = nearest_double) -> dict[str, Any]:
    """The plain dict that a request carries."""
    return {
        key: list(rows) if key == "periodic" else [list(map(number, row)) for row in rows]
        for key, rows in target.description.items()
    }


def in_doubles(target: Target) -> Target:
    """The target that its description in doubles defines. A polytope is defined by its half-spaces."""
    rounded = {key: rows for key, rows in described(target).items() if key != "vertices"}
    return target if all(rows == target.description[key] for key, rows in rounded.items()) else Target(rounded)


def moved(target: Target, factor: Rational, shift: Vector) -> Target:
    """The target under v -> factor·v + shift. A skew one has no place, and is only scaled."""
    given = target.description
    if target.kind == "polytope":
        walls = [(*a, factor * b + sum(s * t for s, t in zip(a, shift, strict=True))) for *a, b in target.halfspaces]
        return in_doubles(Target({"halfspaces": walls}))
    if target.kind == "skew":
        return in_doubles(Target({"basis": [[factor * t for t in row] for row in given["basis"]]}))
    box = [[factor * t + s for t, s in zip(corner, shift, strict=True)] for corner in given["box"]]
    return in_doubles(Target({**given, "box": box}))
