"""A rectangle of area 6 and a box of volume 24, each with one interior node, to be written in every mesh format."""

from contextlib import suppress
from itertools import combinations, permutations, product
from random import Random

import numpy as np

from opverify import InvalidInput
from opverify.problems.domains.imported import read_mesh

RECTANGLE = np.array([(x, 1.5 * y) for y, x in product(range(3), repeat=2)])
QUADS = np.array([0, 1, 3, 4])[:, None] + [0, 1, 4, 3]
TRIANGLES = np.concatenate([QUADS[:, :3], QUADS[:, [0, 2, 3]]])
FLAT = np.pad(RECTANGLE, ((0, 0), (0, 1)))
BOX = np.array([(*x, 2 * z) for z in range(3) for x in RECTANGLE])
HEXAHEDRA = np.concatenate([np.hstack([QUADS, QUADS + 9]) + 9 * z for z in range(2)])
WEDGES = np.concatenate([np.hstack([TRIANGLES, TRIANGLES + 9]) + 9 * z for z in range(2)])
TETRAHEDRA = np.array([np.cumsum([first, *steps]) for first in HEXAHEDRA[:, 0] for steps in permutations((1, 3, 9))])
SIMPLICES = {2: (RECTANGLE, TRIANGLES), 3: (BOX, TETRAHEDRA)}
VOLUMES = {2: 6, 3: 24}


def quadratic(points, simplices):
    """The same cells, with a node in the middle of each edge."""
    middles = points[simplices[:, list(combinations(range(simplices.shape[1]), 2))]].mean(axis=2)
    added = len(points) + np.arange(middles[..., 0].size).reshape(len(simplices), -1)
    return np.vstack([points, middles.reshape(-1, points.shape[1])]), np.hstack([simplices, added])


def padded(cells, size):
    """Cells of a higher order, whose further nodes do not matter."""
    return np.pad(cells, ((0, 0), (0, size - cells.shape[1])), mode="edge")


def listed(table, *, first=None, after="", separator=" "):
    """A line for each row, numbered if the first number is given."""
    rows = [row if first is None else [first + i, *row] for i, row in enumerate(np.asarray(table).tolist())]
    return "".join(separator.join(map(str, row)) + after + "\n" for row in rows)


def mesh_in(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_mesh(path)


def volume_in(path, content):
    return round(float(mesh_in(path, content).volumes.sum()), 9)


def survives_damage(path, content):
    """Cut short or with a slip anywhere, a file gives a mesh or our error."""
    random = Random(0)
    for _ in range(150):
        at = random.randrange(len(content))
        slip = random.choice([b"", b"-", b"9" * 12, b"\n", b" ", b".5", b"x", b"\xff", b"nan", b",", b"0"])
        with suppress(InvalidInput):
            mesh_in(path, content[:at] + slip + content[at + random.choice([0, 1, 1, 5, len(content)]) :])
