"""What `opverify solve` prints: the values of nodes, or the weights of sites."""

import decimal
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from opverify.api.cells import CELLS_SUFFIX
from opverify.api.solutions import Solution, Transport, value_range
from opverify.cli import output, tables
from opverify.files.tables.table import summary
from opverify.numerals import format_number
from opverify.proofs import Enclosure
from opverify.proofs.solutions.decimals import rounded

LISTED_NODES = 30


class Report(NamedTuple):
    """How one kind of solution is saved and printed."""

    check_name: Callable[[Path], None]
    contents: Callable[[Path | None], str]
    """What a file of this name gets, in words."""
    proof: Callable[[Any], Any]
    """What a certificate is written from."""
    show: Callable[..., None]


def show_values(solution: Solution, *, as_json: bool, is_saved: bool) -> None:
    """Nodes are listed if their bounds are proved, or if they came from a file and no file now holds the values."""
    built = solution._built
    facts = {"nodes": len(solution.values), "interior": int((~solution.boundary).sum()), **solution._solved.facts}
    if built:
        facts["shape_regularity"] = min(built.mesh.shape_regularity(), sys.float_info.max)
    if solution.pde_error is not None:
        facts["error"] = solution.pde_error
    if as_json:
        output.print_json(facts | _columns(solution))
        return
    _describe(solution, facts)
    if solution.enclosure or not (built or is_saved):
        _list_nodes(solution)


def _columns(solution: Solution) -> dict[str, object]:
    built, enclosure = solution._built, solution.enclosure
    columns: dict[str, object] = {"boundary": solution.boundary.tolist()}
    if built:
        columns |= {"points": built.points.tolist(), "masses": built.masses.tolist(), "notes": built.notes}
    if enclosure is None:
        bounds = dict.fromkeys(("error_bound", "distance_bound"), solution.distance_bound)
        return columns | {"values": solution.values.tolist()} | bounds
    if built:
        columns["points"] = [list(map(format_number, point)) for point in enclosure.problem.nodes.points]
        columns["masses"] = list(map(format_number, enclosure.problem.masses))
    for name, side in (("lower", enclosure.lower), ("upper", enclosure.upper), ("values", enclosure.midpoint)):
        columns[name] = list(map(format_number, side.values))
    half = format_number(enclosure.width / 2)
    return columns | {"width": format_number(enclosure.width), "error_bound": half, "distance_bound": half}


def _describe(solution: Solution, facts: dict[str, Any]) -> None:
    shape = f"; shape regularity {facts['shape_regularity']:.3g}" if "shape_regularity" in facts else ""
    print(f"{facts['nodes']:,} nodes, {facts['interior']:,} interior{shape}")
    if solution.enclosure:
        width = rounded(solution.enclosure.width, 3, decimal.ROUND_CEILING)
        print(f"proved: the solution lies between bounds that are at most {width} apart")
    else:
        print(f"converged at Newton step {facts['steps']}; u runs from {value_range(solution.values)}")
        print(f"every value is within {_rounded_up(solution.distance_bound)} of the discrete solution")
    if "error" in facts:
        print(f"largest error at a node: {facts['error']:.3e}")


def _list_nodes(solution: Solution) -> None:
    interior = (~solution.boundary).nonzero()[0].tolist()
    for i in interior[:LISTED_NODES]:
        print(f"node {i}: {_interval(solution.enclosure, i) if solution.enclosure else solution.values[i]}")
    if len(interior) > LISTED_NODES:
        print(f"and {len(interior) - LISTED_NODES:,} more; --json or --out gives them all")


def _rounded_up(bound: float) -> str:
    """A bound to two digits, and still a bound."""
    return format(decimal.Context(2, decimal.ROUND_CEILING).create_decimal(bound), ".1e")


def _interval(enclosure: Enclosure, i: int) -> str:
    """The bounds, rounded outwards to a few digits more than they share."""
    low, high = enclosure.lower[i], enclosure.upper[i]
    if low == high:
        return str(low)
    digits = len(str(max(abs(low), abs(high)) // (high - low))) + 2
    return f"{rounded(low, digits, decimal.ROUND_FLOOR)} <= u <= {rounded(high, digits, decimal.ROUND_CEILING)}"


def show_weights(found: Transport, *, as_json: bool, is_saved: bool) -> None:
    """The weights are listed unless a file now holds them."""
    proof = found.proof
    document: dict[str, object] = {"sites": len(found.boundary), **tables.ids_of(found.table), **found._solved.facts}
    if proof:
        weights, width = list(proof.weights), proof.enclosure.width
        for side in ("weights", "lower", "upper"):
            document[side] = list(map(format_number, getattr(proof, side)))
        bounds = {"width": width, "error_bound": 2 * proof.distance_bound, "distance_bound": proof.distance_bound}
        document |= {name: format_number(bound) for name, bound in bounds.items()}
        gap = rounded(width, 3, decimal.ROUND_CEILING)
        claim = f"proved: up to a constant, the weights lie between bounds that are at most {gap} apart"
    else:
        weights = found.weights.tolist()
        document |= {"weights": weights, "error_bound": found.error_bound, "distance_bound": found.distance_bound}
        claim = f"up to a constant, the weights are within {_rounded_up(found.error_bound)} of the true ones"
    if as_json:
        output.print_json(document)
        return
    print(summary(found.table), claim, sep="\n")
    if not is_saved:
        tables.print_sites(found.table, ["weight"], lambda i: [tables.short(weights[i])])


def _weights_or_cells(out: Path | None) -> str:
    return "the cells" if out and out.suffix.lower() == CELLS_SUFFIX else "the weights"


VALUES = Report(Solution.check_name, lambda _: "the solution", lambda found: found.enclosure, show_values)
WEIGHTS = Report(Transport.check_name, _weights_or_cells, lambda found: found.proof, show_weights)
