"""`prove`: two-sided bounds on the error of anybody's answer."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any, TypedDict, Unpack, overload

from opverify import proofs
from opverify.api import arithmetic, instances
from opverify.api.instances import AnyProblem, OfSites
from opverify.api.solutions import Solution, Transport
from opverify.files import NodeTable, SiteTable
from opverify.files.atomic import check_writable
from opverify.notes import Say, log_warning
from opverify.numerals import UNIT_ROUNDOFF
from opverify.progress import Progress, silent
from opverify.proofs import Proof, WeightProof
from opverify.proofs.solutions.proof import compare
from opverify.reference import NodalFunction

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

# Of the largest boundary value: what evaluating g in doubles may lose.
ROUNDED_DATA = 64 * UNIT_ROUNDOFF

Certificate = str | os.PathLike[str] | None


class _Options(TypedDict, total=False):
    masses: Any
    certificate: str | os.PathLike[str] | None
    progress: Progress
    say: Say


@overload
def prove(answer: Transport | OfSites, values: ArrayLike | None = ..., **options: Unpack[_Options]) -> WeightProof: ...
@overload
def prove(answer: Solution | AnyProblem, values: ArrayLike | None = ..., **options: Unpack[_Options]) -> Proof: ...
def prove(
    answer: Solution | AnyProblem,
    values: ArrayLike | None = None,
    *,
    masses: Any = None,
    certificate: str | os.PathLike[str] | None = None,
    progress: Progress = silent,
    say: Say = log_warning,
) -> Proof:
    """Prove how far an answer is from the true discrete solution, to within 2%. It need not be close, or convex.

    Args:
        answer: A `Solution`; or any problem that `solve` takes, which holds the answer unless `values` is given.
        values: Your own answer: a value for each node, or a weight for each site.
        masses: As for `solve`.
        certificate: A file in which to save the proof, for `opverify check`.
        progress: As for `solve`.
        say: As for `solve`.

    Returns:
        A `Proof`, whose `error_at_least` and `distance_bound` are exact. For sites it is a `WeightProof`, and the
        error is taken after the best common shift of the weights.

    Raises:
        InvalidInput: If the problem is invalid, or a value is missing or not finite.
        NotConverged: If the true solution cannot be enclosed.
        OSError: If the certificate cannot be written.

    >>> from opverify import build
    >>> problem = build(u="r^2/2", h=1)
    >>> mine = problem.sample()
    >>> mine[4] += 0.125
    >>> prove(problem, mine)
    <Proof: 0.125 <= max |values - true solution| <= 0.125; worst at node 4>
    """
    if certificate is not None:
        check_writable(certificate)
    match instances.instance(instances.with_masses(answer, masses, say), say):
        case SiteTable() as sites:
            return _prove_weights(instances.with_weights(sites, values), certificate, progress, say)
        case NodeTable() as nodes:
            return _prove_values(nodes, values, certificate, progress, say)
        case built:
            instances.require_values(values, "prove")
            return _prove_values(built.table(quick=True, progress=progress), values, certificate, progress, say)


def _prove_weights(table: SiteTable, certificate: Certificate, progress: Progress, say: Say) -> WeightProof:
    sites = table.sites()
    instances.note_scaled_masses(table, say)
    if table.weights is None:
        say("note: there are no weights, so the answer is taken to be 0 at every site")
    arithmetic.prepare_to_enclose_weights(sites, say)
    proof = proofs.prove_weights(sites, table.masses or (), progress=progress)
    if certificate is not None:
        proofs.write_certificate(certificate, proof)
    return proof


def _prove_values(table: NodeTable, values: Any, certificate: Certificate, progress: Progress, say: Say) -> Proof:
    problem = table.problem()
    answer = table.function() if values is None else instances.exact_values(values, len(table.points))
    arithmetic.prepare_to_enclose(problem.nodes, say)
    proof = proofs.prove(problem, answer, progress=progress)
    if certificate is not None:
        proofs.write_certificate(certificate, _with_exact_boundary(proof))
    return proof


def _with_exact_boundary(proof: Proof) -> Proof:
    """A certificate's values must be the data on the boundary, which an array of doubles can only round."""
    problem = proof.enclosure.problem
    slack = ROUNDED_DATA * max(map(abs, problem.values))
    entries = zip(proof.values.values, problem.values, problem.nodes.boundary, strict=True)
    values = [data if flag and abs(value - data) <= slack else value for value, data, flag in entries]
    return compare(NodalFunction(problem.nodes, values), proof.enclosure)
