"""What `measure` and `solve` print and save for sites in a target."""

from __future__ import annotations

import decimal
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from opverify.cli import output, tables
from opverify.cli.solution import Outputs, upwards
from opverify.errors import name_nodes

if TYPE_CHECKING:
    from opverify.files import SiteTable
    from opverify.transport import Transport


def measure(table: SiteTable, outputs: Outputs, *, fast: bool) -> None:
    from opverify import transport
    from opverify.files import SiteTable
    from opverify.numerals import format_number
    from opverify.problems.scaling.sites import UnitSites
    from opverify.proofs import exact_volumes
    from opverify.proofs.cells import hints

    sites = table.sites()
    if fast or len(sites) * 2 ** len(sites.target.periods) > hints.UNHINTED_MESH:  # images count as nodes
        output.load_kernels(targets=fast)
    with output.progress() as progress:
        volumes = UnitSites(sites).volumes() if fast else exact_volumes(sites, progress=progress)
    shown: Sequence[Any] = transport.in_doubles(volumes, "volume").tolist() if fast else volumes
    if outputs.as_json:
        output.print_json({"exact": not fast, "volumes": shown if fast else list(map(format_number, volumes))})
    else:
        unweighted = ", with no weights" if table.weights is None else ""
        print(f"{transport.describe(sites)} of volume {tables.short(sites.target.volume)}{unweighted}")
        if empty := [i for i, volume in enumerate(volumes) if not volume]:
            print(f"no volume at {name_nodes(empty, 'site')}")
        tables.print_rows(("site", "volume"), range(len(sites)), lambda i: [tables.short(shown[i])])
    _save(SiteTable(table.points, table.weights, volumes, table.target), "the volumes, as masses,", outputs)


def report(found: Transport, outputs: Outputs) -> None:
    """Results are printed before files are written, so that a full disk does not lose them."""
    from opverify import transport
    from opverify.numerals import format_number
    from opverify.proofs.solutions.decimals import rounded

    sites, proof = found.table.sites(), found.proof
    weights = list(map(format_number, proof.weights)) if proof else found.weights.tolist()
    document: dict[str, object] = {
        "sites": len(sites),
        "status": "proved" if proof else "converged",
        "weights": weights,
    }
    lines = [transport.describe(sites)]
    if proof:
        width = max(high - low for low, high in zip(proof.lower, proof.upper, strict=True))
        document |= {side: list(map(format_number, getattr(proof, side))) for side in ("lower", "upper")}
        document["width"] = format_number(width)
        gap = rounded(width, 3, decimal.ROUND_CEILING)
        document["error_bound"] = format_number(2 * proof.error_bound)
        lines.append(f"proved: up to a constant, the weights lie between bounds that are at most {gap} apart")
    else:
        document["error_bound"] = found.error_bound
        lines.append(f"up to a constant, the weights are within {upwards(found.error_bound)} of the true ones")
    if outputs.as_json:
        output.print_json(document)
    else:
        print(*lines, sep="\n")
        listed = range(len(sites) if outputs.out is None else 0)
        tables.print_rows(
            ("site", "weight"), listed, lambda i: [tables.short(proof.weights[i] if proof else weights[i])]
        )
    if outputs.certificate and proof:
        from opverify.proofs import write_certificate

        write_certificate(outputs.certificate, proof)
        output.say(f"saved the certificate in {outputs.certificate}")
    _save(found.table, "the weights", outputs)


def _save(table: SiteTable, what: str, outputs: Outputs) -> None:
    from opverify import transport
    from opverify.files import write_sites

    if outputs.out:
        write_sites(outputs.out, table, plain=outputs.plain)
        tables.say_saved(what, outputs.out, outputs.plain)
    if outputs.plot:
        with output.progress() as progress:
            transport.plot(table.sites(), outputs.plot, progress)
        output.say(f"saved the plot in {outputs.plot}")
