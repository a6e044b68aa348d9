"""Saving a proof as a certificate, and having the stand-alone checker read one."""

import gc
import json
import operator
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from opverify.errors import InvalidInput, name_nodes
from opverify.files import atomic
from opverify.numerals import format_number
from opverify.progress import Progress, silent
from opverify.proofs import checker
from opverify.proofs.cells.diagram import Diagram
from opverify.proofs.solutions.decimals import error_claim
from opverify.proofs.solutions.enclosure import Enclosure, Witness
from opverify.proofs.solutions.proof import Proof, compare
from opverify.proofs.solutions.weights import WeightProof
from opverify.reference import Rational, Sites
from opverify.reference.linear import sub


@dataclass(frozen=True)
class Verdict:
    """Whether a certificate proves its claim. If so the two proved bounds are here, and if not the `reason`."""

    valid: bool
    reason: str | None = None
    error_at_least: Rational | None = None
    error_bound: Rational | None = None
    _of_weights: bool = False

    def __repr__(self) -> str:
        return f"<Verdict: {self.claim()}>"

    @property
    def distance_bound(self) -> Rational | None:
        """The same as `error_bound`, under the name that has this meaning on every solution and proof."""
        return self.error_bound

    def claim(self) -> str:
        """What is proved, or why nothing is, in one line."""
        if self.error_at_least is None or self.error_bound is None:
            return f"not valid: {self.reason}"
        return f"valid: {error_claim(self.error_at_least, self.error_bound, of_weights=self._of_weights)}"

    def __bool__(self) -> bool:
        return self.valid


def certificate(proof: Proof | Enclosure) -> dict[str, object]:
    """The JSON object. An enclosure by itself is a proof about its midpoint."""
    if isinstance(proof, WeightProof):
        return _of_weights(proof)
    if isinstance(proof, Enclosure):
        proof = compare(proof.midpoint, proof)
    enclosure = proof.enclosure
    problem, nodes = enclosure.problem, enclosure.problem.nodes
    moved = [i for i, flag in enumerate(nodes.boundary) if flag and proof.values[i] != problem.values[i]]
    if moved:
        raise InvalidInput(f"{name_nodes(moved)}: the value is not the boundary data, as in a certificate it must be")
    return {
        **_claim(proof),
        "worst_node": proof.worst_node,
        "points": [_numbers(x) for x in nodes.points],
        "boundary": nodes.boundary,
        "values": _numbers(proof.values.values),
        "masses": [None if flag else mass for flag, mass in zip(nodes.boundary, _numbers(problem.masses), strict=True)],
        "lower": _numbers(enclosure.lower.values),
        "upper": _numbers(enclosure.upper.values),
        "lower_mesh": _mesh(enclosure._witnesses[0], len(nodes)),
        "upper_mesh": _mesh(enclosure._witnesses[1], len(nodes)),
    }


def _of_weights(proof: WeightProof) -> dict[str, object]:
    sites, bracket = proof.sites, proof._bracket
    stated = sites.target.description.items()
    return {
        **_claim(proof),
        "pinned": bracket.pinned,
        "target": {key: rows if key == "periodic" else list(map(_numbers, rows)) for key, rows in stated},
        "points": [_numbers(x) for x in sites.points],
        "weights": _numbers(sites.weights),
        "masses": _numbers(proof.masses),
        "lower": _numbers(proof.lower),
        "upper": _numbers(proof.upper),
        "lower_neighbours": _neighbours(sites, bracket.lower),
        "upper_neighbours": _neighbours(sites, bracket.upper),
    }


def _claim(proof: Proof) -> dict[str, object]:
    bounds = {"error_at_least": format_number(proof.error_at_least), "error_bound": format_number(proof.error_bound)}
    return {"format": checker.SITE_FORMAT if isinstance(proof, WeightProof) else checker.FORMAT, **bounds}


def _neighbours(sites: Sites, diagram: Diagram) -> list[list[list[int]]]:
    """For each site, those across its facets, each with how many of every stated period it is moved by."""
    images, owners = diagram.images, diagram.images.owners.tolist()
    moves = [
        list(map(int, sites.target.given.coordinates(sub(y, sites.points[j]))))
        for y, j in zip(images.points.tolist(), owners, strict=True)
    ]
    return [
        [[owners[k], *map(operator.sub, moves[k], moves[i])] for k in around]
        for i, around in enumerate(diagram.neighbours())
    ]


def _numbers(numbers: Iterable[Rational]) -> list[str]:
    return list(map(format_number, numbers))


def _mesh(witness: Witness, count: int) -> dict[str, object]:
    return {"simplices": witness.simplices.tolist(), "hosts": list(map(witness.hosts.get, range(count)))}


def write_certificate(path: str | os.PathLike[str], proof: Proof | Enclosure) -> None:
    """Save a proof, so that `opverify check` or anybody's own checker can confirm it.

    Args:
        path: The JSON file, which is written atomically.
        proof: A proof for nodes or for sites; or an enclosure, which is saved as a proof about its midpoint.

    Raises:
        InvalidInput: If the proof's values on the boundary are not the problem's.
        OSError: If the file cannot be written.

    >>> import tempfile
    >>> from opverify.proofs import prove_weights
    >>> proof = prove_weights(Sites([(1, 1), (3, 1)], [1, 0], {"box": [(0, 0), (4, 2)]}), [5, 3])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_certificate(f"{folder}/proof.json", proof)
    ...     print(json.loads(Path(folder, "proof.json").read_text())["error_bound"])
    1/2
    """
    lines = (f' "{key}": {json.dumps(entry, separators=(",", ":"))}' for key, entry in certificate(proof).items())
    atomic.write_text(path, "{\n" + ",\n".join(lines) + "\n}\n")


@contextmanager
def _without_collection() -> Iterator[None]:
    """The checker makes millions of objects and no cycle, so looking for cycles would only cost a fifth of its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def check_certificate(path: str | os.PathLike[str], *, progress: Progress = silent) -> Verdict:
    """Check a saved certificate with the stand-alone checker, which shares no code with the prover.

    Args:
        path: The JSON file.
        progress: Called now and then with a stage's name, the count done and the total.

    Returns:
        A verdict, which is true if the certificate proves its claim, and else has the reason.

    Raises:
        InvalidInput: If the file is not a certificate, or is past a limit.
        OSError: If it cannot be opened.

    >>> import tempfile
    >>> from opverify.proofs import prove_weights
    >>> proof = prove_weights(Sites([(1, 1), (3, 1)], [1, 0], {"box": [(0, 0), (4, 2)]}), [5, 3])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write_certificate(f"{folder}/proof.json", proof)
    ...     print(check_certificate(f"{folder}/proof.json").distance_bound)
    1/2
    """
    try:
        with _without_collection():
            reader = checker.Reader(checker.load(Path(path)))
            at_least, bound = checker.check(reader, lambda done: progress("checking bounds", done, 2))
    except checker.Refuted as reason:
        return Verdict(valid=False, reason=str(reason))
    except checker.Unreadable as reason:
        raise InvalidInput(f"{path} is not a readable certificate: {reason}") from None
    return Verdict(valid=True, error_at_least=at_least, error_bound=bound, _of_weights=reader.has_sites)
