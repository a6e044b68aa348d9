"""The discrete Perron method (section 3.5): raise one node at a time, as far as its mass allows."""

from collections.abc import Iterator, Sequence
from typing import Any

from opverify.errors import InvalidInput, name_nodes
from opverify.reference.cells import measures, subdifferential
from opverify.reference.linear import ONE, Rational, dot, rational
from opverify.reference.nodes import NodalFunction, Problem


def holds_mass(u: NodalFunction, i: int, mass: Rational) -> bool:
    """Has node i a supporting plane, and a cell of at least this volume?"""
    cell = subdifferential(u, i)
    return cell.dimension >= 0 and cell.measure >= mass


def is_subsolution(u: NodalFunction, problem: Problem) -> bool:
    """Is u convex, at most g on the boundary, and of measure at least f_i inside? Then it is below the solution.

    Args:
        u: A function on the problem's nodes.
        problem: The boundary values g and the masses f_i.

    Returns:
        Whether all three hold.

    >>> from opverify.reference import Nodes
    >>> problem = Problem(Nodes([(0, 0), (1, 0), (0, 1), (-1, -1)]), [0] * 4, [1, 0, 0, 0])
    >>> is_subsolution(NodalFunction(problem.nodes, [-1, 0, 0, 0]), problem)
    True
    """
    return all(
        u[i] <= problem.values[i] if on_boundary else holds_mass(u, i, problem.masses[i])
        for i, on_boundary in enumerate(problem.nodes.boundary)
    )


def subsolution(problem: Problem) -> NodalFunction:
    """A start: g on the boundary, and inside a paraboloid a|x|²/2 + c that is steep enough and below g.

    Args:
        problem: Any problem.

    Returns:
        A subsolution of it.

    >>> from opverify.reference import Nodes
    >>> problem = Problem(Nodes([(0, 0), (1, 0), (0, 1), (-1, -1)]), [0] * 4, [1, 0, 0, 0])
    >>> is_subsolution(subsolution(problem), problem)
    True
    """
    nodes, g = problem.nodes, problem.values
    q = NodalFunction.sample(nodes, lambda x: dot(x, x) / 2)
    needed = max((problem.masses[i] / voronoi for i, voronoi in measures(q).items()), default=ONE)
    a = ONE
    while a**nodes.dim < needed:
        a *= 2
    while 0 < needed <= (a / 2) ** nodes.dim:
        a /= 2
    c = min(g[i] - a * q[i] for i in range(len(nodes)) if nodes.boundary[i])
    return NodalFunction(nodes, (g[i] if nodes.boundary[i] else a * q[i] + c for i in range(len(nodes))))


def raise_node(u: NodalFunction, i: int, mass: Rational, resolution: Rational) -> NodalFunction:
    """Raise node i by the largest multiple of the resolution that lets it hold its mass.

    The paper's step goes on to a root of a polynomial. Stopping just short keeps it rational, and a subsolution.
    """

    def raised(k: int) -> NodalFunction:
        return u.with_value(i, u[i] + k * resolution)

    low, high = 0, 1
    while holds_mass(raised(high), i, mass):
        low, high = high, 2 * high
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if holds_mass(raised(middle), i, mass) else (low, middle)
    return raised(low)


def perron(
    problem: Problem, *, resolution: Any, start: NodalFunction | None = None, order: Sequence[int] | None = None
) -> Iterator[NodalFunction]:
    """The start, then the iterate after each sweep, until no node can rise by the resolution.

    The iterates increase, and each is a subsolution. The last nears the solution as the resolution falls.

    Args:
        problem: Any problem.
        resolution: A positive number. Each step is a multiple of it.
        start: A subsolution; by default a paraboloid.
        order: The interior nodes, in the order of a sweep.

    Yields:
        Nodal functions.

    Raises:
        InvalidInput: If the resolution, the start or the order is not as above.

    >>> from opverify.reference import Nodes
    >>> nodes = Nodes([(0, 0), (1, 0), (0, 1), (-1, -1)])
    >>> *_, u = perron(Problem(nodes, [0] * 4, [1, 0, 0, 0]), resolution="1/1000")
    >>> print(u[0])  # the solution is -√2/3 = -0.4714...
    -59/125
    """
    step, nodes = rational(resolution), problem.nodes
    sweep = nodes.interior if order is None else order
    if step <= 0:
        raise InvalidInput(f"the resolution is {step}; it must be positive")
    wrong = sorted(set(sweep) ^ set(nodes.interior))
    if wrong:
        raise InvalidInput(f"{name_nodes(wrong)}: the order must list the interior nodes, and no others")
    if start is not None and not is_subsolution(start, problem):
        raise InvalidInput("the start is not a subsolution; leave it out to begin from a paraboloid")
    u = subsolution(problem) if start is None else start
    u = NodalFunction(nodes, (problem.values[i] if nodes.boundary[i] else u[i] for i in range(len(nodes))))
    previous = None
    while u.values != previous:
        yield u
        previous = u.values
        for i in sweep:
            u = raise_node(u, i, problem.masses[i], step)
