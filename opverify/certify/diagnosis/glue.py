"""Slips between a code and the protocol: exceptions, stray output, the wrong shape, and indices from 1."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from opverify.certify.diagnosis.evidence import MOST_NODES, Evidence, Explanation
from opverify.certify.subjects.tracebacks import printed_frames, users_line
from opverify.oracles.inputs.case import AnyCase, Case
from opverify.oracles.judging.at_scale import truth_of
from opverify.oracles.judging.backward_error import TOLERANCE, Truth
from opverify.oracles.judging.shape_comparisons import judge_mesh
from opverify.oracles.outcomes import Violation


def suspects(evidence: Evidence) -> Iterator[Explanation]:
    if where := _where(evidence):
        yield Explanation(f"an exception at {where.partition(':')[0]}", lambda other: _raised(other, where))
    yield Explanation("text on standard output", _stray_text)
    yield Explanation("indices from 1", _indices_from_one)
    yield Explanation("an answer of the wrong shape", _wrong_shape)


def _where(evidence: Evidence) -> str:
    violation = evidence.violation
    return (
        ""
        if not violation
        else users_line(printed_frames(evidence.log))
        if violation.kind == "crash"
        else violation.where
    )


def _raised(evidence: Evidence, where: str) -> str | None:
    if _where(evidence) != where or not evidence.violation:
        return None
    crashed = evidence.violation.kind == "crash"
    error = (
        evidence.log.strip().splitlines()[-1] if crashed else evidence.violation.message.removeprefix("it refused: ")
    )
    name = re.match(r"[\w.]+(?=:|$)", error)
    return f"It raised {name[0] if name else 'an error'} at {where}"


def _stray_text(evidence: Evidence) -> str | None:
    violation = evidence.violation
    if not (
        violation and violation.kind == "garbage" and evidence.asked.answer is None and "line" in violation.message
    ):
        return None
    if re.match(r"""['"]\s*\{""", violation.got or ""):
        return "Its reply must be one line of JSON for each request, with null where it has NaN or no number."
    return "It prints text on standard output, which is for replies alone. Send the rest to standard error."


def _array(answer: Any) -> Any:
    """The answer as an array, or None if it is ragged or no list."""
    try:
        return np.array(answer, float) if isinstance(answer, list) else None
    except (OverflowError, TypeError, ValueError):
        return None


def _wrong_shape(evidence: Evidence) -> str | None:
    nodes, array = evidence.asked.case, _array(evidence.asked.answer)
    if array is None:
        return None
    if evidence.op in ("subdifferential", "mesh"):
        width = nodes.dim + (evidence.op == "mesh")
        turned = array.ndim == 2 and array.shape[0] == width != array.shape[1]
        return f"It returns an array of shape {array.shape}: transpose it, to rows of {width}." if turned else None
    if array.ndim > 1 and array.size == nodes.size:
        what = "a column" if array.shape[1:] == (1,) else "a row" if len(array) == 1 else "a grid"
        return f"It returns {what} of shape {array.shape}, where a flat vector of shape ({nodes.size},) is wanted."
    if array.size == len(nodes.interior) < nodes.size:
        return f"It returns a number for each interior node, where one for each of all {nodes.size} nodes is wanted."
    if evidence.op == "volumes" and array.size == sum(map(bool, evidence.exact.values())) < nodes.size:
        return f"It leaves out the empty cells, where a number for each of all {nodes.size} sites is wanted."
    return None


def _indices_from_one(evidence: Evidence) -> str | None:
    case, answer, array = evidence.asked.case, evidence.asked.answer, _array(evidence.asked.answer)
    if array is None or case.size > MOST_NODES:
        return None
    if evidence.op == "mesh" and array.shape[1:] == (case.dim + 1,) and np.isin(array - 1, range(case.size)).all():
        try:
            judge_mesh(_truth(case), [tuple(int(j) - 1 for j in row) for row in answer], TOLERANCE)
        except Violation:
            return None
        return "Its indices start from 1: with 1 taken from each, the mesh is right. Indices start at 0."
    if evidence.op == "subdifferential" and (before := evidence.asked.request["node"] - 1) in case.interior:
        cell = np.array(_truth(case).cell(before).vertices, float)
        if len(cell) and array.shape[1:] == cell.shape[1:] and _same_points(cell, array):
            return f"It takes indices to start from 1: this is the cell of node {before}. Indices start at 0."
    exact = evidence.exact
    is_padded = any(exact.values()) and array.shape == (case.size + 1,)
    if is_padded and np.allclose(array[1:][list(exact)], np.array(list(exact.values()), float), rtol=1e-6, atol=0):
        return "Its indices start from 1: without its first entry, the answer is right. Indices start at 0."
    return None


def _same_points(first: Any, second: Any) -> bool:
    gaps = abs(first[:, None] - second).max(axis=2)
    return bool(max(gaps.min(axis=0).max(), gaps.min(axis=1).max()) <= 1e-9 * abs(first).max())


def _truth(case: AnyCase) -> Truth:
    assert isinstance(case, Case)
    return truth_of(case.u)
