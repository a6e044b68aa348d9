"""One input to a check: a nodal function, or weighted sites in a target.

The two are one geometry: a cell is an intersection of half-spaces. `Instance` is what they have in common, and all
that a run needs to know of either.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

from gmpy2 import mpfr, root

from opverify.numerals import nearest_double
from opverify.oracles.inputs import regions
from opverify.reference import NodalFunction, Nodes, Problem, Rational, Sites, Target
from opverify.reference.linear import ZERO, Vector, dot, scale, square, sub, vector


class Instance(ABC):
    """Points with a value at each, and whatever else a check needs. A check reads nothing but its instance.

    Attributes:
        columns: More numbers for each point, such as a second function or masses. They go wherever their point goes.
        parameters: Numbers for the whole, such as a Hessian row by row. They are saved, and never shrunk.
        labels: Words for the whole, such as a problem's name. The same holds for them.
        noun: What one of its points is called.
        quantity: What the size of one of its cells is called.
        value_name: What one of its values is called.
    """

    of_sites: ClassVar[bool]
    noun: ClassVar[str]
    quantity: ClassVar[str]
    value_name: ClassVar[str]
    __dataclass_fields__: ClassVar[dict[str, Any]]  # each subclass is a dataclass, so `replace` takes it

    columns: Mapping[str, Vector]
    parameters: Mapping[str, Vector]
    labels: Mapping[str, str]

    @property
    @abstractmethod
    def points(self) -> tuple[Vector, ...]: ...

    @property
    @abstractmethod
    def values(self) -> Vector:
        """The nodal values, or the weights."""

    @property
    @abstractmethod
    def boundary(self) -> tuple[bool, ...]: ...

    @property
    @abstractmethod
    def interior(self) -> tuple[int, ...]:
        """The points that have a cell to measure."""

    @property
    @abstractmethod
    def target(self) -> Target | None: ...

    @abstractmethod
    def only(self, kept: Sequence[int]) -> Self:
        """These points alone, in this order. Raises InvalidInput if they are no valid input."""

    @abstractmethod
    def at(self, points: Iterable[Vector]) -> Self:
        """The same numbers at other points. Raises InvalidInput if they are no valid input."""

    @abstractmethod
    def with_values(self, values: Iterable[Any]) -> Self: ...

    @abstractmethod
    def fields(self) -> dict[str, Any]:
        """Its exact data, under the keys that requests and files use. `masses` is None if it has none."""

    @property
    @abstractmethod
    def exact(self) -> NodalFunction | Sites:
        """The reference's object that it holds."""

    @property
    @abstractmethod
    def heights(self) -> Vector:
        """The function whose subdifferentials are the cells: the values, or (|x|² - w) / 2."""

    @abstractmethod
    def with_heights(self, heights: Iterable[Rational]) -> Self: ...

    @abstractmethod
    def half_space(self, i: int, j: int) -> tuple[Vector, Rational]:
        """The normal and offset with which point j cuts the cell of i. The normal is the step to its nearest image."""

    @abstractmethod
    def enlarged(self, factor: Rational) -> Self:
        """With all its cells this many times as wide: by steeper values, or by a larger target."""

    @property
    @abstractmethod
    def side(self) -> Rational:
        """A length for its domain: the greatest extent of the nodes, or the side of a cube as large as the target."""

    @property
    @abstractmethod
    def value_scale(self) -> Rational:
        """What an error in its values is a part of."""

    @property
    @abstractmethod
    def unknowns(self) -> int:
        """How many numbers a solver must find."""

    @property
    def dim(self) -> int:
        return len(self.points[0])

    @property
    def size(self) -> int:
        return len(self.points)

    @property
    def masses(self) -> Vector | None:
        return self.columns.get("masses")

    def with_columns(self, **columns: Vector) -> Self:
        """The same, with these columns added or replaced."""
        return replace(self, columns={**self.columns, **columns})

    def with_numbers(self, change: Callable[[Vector], Sequence[Rational]]) -> Self:
        """The same points, with the values and each column changed alike."""
        columns = {name: tuple(change(column)) for name, column in self.columns.items()}
        return replace(self.with_values(change(self.values)), columns=columns)

    def bare(self) -> Self:
        """The points and their values, and nothing else."""
        return replace(self, columns={}, parameters={}, labels={})

    def _with_masses_enlarged(self, factor: Rational) -> Self:
        return self.with_columns(masses=scale(factor**self.dim, self.masses)) if self.masses else self

    def _columns_at(self, kept: Sequence[int]) -> dict[str, Vector]:
        return {name: tuple(column[i] for i in kept) for name, column in self.columns.items()}


@dataclass(frozen=True)
class Case(Instance):
    """A nodal function."""

    of_sites: ClassVar[bool] = False
    noun: ClassVar[str] = "node"
    quantity: ClassVar[str] = "measure"
    value_name: ClassVar[str] = "value"

    u: NodalFunction
    columns: Mapping[str, Vector] = field(default_factory=dict)
    parameters: Mapping[str, Vector] = field(default_factory=dict)
    labels: Mapping[str, str] = field(default_factory=dict)

    @property
    def nodes(self) -> Nodes:
        return self.u.nodes

    @property
    def points(self) -> tuple[Vector, ...]:
        return self.nodes.points

    @property
    def values(self) -> Vector:
        return self.u.values

    @property
    def boundary(self) -> tuple[bool, ...]:
        return self.nodes.boundary

    @property
    def interior(self) -> tuple[int, ...]:
        return self.nodes.interior

    @property
    def target(self) -> None:
        return None

    def function(self, column: str) -> NodalFunction:
        return NodalFunction(self.nodes, self.columns[column])

    def as_problem(self, masses: Iterable[Any]) -> Self:
        """Its boundary values with these masses. Values inside, and masses on the boundary, become 0."""
        problem = Problem(self.nodes, self.values, masses)
        return self.with_values(problem.values).with_columns(masses=problem.masses)

    def on(self, nodes: Nodes, kept: Sequence[int]) -> Self:
        """The same numbers on other nodes: new node k takes those of old node kept[k]."""
        return replace(self, u=NodalFunction(nodes, (self.u[i] for i in kept)), columns=self._columns_at(kept))

    def only(self, kept: Sequence[int]) -> Self:
        return self.on(Nodes((self.points[i] for i in kept), (self.boundary[i] for i in kept)), kept)

    def reordered(self, order: Sequence[int]) -> Self:
        return self.only(order)

    def at(self, points: Iterable[Vector]) -> Self:
        return replace(self, u=NodalFunction(Nodes(points, self.boundary), self.values))

    def with_values(self, values: Iterable[Any]) -> Self:
        return replace(self, u=NodalFunction(self.nodes, values))

    def fields(self) -> dict[str, Any]:
        return {"points": self.points, "boundary": self.boundary, "values": self.values, "masses": self.masses}

    @property
    def exact(self) -> NodalFunction:
        return self.u

    @property
    def heights(self) -> Vector:
        return self.values

    def with_heights(self, heights: Iterable[Rational]) -> Self:
        return self.with_values(heights)

    def half_space(self, i: int, j: int) -> tuple[Vector, Rational]:
        return sub(self.points[j], self.points[i]), self.u[j] - self.u[i]

    def enlarged(self, factor: Rational) -> Self:
        return self.with_values(scale(factor, self.values))._with_masses_enlarged(factor)

    @property
    def side(self) -> Rational:
        return Rational(max(max(axis) - min(axis) for axis in zip(*self.points, strict=True)))

    @property
    def value_scale(self) -> Rational:
        return max(self.values) - min(self.values)

    @property
    def unknowns(self) -> int:
        return len(self.interior)


@dataclass(frozen=True)
class SiteCase(Instance):
    """Sites in a target. Their values are their weights, and none is boundary."""

    of_sites: ClassVar[bool] = True
    noun: ClassVar[str] = "site"
    quantity: ClassVar[str] = "volume"
    value_name: ClassVar[str] = "weight"

    sites: Sites
    columns: Mapping[str, Vector] = field(default_factory=dict)
    parameters: Mapping[str, Vector] = field(default_factory=dict)
    labels: Mapping[str, str] = field(default_factory=dict)

    @property
    def points(self) -> tuple[Vector, ...]:
        return self.sites.points

    @property
    def values(self) -> Vector:
        return self.sites.weights

    @property
    def boundary(self) -> tuple[bool, ...]:
        return (False,) * self.size

    @property
    def interior(self) -> tuple[int, ...]:
        return tuple(range(self.size))

    @property
    def target(self) -> Target:
        return self.sites.target

    def only(self, kept: Sequence[int]) -> Self:
        sites = Sites((self.points[i] for i in kept), (self.values[i] for i in kept), self.target)
        return replace(self, sites=sites, columns=self._columns_at(kept))

    def at(self, points: Iterable[Vector], target: Target | None = None) -> Self:
        """The same numbers at other points, or in another target."""
        return replace(self, sites=Sites(points, self.values, target or self.target))

    def with_values(self, values: Iterable[Any]) -> Self:
        return replace(self, sites=self.sites.with_weights(values))

    def fields(self) -> dict[str, Any]:
        return {"points": self.points, "weights": self.values, "masses": self.masses, "target": self.target}

    @property
    def exact(self) -> Sites:
        return self.sites

    @property
    def heights(self) -> Vector:
        return tuple((square(x) - w) / 2 for x, w in zip(self.points, self.values, strict=True))

    def with_heights(self, heights: Iterable[Rational]) -> Self:
        return self.with_values(square(x) - 2 * u for x, u in zip(self.points, heights, strict=True))

    def half_space(self, i: int, j: int) -> tuple[Vector, Rational]:
        step = self.target.lattice.shortest(sub(self.points[j], self.points[i]))
        return step, dot(step, self.points[i]) + (square(step) + self.values[i] - self.values[j]) / 2

    def enlarged(self, factor: Rational) -> Self:
        points = [vector(map(nearest_double, scale(factor, x))) for x in self.points]
        larger = self.at(points, regions.moved(self.target, factor, (ZERO,) * self.dim))
        return larger.with_values(scale(factor**2, self.values))._with_masses_enlarged(factor)

    @property
    def side(self) -> Rational:
        return Rational(root(mpfr(self.target.volume), self.dim))

    @property
    def value_scale(self) -> Rational:
        return max(self.values) - min(self.values) + self.side**2

    @property
    def unknowns(self) -> int:
        """Weights are known only up to a constant."""
        return self.size - 1


AnyCase = Case | SiteCase


def instance_of(exact: NodalFunction | Sites, columns: Mapping[str, Vector] | None = None) -> AnyCase:
    """The instance that holds one of the reference's objects."""
    return SiteCase(exact, columns or {}) if isinstance(exact, Sites) else Case(exact, columns or {})


def case_of(request: Mapping[str, Any]) -> AnyCase:
    """What a request says, as exact numbers. The values of f stand in for masses."""
    masses = request.get("masses", request.get("f"))
    columns = {} if masses is None else {"masses": vector(masses)}
    if "target" in request:
        return SiteCase(Sites(request["points"], request.get("weights"), request["target"]), columns)
    return Case(NodalFunction(Nodes(request["points"], request["boundary"]), request["values"]), columns)
