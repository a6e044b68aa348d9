"""A user's own statement as a check, like those of the paper."""

import ast
import inspect
import linecache
import math
import sys
import textwrap
import traceback
from collections.abc import Callable, Iterable, Sequence
from contextlib import redirect_stdout
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

from hypothesis.errors import UnsatisfiedAssumption

from opverify.errors import InvalidInput, NotConverged, OpverifyError
from opverify.oracles.inputs.case import AnyCase
from opverify.oracles.inputs.families.for_statements import families_for, meets
from opverify.oracles.inputs.needs import TARGETS, Needs
from opverify.oracles.judging.arguments import INPUTS, arguments, parameters_of
from opverify.oracles.judging.check import OWN, Check, Kind
from opverify.oracles.judging.subject import Subject
from opverify.oracles.outcomes import Grade, OutOfScope, Vacuous, Violation
from opverify.oracles.wire import OPS

_targets: ContextVar[list[float]] = ContextVar("targets")


class FaultyStatement(InvalidInput):
    """A statement, or its file, raised an error. The message names the user's line."""


def target(closeness: Any) -> None:
    """Steer the search: say how near this case comes to refuting the statement. Larger is nearer.

    The search then changes the nearest case so far by small steps. Without it, it changes the last case that met the
    hypotheses.

    Args:
        closeness: Any real number. Of several in one case, the largest counts.

    >>> from opverify.testing import require, statement
    >>> @statement("No value exceeds 100.")
    ... def bounded(u):
    ...     target(max(u.values))
    ...     require(max(u.values) <= 100)
    """
    largest = sys.float_info.max
    _targets.get([]).append(float(max(-largest, min(closeness, largest))))


def check_of(function: Callable[..., Any], text: str, needs: Iterable[str] | str, dims: Iterable[int]) -> Check:
    """The check for a function whose parameters are filled by name. It has the function's name."""
    name, parameters, dims = function.__name__, parameters_of(function), tuple(dims)
    _validate(name, parameters, dims)
    try:
        own_needs = Needs.parse({"needs": needs if isinstance(needs, str) else list(needs), "targets": TARGETS})
    except InvalidInput as error:
        raise InvalidInput(f"the statement {name}: {error}") from None
    ops = _ops_called(function, parameters) if "code" in parameters else frozenset()
    families = tuple(families_for(parameters, own_needs, dims, asks_code=bool(ops)))
    judge = _Judge(function, tuple(parameters), own_needs)
    return Check(name, OWN, text, ops, families, judge, kind=Kind.STATEMENT, theorem=name, stream=name, has_spares=True)


def _validate(name: str, parameters: Sequence[str], dims: Sequence[int]) -> None:
    known = (*INPUTS, "code")
    unknown = [parameter for parameter in parameters if parameter not in known]
    inputs = set(parameters).intersection(INPUTS)
    if unknown:
        raise InvalidInput(f"the statement {name} has a parameter {unknown[0]}; the names are {', '.join(known)}")
    if not inputs:
        raise InvalidInput(f"the statement {name} takes no input; give it one of {', '.join(INPUTS)}")
    if "sites" in inputs and len(inputs) > 1:
        raise InvalidInput(f"the statement {name} takes sites and nodes; it can be about one or the other")
    if not dims or not set(dims) <= {2, 3}:
        raise InvalidInput(f"the statement {name} has the dims {list(dims)}; they must be 2, 3 or both")


def _ops_called(function: Callable[..., Any], parameters: Sequence[str]) -> frozenset[str]:
    """Those that its source names as `code.op`, or else the one that suits its input."""
    try:
        tree = ast.parse(textwrap.dedent(inspect.getsource(function)))
    except (OSError, SyntaxError):
        tree = ast.parse("")
    attributes = [node for node in ast.walk(tree) if isinstance(node, ast.Attribute)]
    named = {node.attr for node in attributes if isinstance(node.value, ast.Name) and node.value.id == "code"}
    usual = "volumes" if "sites" in parameters else "solve" if "problem" in parameters else "measures"
    return frozenset(named.intersection(OPS) or [usual])


def users_line(error: BaseException, file: str) -> str:
    """The last line of this file that the error passed through, with its text."""
    if isinstance(error, SyntaxError) and error.filename == file:
        return f"{file}, line {error.lineno}"
    lines = [line for frame, line in traceback.walk_tb(error.__traceback__) if frame.f_code.co_filename == file]
    if not lines:
        return file
    text = linecache.getline(file, lines[-1]).strip()
    return f"{file}, line {lines[-1]}" + (f": {text}" if text else "")


@dataclass(frozen=True)
class _Judge:
    function: Callable[..., Any]
    parameters: tuple[str, ...]
    needs: Needs

    def __call__(self, case: AnyCase, subject: Subject) -> Grade:
        # Shrinking and the search alter cases freely.
        if not meets(self.needs, case, self.parameters):
            raise OutOfScope(f"the case does not meet the needs {', '.join(self.needs.words)}")
        given = arguments(list(self.parameters), case, subject)
        targets: list[float] = []
        token = _targets.set(targets)
        try:
            with redirect_stdout(sys.stderr):
                returned = self.function(**given)
        except (Exception, SystemExit) as error:
            raise self._meaning(error, case) from None
        finally:
            _targets.reset(token)
        if returned is not None:
            place = f"{self.function.__code__.co_filename}, line {self.function.__code__.co_firstlineno}"
            raise FaultyStatement(f"{place}: {self.function.__name__} returns a value; state it with require(...)")
        return Grade(None, max((t for t in targets if not math.isnan(t)), default=0))

    def _meaning(self, error: BaseException, case: AnyCase) -> BaseException:
        """A failed `require` or `assert` refutes the statement. Any error that is not ours is the user's."""
        where = users_line(error, self.function.__code__.co_filename)
        if isinstance(error, Violation):
            error.where = error.where or where
            return error
        if isinstance(error, AssertionError):
            return Violation(str(error).partition("\n")[0] or "an assertion fails", where=where)
        if isinstance(error, UnsatisfiedAssumption):
            return Vacuous()
        if isinstance(error, OpverifyError) and not isinstance(error, InvalidInput | NotConverged):
            return error
        return FaultyStatement(
            f"{where}\nthe statement {self.function.__name__} raised {type(error).__name__}: {error} "
            f"(on {case.size} {case.noun}s in {case.dim}D)"
        )
