"""Trying the usual explanations on a run's findings, and naming the cause of each."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cache
from itertools import chain

from opverify.certify.diagnosis import clipping, glue, patterns, readings
from opverify.certify.diagnosis.evidence import Evidence, Explanation
from opverify.certify.results import Finding
from opverify.oracles.catalogue import catalogue

KINDS = {
    "wrong": "a wrong answer",
    "crash": "a crash",
    "hang": "a hang",
    "flood": "a flood of output",
    "garbage": "an unusable reply",
    "refusal": "a refusal",
}
STATE = "state kept between calls"
# A pattern in this many different numbers is no chance.
VARIETY = 3


def cause(finding: Finding, label: str = "") -> str:
    """The op, and the explanation's label or else the kind of failure."""
    ops = " and ".join(sorted(catalogue()[finding.check].needs)) or "the reference"
    kind = KINDS.get(finding.violation.kind, finding.violation.kind)
    if not label:
        return f"{ops}: {kind}{', by a margin' * (finding.margin is not None)}"
    return f"{ops}: {kind}, from {label}" if finding.violation.kind in ("crash", "refusal") else f"{ops}: {label}"


def evidence_of(finding: Finding) -> Evidence | None:
    """The request that was answered wrongly, if the finding's own nodes are those of it."""
    node, is_wrong = finding.violation.node, finding.violation.kind == "wrong"
    own = [
        e
        for e in finding.asked
        if not is_wrong or (e.case.points == finding.case.points and e.request.get("node", node) == node)
    ]
    return (
        Evidence(own[-1], finding.violation, finding.log, has_truth=finding.check != "pde-convergence") if own else None
    )


@dataclass
class Explainer:
    """`witness` gives the code's answer to one plain request with many different numbers, for an op and a dimension."""

    witness: Callable[[str, int], Evidence | None]
    _believed: dict[str, dict[Explanation, None]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._witness = cache(self.witness)

    def explain(self, finding: Finding) -> Explanation | None:
        """The first that gives the code's answer. Those that have explained another finding are tried first."""
        if not (evidence := evidence_of(finding)):
            return None
        believed = self._believed.setdefault(evidence.op, {})
        for suspect in chain(believed, _suspects(evidence)):
            if suspect.tell(evidence) and self._is_supported(suspect, evidence):
                believed[suspect] = None
                return suspect
        return None

    def _is_supported(self, suspect: Explanation, evidence: Evidence) -> bool:
        if suspect.shows == "plainly" or (
            evidence.variety >= VARIETY if suspect.shows == "everywhere" else not evidence.is_round
        ):
            return True
        other = self._witness(evidence.op, evidence.asked.case.dim)
        if suspect.shows == "everywhere":
            return bool(other and other.variety >= VARIETY and suspect.tell(other))
        return bool(other and (not other.violation or any(found.tell(other) for found in clipping.suspects(other))))


def _suspects(evidence: Evidence) -> Iterator[Explanation]:
    yield from glue.suspects(evidence)
    yield from readings.suspects()
    yield from patterns.suspects(evidence)
    yield from clipping.suspects(evidence)
    yield from patterns.last_suspects()


def told(explanation: Explanation | None, finding: Finding) -> str | None:
    evidence = evidence_of(finding)
    return explanation.tell(evidence) if explanation and evidence else None
