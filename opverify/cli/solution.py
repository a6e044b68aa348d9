"""What `opverify solve` prints and saves."""

from __future__ import annotations

import decimal
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from opverify.cli import output, tables

if TYPE_CHECKING:
    from opverify.library import Solution
    from opverify.problems import DiscreteProblem
    from opverify.problems.solutions import Solved
    from opverify.proofs import Enclosure
    from opverify.reference import Rational

LISTED_NODES = 30


@dataclass(frozen=True)
class Outputs:
    as_json: bool
    out: Path | None
    plot: Path | None
    certificate: Path | None
    plain: bool = False

    def __post_init__(self) -> None:
        tables.check_plain(self.out, self.plain)


def report(solution: Solution, outputs: Outputs) -> None:
    """Results are printed before files are written, so that a full disk does not lose them."""
    solved, built, enclosure = solution._solved, solution._built, solution.enclosure
    facts = {"nodes": len(solved.values), "interior": int((~solved.boundary).sum()), **solved.facts}
    if built:
        facts["shape_regularity"] = min(built.mesh.shape_regularity(), sys.float_info.max)
    if solution.error is not None:
        facts["error"] = solution.error
    if outputs.as_json:
        output.print_json(facts | _columns(solved, built, enclosure))
    else:
        _describe(facts, solved, enclosure, lists_nodes=built is None and outputs.out is None)
    _save(solution, outputs)


def _columns(solved: Solved, built: DiscreteProblem | None, enclosure: Enclosure | None) -> dict[str, object]:
    from opverify.numerals import format_number

    columns: dict[str, object] = {"boundary": solved.boundary.tolist()}
    if built:
        columns |= {"points": built.mesh.points.tolist(), "masses": built.arrays.masses.tolist(), "notes": built.notes}
    if enclosure is None:
        return columns | {"values": solved.values.tolist(), "error_bound": solved.error_bound}
    sides = {"lower": enclosure.lower, "upper": enclosure.upper, "values": enclosure.midpoint}
    exact = {name: list(map(format_number, side.values)) for name, side in sides.items()}
    if built:
        problem = enclosure.problem
        columns["points"] = [list(map(format_number, point)) for point in problem.nodes.points]
        columns["masses"] = list(map(format_number, problem.masses))
    return (
        columns | exact | {"width": format_number(enclosure.width), "error_bound": format_number(enclosure.width / 2)}
    )


def _describe(facts: dict[str, Any], solved: Solved, enclosure: Enclosure | None, *, lists_nodes: bool) -> None:
    print(f"{facts['nodes']:,} nodes, {facts['interior']:,} interior", end="")
    print(f"; shape regularity {facts['shape_regularity']:.3g}" if "shape_regularity" in facts else "")
    if "steps" in facts:
        span = f"{solved.values.min() + 0.0:.6g} to {solved.values.max() + 0.0:.6g}"
        print(f"converged at Newton step {facts['steps']}; u runs from {span}")
        print(f"every value is within {upwards(solved.error_bound)} of the discrete solution")
    if enclosure is not None:
        print(f"proved: the solution lies between bounds that are at most {_bound(enclosure.width, 3, up=True)} apart")
    if "error" in facts:
        print(f"largest error at a node: {facts['error']:.3e}")
    interior = (~solved.boundary).nonzero()[0].tolist() if lists_nodes or enclosure else []
    for i in interior[:LISTED_NODES]:
        print(f"node {i}: {_interval(enclosure, i) if enclosure else solved.values[i]}")
    if len(interior) > LISTED_NODES:
        print(f"and {len(interior) - LISTED_NODES:,} more; --json or --out gives them all")


def upwards(bound: float) -> str:
    """A bound to two digits, and still a bound."""
    return format(decimal.Context(2, decimal.ROUND_CEILING).create_decimal(bound), ".1e")


def _interval(enclosure: Enclosure, i: int) -> str:
    """The bounds, rounded outwards to a few digits more than they share."""
    low, high = enclosure.lower[i], enclosure.upper[i]
    if low == high:
        return str(low)
    digits = len(str(max(abs(low), abs(high)) // (high - low))) + 2
    return f"{_bound(low, digits, up=False)} <= u <= {_bound(high, digits, up=True)}"


def _bound(number: Rational, digits: int, *, up: bool) -> str:
    from opverify.proofs.solutions.decimals import rounded

    return rounded(number, digits, decimal.ROUND_CEILING if up else decimal.ROUND_FLOOR)


def _save(solution: Solution, outputs: Outputs) -> None:
    if outputs.certificate and solution.enclosure:
        from opverify.proofs import write_certificate

        write_certificate(outputs.certificate, solution.enclosure)
        output.say(f"saved the certificate in {outputs.certificate}")
    if outputs.out:
        solution.save(outputs.out, plain=outputs.plain)
        tables.say_saved("the solution", outputs.out, outputs.plain)
    if outputs.plot:
        from opverify.library import plot

        plot(solution, save=outputs.plot, say=output.say)
        output.say(f"saved the plot in {outputs.plot}")
