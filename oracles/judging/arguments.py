"""Filling a statement's parameters by name from a case."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from opverify.errors import InvalidInput
from opverify.oracles.inputs.case import AnyCase, case_of, instance_of
from opverify.oracles.inputs.families.for_statements import FUNCTIONS, roles
from opverify.oracles.judging import replies
from opverify.oracles.judging.subject import Subject
from opverify.oracles.wire import OPS, Op
from opverify.reference import NodalFunction, Problem, Sites

INPUTS = (*FUNCTIONS, "sites", "problem")


def parameters_of(function: Callable[..., Any]) -> list[str]:
    """The names of those without a default."""
    variadic = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)
    listed = inspect.signature(function).parameters.values()
    return [p.name for p in listed if p.default is p.empty and p.kind not in variadic]


def arguments(parameters: list[str], case: Any, subject: Subject) -> dict[str, Any]:
    """A value for each parameter. Beside the inputs and `code`, the suite's own may take `case` and `subject`."""
    functions = roles(parameters)

    def value(name: str) -> Any:
        if name in functions:
            return case.function(name) if name != functions[0] or name in case.columns else case.u
        if name == "problem":
            return Problem(case.nodes, case.values, case.columns["masses"])
        return case.sites if name == "sites" else {"case": case, "subject": subject, "code": Code(subject)}[name]

    return {name: value(name) for name in parameters}


@dataclass(frozen=True)
class Code:
    """The implementation under test, with each op as a function.

    Given the arrays that an implementation in Python takes, it returns an array. Given one exact object in their
    place, it returns exact numbers: `measures(u)` a dict over the interior nodes, as the reference does,
    `solve(problem)` a nodal function, and the other ops a tuple.
    """

    _subject: Subject

    def __getattr__(self, name: str) -> Callable[..., Any]:
        if name not in OPS or OPS[name].takes_formulas:
            offered = ", ".join(op.name for op in OPS.values() if not op.takes_formulas)
            raise AttributeError(f"code has no op {name!r} that a statement can call; it has {offered}")
        return lambda *given: self._ask(OPS[name], *given)

    def _ask(self, op: Op, first: Any, *rest: Any) -> Any:
        if isinstance(first, NodalFunction | Problem | Sites):
            return self._ask_exactly(op, first, *rest)
        if len(rest) != len(op.arguments):
            raise InvalidInput(f"{op.name} takes points, {', '.join(op.arguments)}; or one exact object for them")
        request = {"points": first, **dict(zip(op.arguments, rest, strict=True))}
        request = {key: entry.tolist() if isinstance(entry, np.ndarray) else entry for key, entry in request.items()}
        answer = self._answer(op, case_of(request), request.get("node"))
        return np.array(answer) if op.gives_rows else np.array(answer, float)

    def _ask_exactly(self, op: Op, given: NodalFunction | Problem | Sites, more: Any = None) -> Any:
        """`more` is the node for `subdifferential`, and the masses for `transport`."""
        if isinstance(given, Problem):
            return self._subject.solve(given)
        if isinstance(given, Sites) and op.solves:
            return self._subject.transport(given, more).weights
        case = instance_of(given)
        answer = self._answer(op, case, more)
        if op.gives_rows or not isinstance(answer, list) or any(isinstance(entry, list) for entry in answer):
            return answer
        if op.reply == "measures":
            return replies.numbers(answer, case.size, case.interior)
        return tuple(replies.numbers(answer, case.size).values())

    def _answer(self, op: Op, case: AnyCase, node: int | None) -> Any:
        more: dict[str, Any] = {} if node is None else {"node": int(node)}
        if case.masses is not None:
            more["masses"] = [float(mass) for mass in case.masses]
        return self._subject.ask(op.name, case, **more)
