"""Whether the diagnosis of a mutant is true: by the line that was changed, and by the independent sample."""

from contextlib import suppress
from itertools import islice

from mutants.sample import SMALL
from opverify.certify.diagnosis.causes.glue import Slip
from opverify.certify.diagnosis.causes.neighbours import MissedNeighbour
from opverify.certify.diagnosis.experiments import Experiments
from opverify.certify.diagnosis.explainer import Explainer
from opverify.certify.settings import Settings
from opverify.errors import InvalidInput
from opverify.oracles.inputs.case import case_of
from opverify.oracles.judging.implementation import PythonObject

# A cause is tried on so many of the sample's inputs, and is false if more than this part of them contradict it.
AUDITED, CONTRADICTED = 12, 1 / 4


def audited(subject, finding, inputs, seed):
    """The finding's cause, with the counts of the sample's inputs that bear out its predictions and that do not."""
    implementation = PythonObject(subject)
    diagnosis = Explainer(implementation, Settings(seed=seed)).explain(finding)
    cause, question = diagnosis.cause, diagnosis.answer.question
    counts = {True: 0, False: 0}
    is_of_one_case = isinstance(cause, MissedNeighbour) or (isinstance(cause, Slip) and cause.near)
    if not (is_of_one_case or question.op.takes_formulas):
        settings = Settings(seed=seed).for_ops(implementation.declaration, [question.op.name])
        experiments = Experiments(implementation, settings, question.op, question.case.dim)
        predictions = ((each, cause.predict(each)) for each in experiments.questions(_alike(inputs, question.case)))
        for each, prediction in islice(((q, p) for q, p in predictions if p), AUDITED):
            verdict = cause.bears_out(experiments.ask(each), prediction)
            if verdict is not None:
                counts[verdict] += 1
    return {"type": type(cause).__name__, "borne out": counts[True], "contradicted": counts[False]}


def _alike(inputs, failed):
    """The small inputs in the failure's dimension and kind of target, largest first."""
    for request in reversed(inputs):
        if len(request["points"]) <= SMALL and request["points"].shape[1] == failed.dim:
            with suppress(InvalidInput):
                case = case_of(request)
                if not case.target or case.target.kind == failed.target.kind:
                    yield case
