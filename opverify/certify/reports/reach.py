"""How far a run got with each op: the largest input, and the pairs of choices that met."""

from typing import Any

from opverify.certify.results import Report
from opverify.oracles.inputs.pairs import Pair, all_pairs


def reach(report: Report) -> list[dict[str, Any]]:
    """A row for each op and dimension in which a case passed."""
    rows = (_row(report, op, dim) for op in report.declared.ops for dim in report.declared.dims)
    return [row for row in rows if row["largest"]]


def _row(report: Report, op: str, dim: int) -> dict[str, Any]:
    own = [(check, tally) for check, tally in report.tallies if op in check.needs and tally.dim == dim]
    needs = report.declared.for_ops([op]).needs
    wanted, met = set[Pair](), set[Pair]()
    for check, tally in own:
        for family in check.families:
            if tally.pairs and family.factors and family.name == tally.family:
                wanted |= all_pairs(family.factors(needs))
                met |= tally.pairs
    return {
        "op": op,
        "dim": dim,
        "largest": max((tally.largest for _, tally in own), default=0),
        "factors": sorted({name for pair in wanted for name, _ in pair}),
        "pairs": len(wanted),
        "pairs_met": len(wanted & met),
    }


def sizes_in_words(rows: list[dict[str, Any]]) -> str:
    """The ops that got equally far, together.

    >>> rows = [("measures", 2, 70225), ("measures", 3, 13824), ("solve", 2, 4970), ("mesh", 2, 4970)]
    >>> sizes_in_words([dict(zip(("op", "dim", "largest"), row)) for row in rows])
    'measures 70225 in 2D, 13824 in 3D; solve, mesh 4970 in 2D'
    """
    groups: dict[str, list[str]] = {}
    for op in dict.fromkeys(row["op"] for row in rows):
        sizes = ", ".join(f"{row['largest']} in {row['dim']}D" for row in rows if row["op"] == op)
        groups.setdefault(sizes, []).append(op)
    return "; ".join(f"{', '.join(ops)} {sizes}" for sizes, ops in groups.items())
