"""Windows: the box that a cell is cut from. Corners are rounded to its size, so it should fit the cell closely."""

from typing import Any

import numpy as np

from opverify.fast.numerics.jit import Floats, inlined
from opverify.fast.numerics.pairs import entry, minus
from opverify.fast.targets.clipping import HIGH, LOW
from opverify.fast.targets.cutting import ORIGIN, PLACE, SITE, SIZE, SPAN, WeightedSites
from opverify.fast.targets.tree import CENTRE
from opverify.fast.targets.weight_bounds import CURVATURE, SLOPE

# The rows of a window: its middle, half its sides, and the sides of recent cells.
MIDDLE, HALF, USUAL, WINDOW_ROWS = range(4)
# A first window extends this many usual cells to each side.
GUESS = 5.0
# A cell is cut again if its window extends this many times its size to a side.
LOOSE = 32.0
# The same for a cell in a Newton step, which needs facets only to a part of the target's width.
LOOSE_IN_STEPS = 2.0**16
# A window fitted to a cell leaves this part of the last one, for the rounding of that, and of its own middle.
SPARE, MIDDLE_ERROR = 2.0**-40, 2.0**-51
# A cell is cut from a little more than its reach along a period, so that the rounding of that does not matter.
BEYOND_REACH = 1 + 2.0**-10
# Along each axis, no shift is longer than this many reaches.
LONGEST_SHIFT = 4.0


@inlined
def guess_window(diagram: WeightedSites, d: int, i: int, box: int, window: Floats) -> None:
    """Where the cell would be if the weights were equal to the bound of a box that holds its site."""
    weight_bound = diagram.weight_bounds[box]
    for k in range(d):
        x = diagram.tree.sites[0, i, k]
        offset = x - diagram.tree.boxes[box, CENTRE, k]
        window[MIDDLE, k] = x - weight_bound[SLOPE + k] / 2 - (1 - weight_bound[CURVATURE]) * offset
        window[HALF, k] = GUESS * window[USUAL, k]


@inlined
def whole_window(diagram: WeightedSites, d: int, i: int, window: Floats) -> None:
    for k in range(d):
        window[MIDDLE, k], window[HALF, k] = diagram.tree.sites[0, i, k], np.inf


@inlined
def open_window(diagram: WeightedSites, d: int, i: int, window: Floats, search_frame: Floats, box: Floats) -> Any:
    """Set the search frame and the box to the part of a window where the cell can be. Is there any?"""
    region, is_open = diagram.region, True
    for k in range(d):
        site, reach = entry(diagram.tree.sites, i, k), BEYOND_REACH * region.reaches[k]
        low = minus(site, (reach, 0.0)) if reach else entry(region.limits, LOW, k)
        high = minus(site, (-reach, 0.0)) if reach else entry(region.limits, HIGH, k)
        search_frame[ORIGIN, k] = origin = min(max(window[MIDDLE, k], low[0]), high[0])
        below, above, half = minus(low, (origin, 0.0))[0], minus(high, (origin, 0.0))[0], window[HALF, k]
        box[LOW, k], box[HIGH, k] = max(below, -half), min(above, half)
        search_frame[SITE, k] = (site[0] - origin) + site[1]
        search_frame[SPAN, k] = max(-box[LOW, k], box[HIGH, k])
        search_frame[PLACE, k], search_frame[SIZE, k] = site[0], abs(site[0]) + LONGEST_SHIFT * reach
        is_open &= box[LOW, k] < box[HIGH, k]
    return is_open


@inlined
def is_inside(window: Floats, d: int, box: Floats) -> Any:
    """Has the window cut nothing from the cell in a box?"""
    inside = True
    for k in range(d):
        inside &= max(-box[LOW, k], box[HIGH, k]) < window[HALF, k]
    return inside


@inlined
def tighten(window: Floats, d: int, search_frame: Floats, box: Floats, loose: float) -> Any:
    """Fit the window to the box around a cell. Was it looser than a factor?"""
    was_loose = False
    for k in range(d):
        size = box[HIGH, k] - box[LOW, k]
        window[MIDDLE, k] = search_frame[ORIGIN, k] + (box[LOW, k] + box[HIGH, k]) / 2
        window[HALF, k] = size + SPARE * search_frame[SPAN, k] + MIDDLE_ERROR * abs(window[MIDDLE, k])
        was_loose |= search_frame[SPAN, k] > loose * window[HALF, k]
    return was_loose
