"""Sites with weights, and their cells in a target: where |v - x_i|² - w_i is least.

That is the subdifferential of u_i = (|x_i|² - w_i) / 2 at x_i, cut by the target.
"""

from collections.abc import Iterable, Iterator, Mapping
from copy import copy
from itertools import count
from typing import Any

from opverify.errors import InvalidInput, InvalidNodes, name_nodes
from opverify.reference.linear import ZERO, Rational, Vector, abridged, add, dot, rational, square, sub, total, vector
from opverify.reference.polytope import Polytope
from opverify.reference.targets import Target


class CoincidentSites(InvalidNodes):
    """Two sites are at one place, or a whole period apart."""


class Sites:
    """Distinct points, inside the target or not, each with a weight. Without weights, all are 0."""

    def __init__(
        self, points: Iterable[Iterable[Any]], weights: Iterable[Any] | None, target: Target | Mapping[str, Any]
    ) -> None:
        self.target = target if isinstance(target, Target) else Target(target)
        self.dim = self.target.dim
        self.points = exact_points(points)
        if not self.points:
            raise InvalidNodes("there are no sites")
        ragged = [i for i, x in enumerate(self.points) if len(x) != self.dim]
        if ragged:
            raise InvalidNodes(
                f"{name_nodes(ragged, 'site')}: the number of coordinates is not the target's {self.dim}"
            )
        first: dict[Vector, int] = {}
        for i, x in enumerate(self.points):
            j = first.setdefault(self.target.wrap(x), i)
            if j != i:
                where = f"both at ({', '.join(map(str, x))})" if x == self.points[j] else "a whole period apart"
                raise CoincidentSites(f"sites {j} and {i} are {where}; remove one")
        self.weights = (ZERO,) * len(self) if weights is None else self._column(weights, "weight")

    def __repr__(self) -> str:
        return f"<Sites: {self.summary()}; weights {abridged(self.weights)}>"

    def summary(self) -> str:
        """How many sites there are, and in what, in a few words."""
        place = {"periodic": "periodic box", "skew": "periodic cell"}.get(self.target.kind, self.target.kind)
        return f"{len(self):,} {'site' if len(self) == 1 else 'sites'} in a {self.dim}D {place}"

    def __len__(self) -> int:
        return len(self.points)

    def with_weight(self, i: int, weight: Any) -> "Sites":
        """The same sites, with one weight changed."""
        sites = copy(self)
        sites.weights = (*self.weights[:i], rational(weight), *self.weights[i + 1 :])
        return sites

    def with_weights(self, weights: Iterable[Any]) -> "Sites":
        """The same sites, with other weights."""
        sites = copy(self)
        sites.weights = self._column(weights, "weight")
        return sites

    def shares(self, masses: Iterable[Any]) -> Vector:
        """A positive mass for each site, scaled so that they add up to the target's volume."""
        column = self._column(masses, "mass")
        empty = [i for i, mass in enumerate(column) if mass <= 0]
        if empty:
            raise InvalidNodes(f"the mass at {name_nodes(empty, 'site')} is not above 0; remove a site that has none")
        by_place = sorted(range(len(self)), key=self.points.__getitem__)  # any order is right; this one is quick
        factor = self.target.volume / total([column[i] for i in by_place])
        return tuple(factor * mass for mass in column)

    def _column(self, entries: Iterable[Any], what: str) -> Vector:
        column = tuple(_each(entries, rational, what))
        if len(column) != len(self):
            raise InvalidNodes(f"there are {len(self)} sites but {len(column)} {what} entries")
        return column


def exact_points(points: Iterable[Iterable[Any]]) -> tuple[Vector, ...]:
    """Points in rationals. An error names the site."""
    return tuple(_each(points, vector, "point"))


def _each(entries: Iterable[Any], read: Any, what: str) -> Iterator[Any]:
    for i, entry in enumerate(entries):
        try:
            yield read(entry)
        except (InvalidInput, TypeError) as error:
            fault = "is missing" if entry is None else f"is unfit: {error}"
            raise InvalidNodes(f"site {i}: the {what} {fault}") from None


def power_cell(sites: Sites, i: int) -> Polytope:
    """The cell of site i. With periods it is one piece about the site, and may reach past the period's own cell.

    The plane of site j has the label j, and those of its further images j + n, j + 2n, ... Walls are negative.

    Args:
        sites: The sites, with their weights and their target.
        i: The index of a site.

    Returns:
        A polytope, which may be flat or empty.

    Raises:
        InvalidNodes: If there is no site i.

    >>> cell = power_cell(Sites([(1, 1), (3, 1)], [2, 0], {"box": [(0, 0), (4, 2)]}), 0)
    >>> print(cell.measure, max(cell.facets))
    5 1
    """
    if not 0 <= i < len(sites):
        raise InvalidNodes(f"there is no site {i}")
    x, w, lattice, n = sites.points[i], sites.weights, sites.target.lattice, len(sites)
    cell = sites.target.room(x, range(i, i + n * len(lattice.steps), n))
    steps = {j: lattice.shortest(sub(x_j, x)) for j, x_j in enumerate(sites.points) if j != i}
    for j in sorted(steps, key=lambda j: square(steps[j])):  # any order is right; near first is quick
        cell = nearer(cell, j, x, add(x, steps[j]), w[i] - w[j])
    for j in steps if lattice.basis else ():
        cell = cut_by_images(cell, sites, i, j, add(x, steps[j]), count(j + n, n))
    return cell


def cut_by_images(cell: Polytope, sites: Sites, i: int, j: int, nearest: Vector, labels: Iterator[int]) -> Polytope:
    """Site i's cell, which the nearest image of site j has cut already, cut by all the others.

    A convex cell is clear of all the images of a site once each vertex is clear of the image nearest to it.
    """
    x, lead, done = sites.points[i], sites.weights[i] - sites.weights[j], {nearest}
    while not _out_of_reach(cell, x, square(sub(nearest, x)), lead):
        images = {add(v, sites.target.lattice.shortest(sub(sites.points[j], v))) for v in cell.vertices} - done
        if not images:
            break
        for y in sorted(images):
            cell = nearer(cell, next(labels), x, y, lead)
        done |= images
    return cell


def nearer(cell: Polytope, label: int, x: Vector, y: Vector, lead: Rational) -> Polytope:
    """The part of a cell where |v - x|² - lead <= |v - y|²."""
    step = sub(y, x)
    return cell.cut(label, step, (dot(step, add(x, y)) + lead) / 2)


def _out_of_reach(cell: Polytope, x: Vector, dd: Rational, lead: Rational) -> bool:
    """Is a cell within r of x safe from every site at least d from x? It is if d >= r and d² + lead > 2 r d."""
    rr = max((square(sub(v, x)) for v in cell.vertices), default=ZERO)
    return dd >= rr and dd + lead > 0 and (dd + lead) ** 2 > 4 * rr * dd


def volumes(sites: Sites) -> tuple[Rational, ...]:
    """The volume of each site's cell. They add up to the target's.

    Args:
        sites: The sites, with their weights and their target.

    Returns:
        A rational for each site.

    >>> print(*volumes(Sites([(0, 0), ("1/2", "1/2")], ["1/4", 0], {"basis": [(1, 0), (7, 1)]})))
    7/8 1/8
    """
    return tuple(power_cell(sites, i).measure for i in range(len(sites)))
