"""One square of a picture: dots and lines in the plane, with a caption."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from opverify.reference import Rational
from opverify.reference.linear import ONE, Vector, dot

SIDE, MARGIN, CHARACTER_WIDTH, LINE_HEIGHT, DOT_RADIUS = 320, 36, 6.5, 12, 5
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

    def __init__(self, caption: str, dots: Sequence[Dot], legend: str = "", **lines: Iterable[Segment]) -> None:
        """The legend says how to read the labels. Each further keyword is a style and its segments, last on top."""
        segments = [(style, a, b) for style, some in lines.items() for a, b in some]
        places = [*(point.at for point in dots), *(end for _, *ends in segments for end in ends)]
        flat, is_stretched = _projected(places)
        spots = dict(zip(places, flat, strict=True))
        self.caption = f"{caption} The axes have different scales." if is_stretched else caption
        self.legend = legend if any(point.label for point in dots) else ""
        self.dots = [(spots[point.at], point) for point in dots]
        self.lines = [(style, spots[a], spots[b]) for style, a, b in segments]

    def placed(self, text_of: Callable[[Dot], str]) -> list[tuple[Spot, str]]:
        """The middle of each dot's text: as near the dot as it can be without covering a dot or another text."""
        labelled = [(spot, text_of(point)) for spot, point in self.dots[::-1] if text_of(point)]
        taken = [_Box(x, y, DOT_RADIUS, DOT_RADIUS) for (x, y), _ in labelled]
        placed = []
        for spot, text in labelled:
            boxes = list(_boxes_around(spot, CHARACTER_WIDTH * len(text) / 2))
            box = next((box for box in boxes if not any(map(box.meets, taken))), boxes[0])
            taken.append(box)
            placed.append(((round(box.x, 1), round(box.y, 1)), text))
        return placed


class _Box(NamedTuple):
    x: float
    y: float
    half_width: float
    half_height: float

    def meets(self, other: "_Box") -> bool:
        is_level = abs(self.y - other.y) < self.half_height + other.half_height
        return is_level and abs(self.x - other.x) < self.half_width + other.half_width


def _boxes_around(spot: Spot, half_width: float) -> Iterator[_Box]:
    """Places for a text within the panel, nearest first, and away from the middle if they can be."""
    x, y = spot
    right, down = (1 if t > SIDE / 2 else -1 for t in spot)
    for gap in range(DOT_RADIUS + 1, MARGIN, DOT_RADIUS):
        for across, along in ((0, 1), (1, 0), (-1, 0), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1)):
            middle = min(max(x + right * across * (half_width + gap), half_width), SIDE - half_width)
            yield _Box(middle, y + down * along * (LINE_HEIGHT / 2 + gap), half_width, LINE_HEIGHT / 2)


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
