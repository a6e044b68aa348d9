"""Independent choices, combined so that every two of them meet in some case."""

from collections.abc import Collection, Mapping
from itertools import combinations, count, product

Factors = Mapping[str, Collection[str]]
"""Each thing that is chosen, and its options."""
Pair = tuple[tuple[str, str], tuple[str, str]]


def order_of(factors: Factors) -> int:
    """The least prime p that is at least the number of factors, and of each one's options. All pairs take p² rows."""
    least = max(len(factors), *map(len, factors.values()))
    return next(p for p in count(max(least, 2)) if all(p % k for k in range(2, p)))


def row(factors: Factors, turn: int) -> dict[str, str]:
    """A row of Bose's orthogonal array: factor k takes option a + kb modulo p, and two such equations fix a and b.

    A lap is p rows for each option of the first factor, and holds all its pairs: if it has p, all the others' too.
    Each further lap shifts the columns, which gives other triples.

    >>> factors = {"x": "abc", "y": "de", "z": "fg"}
    >>> {pair for turn in range(9) for pair in pairs_in(row(factors, turn))} == all_pairs(factors)
    True
    """
    p, first = order_of(factors), len(next(iter(factors.values())))
    lap, a, b = turn // (first * p), turn % first, (turn // first + turn % first) % p
    return {
        name: list(options)[(a + k * b + k * k * lap) % p % len(options)]
        for k, (name, options) in enumerate(factors.items())
    }


def pairs_in(choices: Mapping[str, str]) -> set[Pair]:
    return set(combinations(sorted(choices.items()), 2))


def all_pairs(factors: Factors) -> set[Pair]:
    columns = ([(name, option) for option in factors[name]] for name in sorted(factors))
    return {pair for first, second in combinations(columns, 2) for pair in product(first, second)}
