"""Formulas, against the same arithmetic in fractions."""

from fractions import Fraction

import numba
import numpy as np
import pytest

from opverify.fast.numerics.formulas import LANES, formula, gather
from opverify.fast.numerics.predicates import Compensated, determinant, estimate, product, total

ORDER = 3


@formula
def four_determinants(table, order: int, results):
    """Lane k takes the differences of rows 4k to 4k + order. The results are rows: value, bound, compensated value."""
    first, *rows = (gather(table, order, [4 * lane + k for lane in range(LANES)]) for k in range(order + 1))
    columns = [[Compensated.difference(row[k], first[k]) for row in rows] for k in range(order)]
    rounded = estimate([[entry.high for entry in column] for column in columns])
    for lane in range(LANES):
        results.set_row(lane, [rounded.value[lane], rounded.error[lane], total(determinant(columns))[lane]])


@numba.njit
def run(table, results):
    four_determinants(table, ORDER, results)


@pytest.mark.parametrize("flatness", [0, 20, 40, 52])
def test_each_lane_has_its_own_determinant_within_the_stated_bounds(flatness):
    random, results = np.random.default_rng(flatness), np.empty((LANES, 3))
    for _ in range(25):
        corners = random.uniform(-1, 1, (LANES, 4, ORDER)) ** 3
        corners[:, 3] = corners[:, :3].mean(axis=1) + corners[:, 3] * 2.0**-flatness
        run(corners.reshape(-1, ORDER), results)
        for (first, *rows), (value, bound, compensated) in zip(corners.tolist(), results.tolist(), strict=True):
            columns = [[Fraction(row[k]) - Fraction(first[k]) for row in rows] for k in range(ORDER)]
            (a, b, c), (p, q, r), (x, y, z) = columns
            exact = a * (q * z - r * y) - b * (p * z - r * x) + c * (p * y - q * x)
            terms = product(sum(map(abs, column)) for column in columns)
            assert abs(Fraction(value) - exact) <= bound < 2**-49 * terms
            assert abs(Fraction(compensated) - exact) <= abs(exact) / 2**53 + 64 * terms / 2**106


def test_a_formula_that_branches_on_a_value_is_refused():
    @formula
    def size(x):
        return x if x > 0 else -x

    with pytest.raises(TypeError, match="cannot branch on a value"):
        numba.njit(lambda x: size(x))(1.0)
