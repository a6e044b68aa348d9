"""A user's Python function as one from an (m, d) array of points to (m,), however it takes its arguments."""

import inspect
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from opverify.errors import InvalidInput
from opverify.problems.points import Array, show_point

PROBES = 5  # points; neither this nor one fewer is a dimension, so that shapes tell rows from columns
AGREEMENT = 1e-5  # between two calls at one point: vectorised loops may round differently, even in single precision
FORMS = "it should map an (m, d) array of points to m numbers, or take the coordinates x, y and in 3D z"


def argument_count(function: Callable[..., Any]) -> int | None:
    """How many arguments it needs, if it says."""
    if isinstance(function, np.vectorize):
        return argument_count(function.pyfunc)
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    positional = [p for p in parameters if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)]
    return sum(p.default is p.empty for p in positional) or None


class PointFunction:
    """It is called with all the points at once if it can take them, and otherwise with one at a time.

    >>> import math
    >>> forms = [lambda p: p[:, 0] * p[:, 1], lambda x, y: x * y, lambda p: math.prod(p), lambda p: 6]
    >>> [PointFunction(form, 2, "f")(np.array([2.0]), np.array([3.0])).tolist() for form in forms]
    [[6.0], [6.0], [6.0], [6.0]]
    """

    def __init__(self, function: Callable[..., Any], dim: int, name: str) -> None:
        self.function, self.name = function, name
        count = argument_count(function)
        if count not in (None, 1, dim):
            raise InvalidInput(f"{name} takes {count} arguments, and the domain is in {dim}D; {FORMS}")
        of_points: list[Callable[[Array], Any]] = [function, lambda p: function(p.T), self._one_by_one(function)]
        of_axes = [lambda p: function(*p.T), self._one_by_one(lambda point: function(*point))]
        self._ways = {1: of_points, dim: of_axes}.get(count or 0, of_points + of_axes)
        self._way: Callable[[Array], Any] | None = None

    def __call__(self, *axes: Array) -> Array:
        points = np.column_stack(axes)
        self._way = self._way or self._choose(points[np.linspace(0, len(points) - 1, PROBES).astype(int)])
        try:
            return _numbers(self._way, points)
        except Exception as error:
            raise InvalidInput(f"{self.name} failed near {show_point(points[0])}: {_reason(error)}") from error

    def _choose(self, probes: Array) -> Callable[[Array], Any]:
        """A way that gives one number for each point, which does not depend on the other points."""
        errors = []
        for way in self._ways:
            try:
                whole, fewer = _numbers(way, probes), _numbers(way, probes[1:])
                scale = np.abs(whole[np.isfinite(whole)]).max(initial=0)
                if not np.allclose(whole[1:], fewer, AGREEMENT, AGREEMENT * scale, equal_nan=True):
                    raise ValueError("its value at a point changes from one call to the next")
                return way
            except Exception as error:
                errors.append(error)
        whole_reason, single_reason = _reason(errors[0]), _reason(errors[-1])
        reasons = f"With an array, {whole_reason}. With one point, {single_reason}"
        reasons = whole_reason if whole_reason == single_reason else reasons
        raise InvalidInput(f"{self.name} cannot be evaluated; {FORMS}. {reasons}") from errors[0]

    def _one_by_one(self, function: Callable[[Array], Any]) -> Callable[[Array], Any]:
        def each(points: Array) -> list[Any]:
            values, errors = [], []
            for point in points:
                try:
                    values.append(function(point))
                except (ArithmeticError, ValueError) as error:  # where numpy gives NaN, `math` raises these
                    values.append(np.nan)
                    errors.append(error)
            if self._way is None and len(errors) == len(points):
                raise errors[0]
            return values

        return each


def _numbers(way: Callable[[Array], Any], points: Array) -> Array:
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        values = np.asarray(way(points.copy()))
    if values.dtype.kind not in "biufcO" or (values.dtype == object and any(v is None for v in values.flat)):
        raise TypeError(f"it returned {values.flat[0]!r}, not a number")
    if values.size != len(points) or np.squeeze(values).ndim > 1:
        raise ValueError(f"it returned the shape {values.shape} for {len(points)} points")
    values = np.where(values.imag == 0, values.real, np.nan) if values.dtype.kind == "c" else values
    return values.astype(float).reshape(-1)


def _reason(error: Exception) -> str:
    return f"{type(error).__name__}: {error}"
