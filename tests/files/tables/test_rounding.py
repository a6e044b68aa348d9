import json
import random
from itertools import product

import pytest

from opverify import InvalidNodes
from opverify.files import read_nodes


def read(tmp_path, points, **options):
    (path := tmp_path / "nodes.json").write_text(json.dumps({"points": points}))
    return read_nodes(path, **options)


def triangle(write, steps=10):
    """A lattice in a triangle, whose long side passes through nodes."""
    return [[write(i / steps), write(j / steps)] for i, j in product(range(steps + 1), repeat=2) if i + j <= steps]


def test_decimals_that_are_exactly_on_the_hull_are_the_boundary(tmp_path):
    assert sum(read(tmp_path, triangle(float)).flags()) == 30


@pytest.mark.parametrize(
    ("points", "doubles"),
    [
        (triangle(float), True),
        (triangle(lambda t: f"{t * 2 / 3:.4f}", 7), False),
        (triangle(lambda t: t * 3 * 0.1), False),
        (triangle(lambda t: f"{t * 1.3:.5g}", 70), False),
        (triangle(lambda t: f"{t * 2 / 3:.6f}", 7), False),
        (triangle(lambda t: (t / 3 + 1000).hex(), 7), False),
        ([[*p, z] for p in triangle(float, 5) for z in (0, 1, 2)], True),
    ],
)
def test_a_node_a_rounding_error_inside_the_hull_is_not_taken_for_interior(tmp_path, points, doubles):
    with pytest.raises(InvalidNodes, match=r"rounding error keeps nodes? \d.*add `boundary`"):
        read(tmp_path, points, doubles=doubles)


def test_a_ratio_or_a_short_decimal_is_meant_exactly(tmp_path):
    assert not read(tmp_path, [[0, 0], [1, 0], [0, 1], [0.5, 0.499]]).flags()[3]
    assert not read(tmp_path, [[0, 0], [2, 0], [0, 2], [1, f"1/{10**30}"]]).flags()[3]


@pytest.mark.parametrize("seed", range(5))
def test_scattered_nodes_and_thin_lattices_are_not_suspected(tmp_path, seed):
    draw = random.Random(seed).random
    assert not all(read(tmp_path, [[draw(), draw()] for _ in range(500)]).flags())
    thin = [[10**seed + i, j / 1000] for i, j in product(range(4), repeat=2)]
    assert sum(read(tmp_path, thin).flags()) == 12
