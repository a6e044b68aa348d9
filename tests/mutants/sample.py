"""The independent sample: inputs with the plain code's answers, on which a mutant is right or wrong."""

import time
from copy import deepcopy
from dataclasses import dataclass

import numpy as np

from mutants.errors import CLEARLY_WRONG, ERRORS
from mutants.inputs import GENERATORS

# For each op, the count of inputs. The dearer an answer, the fewer.
COUNTS = {
    "measures": 400,
    "envelope": 1200,
    "solve": 320,
    "subdifferential": 1600,
    "mesh": 1200,
    "volumes": 280,
    "transport": 80,
    "pde": 120,
    "jacobian": 400,
    "facets": 160,
    "centroids": 160,
}
SMALL = 30
# A mutant that has been right for this many times the plain code's time on the whole sample is set aside.
PATIENCE = 3
RIGHT, SLOW, WRONG = "right", "slow", "wrong"


@dataclass(frozen=True)
class Sample:
    op: str
    inputs: list
    answers: list
    seconds: float

    @classmethod
    def of(cls, code, inputs):
        function, began = code.load(), time.process_time()
        answers = [function(*deepcopy(arguments)) for arguments in inputs]
        return cls(code.op, inputs, answers, time.process_time() - began)

    def verdict(self, function, reached):
        """Stops at the first input on which the function is clearly wrong. `reached` is told of each in advance."""
        deadline = time.process_time() + PATIENCE * self.seconds + 1
        for k, (arguments, right) in enumerate(zip(self.inputs, self.answers, strict=True)):
            reached(k)
            if (error := self.error(function(*deepcopy(arguments)), right, arguments)) > CLEARLY_WRONG:
                return {"kind": WRONG, "error": float(error)}
            if time.process_time() > deadline:
                return {"kind": SLOW}
        return {"kind": RIGHT}

    def error(self, answer, right, arguments):
        if np.array_equal(answer, right):
            return 0.0
        try:
            return np.nan_to_num(ERRORS[self.op](np.array(answer, float), right, *arguments), nan=np.inf)
        except (IndexError, TypeError, ValueError):  # It has not even the right form.
            return np.inf


def draw(code):
    """Smallest first. One in twenty is above SMALL, on a ladder that reaches `max_nodes` in each dimension."""
    rng, most, count = np.random.default_rng(list(code.op.encode())), code.greeting["max_nodes"], COUNTS[code.op]
    least = 1 if "targets" in code.greeting else 5
    small = np.geomspace(least, SMALL, (count - count // 20) // 2 + 1)[1:]
    large = np.geomspace(SMALL, most, count // 40 + 1)[1:]
    return [GENERATORS[code.op](rng, dim, round(size), most) for size in [*small, *large] for dim in (2, 3)]
