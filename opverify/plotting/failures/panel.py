"""One square of a picture: dots and lines in the plane, with a caption."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from opverify.reference import Rational
from opverify.reference.linear import ONE, Vector, dot

SIDE, MARGIN, CHARACTER_WIDTH, LINE_HEIGHT = 320, 36, 6.5, 13
# A shape that is longer than this many times its width is stretched to fill the panel.
MOST_SLENDER = 3
# A view of 3D from above and to one side, along no direction that a small lattice favours.
VIEW = ((Rational(43, 50), Rational(-51, 100), Rational(0)), (Rational(19, 100), Rational(8, 25), Rational(93, 100)))

Spot = tuple[float, float]
Segment = tuple[Vector, Vector]


@dataclass(frozen=True)
class Dot:
    """`name` is short, such as an index. `label` says more."""

    at: Vector
    styles: tuple[str, ...]
    name: str = ""
    label: str = ""


class Panel:
    """`dots` and `lines` are in the panel's own coordinates: from 0 to SIDE, with y downwards."""

    def __init__(self, caption: str, dots: Sequence[Dot], **lines: Iterable[Segment]) -> None:
        """Each keyword is a style, with its segments. Later ones are drawn on top."""
        segments = [(style, a, b) for style, some in lines.items() for a, b in some]
        places = [*(point.at for point in dots), *(end for _, *ends in segments for end in ends)]
        flat, is_stretched = _projected(places)
        spots = dict(zip(places, flat, strict=True))
        self.caption = f"{caption} The axes have different scales." if is_stretched else caption
        self.dots = [(spots[point.at], point) for point in dots]
        self.lines = [(style, spots[a], spots[b]) for style, a, b in segments]

    @property
    def labels(self) -> list[tuple[Spot, str]]:
        """Each as near its dot as it can be without covering a dot or another label, or leaving the panel."""
        placed: list[tuple[Spot, str]] = []
        for (x, y), point in self.dots[::-1]:
            if not point.label:
                continue
            half = _half_width(point.label)
            middle = min(max(x, half), SIDE - half)
            taken = [row for (other, row), text in placed if abs(other - middle) < half + _half_width(text)]
            taken += [row + 4 for (other, row), each in self.dots if each.label and abs(other - middle) < half + 4]
            outward = 1 if y > SIDE / 2 else -1
            rows = (y + 4 + side * step for step in range(LINE_HEIGHT, SIDE) for side in (outward, -outward))
            inside = (row for row in rows if LINE_HEIGHT <= row <= SIDE)
            free = (row for row in inside if all(abs(row - other) >= LINE_HEIGHT - 2 for other in taken))
            placed.append(((middle, round(next(free, y), 1)), point.label))
        return placed


def _half_width(text: str) -> float:
    return CHARACTER_WIDTH * len(text) / 2


def _projected(points: Sequence[Vector]) -> tuple[list[Spot], bool]:
    """Where each point is drawn, and whether the axes were stretched. This is exact, so no scale overflows."""
    extents = [extent for extent in _extents(points) if extent]
    is_stretched = bool(extents) and max(extents) > MOST_SLENDER * min(extents)
    flat = _in_unit_box(points, each_axis=is_stretched)
    if len(points[0]) == len(VIEW[0]):
        flat = _in_unit_box([tuple(dot(row, x) for row in VIEW) for x in flat], each_axis=False)
    inner = SIDE - 2 * MARGIN
    spots = [(round(MARGIN + inner * float(x), 1), round(SIDE - MARGIN - inner * float(y), 1)) for x, y in flat]
    return spots, is_stretched


def _extents(points: Sequence[Vector]) -> list[Rational]:
    return [max(axis) - min(axis) for axis in zip(*points, strict=True)]


def _in_unit_box(points: Sequence[Vector], *, each_axis: bool) -> list[Vector]:
    middles, extents = [(max(axis) + min(axis)) / 2 for axis in zip(*points, strict=True)], _extents(points)
    units = [(extent if each_axis else max(extents)) or ONE for extent in extents]
    return [tuple(ONE / 2 + (t - c) / unit for t, c, unit in zip(x, middles, units, strict=True)) for x in points]
