"""Problems and confirmations that the tests of the prover share."""

import json
import random
from itertools import product

from small import grid

from opverify.proofs import checker
from opverify.reference import Envelope, Nodes, Problem, Rational, is_subsolution, measures


def unit_masses(nodes):
    return Problem(nodes, [0] * len(nodes), [1] * len(nodes))


def rough_problem(seed, *counts):
    """Boundary data that is not convex, on flat sides, with about a third of the masses zero."""
    nodes, draw = grid(*counts), random.Random(seed).randint
    return Problem(nodes, [draw(0, 5) for _ in nodes.points], [Rational(draw(0, 2), 3) for _ in nodes.points])


def disk(steps):
    """A lattice inside rational points of the unit circle, each with a denominator of its own."""
    slopes = [Rational(k, steps) for k in range(-steps, steps)]
    arc = [((1 - t * t) / (1 + t * t), 2 * t / (1 + t * t)) for t in slopes]
    inside = [(x, y) for x, y in product(slopes, repeat=2) if x * x + y * y < (1 - Rational(1, steps)) ** 2]
    return Nodes([*inside, *arc, *((-x, -y) for x, y in arc)])


def confirm_bounds(problem, lower, upper):
    """By the plain reference: a subsolution and a supersolution, both with the boundary data."""
    assert is_subsolution(lower, problem)
    assert all(m <= problem.masses[i] for i, m in measures(upper).items())
    assert all(lower[i] == upper[i] == problem.values[i] for i, flag in enumerate(problem.nodes.boundary) if flag)


def confirm_geometry(geometry, u):
    envelope = Envelope(u)
    assert geometry.measures == measures(u)
    assert (geometry.envelope, geometry.contact) == (envelope.values, envelope.contact_set)
    assert geometry.convex == (envelope.contact_set == u.nodes.interior)


def check_within(document, bits):
    """The checker's answer, with this limit on the reuse of long numbers."""
    reader = checker.Reader(json.dumps(document).encode())
    reader.most_bits = bits
    return checker.check(reader)


def spy(monkeypatch, owner, name, replacement=None):
    """Patch a function, or only watch it. The list that is returned gets what each call returns or raises."""
    function, outcomes = replacement or getattr(owner, name), []

    def watched(*arguments, **options):
        try:
            outcomes.append(function(*arguments, **options))
        except Exception as error:
            outcomes.append(error)
            raise
        return outcomes[-1]

    monkeypatch.setattr(owner, name, watched)
    return outcomes
