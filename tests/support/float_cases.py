"""Arrays for the float code, and the exact answers for them."""

import json
from fractions import Fraction

import numpy as np
from scipy import sparse

from opverify import fast, reference
from opverify.oracles.inputs.families import FAMILIES
from opverify.oracles.inputs.source import Source


def doubles(numbers):
    return np.array([np.nan if x is None else float(Fraction(x)) for x in numbers])


def read_case(path):
    """A case's points, boundary and values, and the file's whole document."""
    document = json.loads(path.read_text(), parse_float=Fraction)
    points = np.array([doubles(point) for point in document["points"]])
    return (points, np.array(document["boundary"]), doubles(document["values"])), document


def exactly(points, boundary, values):
    return reference.NodalFunction(reference.Nodes(points.tolist(), boundary.tolist()), values.tolist())


def exact_measures(*function):
    u = exactly(*function)
    return np.array([0.0 if flag else float(reference.measure(u, i)) for i, flag in enumerate(u.nodes.boundary)])


def exact_envelope(*function):
    return np.array([float(value) for value in reference.Envelope(exactly(*function)).values])


def drawn(family, dim, seeds=2, most=40):
    """Points, boundary and values from one of certify's families."""
    for size in FAMILIES[family].sizes[dim]:
        for seed in range(seeds if size <= most else 0):
            u = FAMILIES[family].draw(Source.seeded(f"fast/{size}/{seed}"), dim, size).u
            yield np.array(u.nodes.points, float), np.array(u.nodes.boundary), np.array(u.values, float)


def framed(inside):
    """Points and boundary: a simplex around the origin, and then the given interior points."""
    dim = inside.shape[1]
    points = np.vstack([np.eye(dim), -np.ones(dim), inside])
    return points, np.arange(len(points)) <= dim


def laplacian(points, boundary, values):
    """Minus the Jacobian of the measures, as a sparse matrix with empty rows at the boundary nodes."""
    i, j, entries = fast.jacobian(points, boundary, values).T
    links = sparse.csr_array((entries, (i.astype(int), j.astype(int))), shape=(len(points),) * 2)
    return sparse.csr_array(sparse.diags_array(links.sum(axis=1)) - links)
