"""`opverify prove`: two-sided bounds on the error of anybody's answer."""

from pathlib import Path
from typing import Annotated

import typer

import opverify
from opverify.cli import output
from opverify.cli.groups import with_groups
from opverify.cli.posing import Source
from opverify.numerals import format_number
from opverify.proofs import WeightProof
from opverify.proofs.solutions.decimals import rounded


@with_groups
def prove(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A node file with all values and the masses inside, or a site file.")
    ],
    certificate: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save the proof, for `opverify check`.")
    ] = None,
    *,
    source: Source,
    as_json: output.Json = False,
) -> None:
    """Prove how far an answer is from the true discrete solution.

    The file's boundary values and masses state the problem. Its other values are the answer, which may be far off,
    or not convex. The largest error at a node is bounded from both sides, to within 2%. For sites in a target,
    the answer is the weights, and their error is taken after the best common shift.

    \b
    Example:
      opverify prove solution.csv --certificate proof.json
    """
    table = source.table(file)
    with output.progress() as progress:
        proof = opverify.prove(table, certificate=certificate, progress=progress, say=output.say)
    if certificate is not None:
        output.say(f"saved the certificate in {certificate}")
    worst = {} if isinstance(proof, WeightProof) else {"worst_node": proof.worst_node}
    if as_json:
        bounds = {"error_at_least": proof.error_at_least, "error_bound": proof.error_bound}
        output.print_json({key: format_number(x) for key, x in bounds.items()} | worst)
        return
    print(f"proved: {proof.claim()}")
    if worst and proof.error_bound:
        point = ", ".join(rounded(t, 6) for t in table.points[proof.worst_node])
        print(f"the error is worst at node {proof.worst_node}, at ({point})")
