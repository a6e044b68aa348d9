"""Whether the diagnosis of a mutant is true: by the line that was changed, and by the independent sample."""

from contextlib import suppress
from itertools import islice

from mutants.sample import SMALL
from opverify.certify.diagnosis.cause import Prediction
from opverify.certify.diagnosis.causes.convergence import NotConvex
from opverify.certify.diagnosis.causes.glue import Raised, Slip
from opverify.certify.diagnosis.causes.triggers import Trigger
from opverify.certify.diagnosis.experiments import Experiments
from opverify.certify.diagnosis.explainer import Explainer
from opverify.certify.results.settings import Settings
from opverify.errors import InvalidInput
from opverify.oracles.inputs.case import case_of
from opverify.oracles.judging.implementation import PythonObject

# A cause is tried on so many of the sample's inputs, and is false if more than this part of them contradict it.
AUDITED, CONTRADICTED = 12, 1 / 4
# These name a fault that only some lines of the plain codes can have. The ranges are model-labelled.
SEARCHES = {"cells.py": range(23, 39), "volumes.py": [*range(23, 27), *range(31, 48)], "diagram.py": range(14, 25)}
LINES = {
    "a missed neighbour": SEARCHES,
    "a missed image": SEARCHES,
    "a bounding box": {"cells.py": range(12, 25), "clipping.py": range(8, 14)},
    "an early stop": {
        "newton.py": range(35),
        "faces.py": range(44),
        "solve.py": range(20, 33),
        "transport.py": range(25),
    },
    "a mesh cached between calls": {},
    "perturbed input": {},
}


def is_false(name, verdict):
    """`name` begins with the mutant's file and line."""
    file, line, _ = name.split(":", 2)
    is_misplaced = verdict["label"] in LINES and int(line) not in LINES[verdict["label"]].get(file, ())
    return is_misplaced or verdict["contradicted"] > CONTRADICTED * verdict["tried"]


def audited(subject, finding, inputs, seed):
    """The finding's cause, the count of the sample's inputs that test its sentence, and of those that contradict it."""
    implementation = PythonObject(subject)
    diagnosis = Explainer(implementation, Settings(seed=seed)).explain(finding)
    cause, question, verdicts = diagnosis.cause, diagnosis.answer.question, []
    if not question.op.takes_formulas:
        settings = Settings(seed=seed).for_ops(implementation.declaration, [question.op.name])
        experiments = Experiments(implementation, settings, question.op, question.case.dim)
        asked = experiments.questions(_alike(inputs, question.case, any_target=isinstance(cause, Trigger)))
        claims = ((each, cause.predict(each)) for each in asked) if _claims(cause) else ()
        for each, prediction in islice((claim for claim in claims if claim[1] in _claims(cause)), AUDITED):
            verdicts.append(cause.bears_out(experiments.ask(each), prediction))
    kind = "an exception" if finding.violation.where else "a trigger" if isinstance(cause, Trigger) else "a mechanism"
    return {"label": cause.label, "is": kind, "tried": len(verdicts), "contradicted": verdicts.count(False)}


def _claims(cause):
    """The predictions that its sentence stands on, beyond the failure itself.

    An exception's line is an observation. A trigger says that the code is right without it, and so does "not convex".
    """
    if isinstance(cause, Raised) or (isinstance(cause, Slip) and cause.near):
        return ()
    return [Prediction.RIGHT] if isinstance(cause, Trigger | NotConvex) else list(Prediction)


def _alike(inputs, failed, *, any_target):
    """The small inputs in the failure's dimension and kind of target, largest first."""
    for request in reversed(inputs):
        if len(request["points"]) <= SMALL and request["points"].shape[1] == failed.dim:
            with suppress(InvalidInput):
                case = case_of(request)
                if any_target or not case.target or case.target.kind == failed.target.kind:
                    yield case
