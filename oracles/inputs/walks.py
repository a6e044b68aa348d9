"""From one case to many: each has one value lower, or one weight higher, than the last, and few cells that differ.

Those few are all that is computed again. The steps aim at ties, where a cell gains a neighbour or vanishes: they stop
short of one, land on it as nearly as doubles can, or go past it. After a few steps a walk starts again from its case,
since one that went on would empty most of the cells.
"""

import math
from collections.abc import Iterator
from itertools import count

from opverify.oracles.inputs.case import AnyCase, Case, SiteCase
from opverify.oracles.inputs.recent import cells_of, geometry_of
from opverify.oracles.inputs.source import MANTISSA, Source
from opverify.proofs.cells.lowering import LowerHull
from opverify.proofs.cells.raising import RaisedCells
from opverify.reference import Rational, rational
from opverify.reference.linear import ONE, ZERO, square, sub

STEPS_FROM_THE_START = 8
# A small part of the way to a tie is at least 2^-FINEST of it, which reaches below one ulp.
FINEST = 54
# A step that rounds to nothing is made one ulp long. Near 0, that is the ulp of this part of the values' scale.
NEAR_ZERO = 2.0**-50


def walk(case: AnyCase, source: Source, *, keeps_cells: bool) -> Iterator[AnyCase]:
    """The cases that follow from this one's values. If it `keeps_cells`, its steps stop well short of their ties.

    There are none under a period in 3D, where one cell alone takes about as long to find as all do together.
    """
    if isinstance(case, Case):
        steps: Iterator[AnyCase] = _lowering(case, source, keeps_cells)
    elif case.dim == 2 or not case.target.periods:
        steps = _raising(case, source, keeps_cells)
    else:
        return
    seen = set()
    for step in steps:
        if step.values not in seen:
            seen.add(step.values)
            yield step


def _part_of_the_way(source: Source, stops_short: bool) -> Rational:
    tiny, some = Rational(1, 2 ** source.integer(2, FINEST)), Rational(source.integer(1, MANTISSA - 1), MANTISSA)
    return source.choice([tiny, some / 2] if stops_short else [tiny, some, 1 - tiny, ONE, 1 + tiny, 1 + 2 * some])


def _moved(value: Rational, step: Rational, scale: Rational) -> Rational:
    """The double that is nearest to value + step, and is not the value."""
    least = rational(math.ulp(max(abs(float(value)), NEAR_ZERO * float(scale))))
    return rational(float(value + (max(step, least) if step > 0 else min(step, -least))))


def _lowering(case: Case, source: Source, keeps_cells: bool) -> Iterator[Case]:
    first, scale = LowerHull.of(case.u, geometry_of(case.u)), case.value_scale or ONE
    for step in count():
        if step % STEPS_FROM_THE_START == 0:
            u, geometry = case.u, first
        i = source.choice(source.choice([case.interior, range(case.size)]))
        ties = geometry.levels_around(source.choice(geometry.neighbours(i)), i)
        levels = [level for level in ties if level < u[i]]
        way = u[i] - max(levels) if levels else scale / case.size
        u = u.with_value(i, _moved(u[i], -min(way, scale) * _part_of_the_way(source, keeps_cells), scale))
        geometry = geometry.lowered(i, u[i])
        geometry_of.keep(u, geometry)
        yield Case(u, labels=case.labels)


def _raising(case: SiteCase, source: Source, keeps_cells: bool) -> Iterator[SiteCase]:
    known, scale = cells_of(case.sites), case.value_scale
    first = known if isinstance(known, RaisedCells) else RaisedCells.of(case.sites)
    for step in count():
        if step % STEPS_FROM_THE_START == 0:
            cells = first
        i = source.integer(0, case.size - 1)
        way = min([*_ways_to_vertices(cells, i, source.integer(0, case.size - 1)), scale / case.size / 4])
        empty = cells.volumes.count(ZERO)
        cells = cells.raised(i, _moved(cells.sites.weights[i], way * _part_of_the_way(source, keeps_cells), scale))
        if keeps_cells and cells.volumes.count(ZERO) > empty:
            return
        cells_of.keep(cells.sites, cells)
        yield SiteCase(cells.sites, labels=case.labels)


def _ways_to_vertices(cells: RaisedCells, i: int, j: int) -> list[Rational]:
    """By how much the weight of site i must rise for its cell to reach each vertex of site j's."""
    sites, ways = cells.sites, []
    for v in cells.cells[j].vertices:
        own = square(sites.target.lattice.shortest(sub(sites.points[i], v))) - sites.weights[i]
        ways.append(own - square(sub(sites.points[j], v)) + sites.weights[j])
    return [way for way in ways if way > 0]
