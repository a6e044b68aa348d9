"""Frozen vectors: cases with their exact answers in a file, for code that cannot be driven, and its answers judged."""

import json
import math
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from opverify import __version__
from opverify.certify.results.settings import Settings
from opverify.certify.running.plans import Draw, Job, suite
from opverify.certify.subjects.program import parse_reply
from opverify.errors import InvalidInput
from opverify.files.atomic import write_text
from opverify.files.decoding import decode, read_bytes
from opverify.files.jsontext import check_version
from opverify.numerals import format_number, parse_number, quote
from opverify.oracles.catalogue import catalogue, comparisons
from opverify.oracles.inputs.case import AnyCase, case_of
from opverify.oracles.inputs.needs import NO_NEEDS, Needs
from opverify.oracles.judging.backward_error import Interval
from opverify.oracles.judging.check import Accepted, Check
from opverify.oracles.judging.implementation import Declaration
from opverify.oracles.judging.subject import Subject, admitted
from opverify.oracles.outcomes import OutOfScope, Violation
from opverify.oracles.wire import OPS, Request
from opverify.progress import Progress
from opverify.reference import Rational

FORMAT = "opverify-vectors/1"
FROZEN_OPS = tuple(check.name for check in comparisons() if check.expect)
# What is frozen unless other ops are asked for.
USUAL_OPS = tuple(op for op in FROZEN_OPS if not (OPS[op].of_sites or OPS[op].gives_rows))
# Unless max_nodes asks for more, the ladder ends here. Its top would make a file of hundreds of megabytes.
USUAL_RUNG = 1500


def export(path: Path, settings: Settings, declared: Declaration, progress: Progress, dim: int | None = None) -> int:
    """Write a header line, then one request to a line, with its name, exact answer and accepted range."""
    ops = [op for op in declared.ops if op in FROZEN_OPS]
    if not ops:
        raise InvalidInput(f"frozen vectors hold {', '.join(FROZEN_OPS)}, and {declared.name} has none of these")
    jobs = suite(replace(settings, only=ops), declared, with_reference=False)
    draws = [draw for job in jobs for draw in job.draws if dim in (None, draw.dim) and _is_kept(draw, declared)]
    lines, turns = [], Counter[str]()
    for done, draw in enumerate(draws):
        progress("computing exact answers", done, len(draws))
        name, own = f"{draw.check}/{draw.dim}d/{draw.family}", settings.for_ops(declared, [draw.check])
        with suppress(OutOfScope):
            frozen = _freeze(catalogue()[draw.check], draw.make(), own, declared)
            lines.append({"name": f"{name}/{turns[name]}", **frozen})
        turns[name] += 1
    if not lines:
        raise InvalidInput("no case is that small; raise --max-nodes")
    header = _header(settings, declared) | {"cases": len(lines)}
    write_text(path, "".join(json.dumps(line) + "\n" for line in [header, *lines]))
    return len(lines)


def _is_kept(draw: Draw, declared: Declaration) -> bool:
    is_high_rung = draw.size > USUAL_RUNG and draw.family.startswith("ladder-")
    return not is_high_rung or declared.for_ops([draw.check]).max_nodes is not None


def _header(settings: Settings, declared: Declaration) -> dict[str, Any]:
    """What `read` needs to judge the answers at the very tolerances of the printed ranges."""
    header = {"format": FORMAT, "opverify": __version__, "profile": settings.profile, "seed": settings.seed}
    header |= {key: format_number(getattr(settings, key)) for key in ("tolerance", "solve_tolerance")}
    if declared.needs != NO_NEEDS:
        header |= declared.needs.as_greeting()
    if declared.limits:
        header["limits"] = {
            op: {key: entry for key, entry in keys.items() if key not in settings.insisted}
            for op, keys in declared.as_greeting()["limits"].items()
        }
    return header


def _freeze(check: Check, case: AnyCase, settings: Settings, declared: Declaration) -> dict[str, Any]:
    """The request, with three more lists: the exact answer, and the least and the greatest double that pass."""
    assert check.expect is not None
    given, expected = check.expect(case, Subject(None, settings.tolerance, settings.solve_tolerance))
    lists = {
        "exact": _each(lambda number: format_number(number.exact), expected),
        "lower": _each(lambda number: _doubles_within(number.passing)[0], expected),
        "upper": _each(lambda number: _doubles_within(number.passing)[1], expected),
    }
    return {**admitted(declared, check.name, given).request, **lists}


def _each(convert: Callable[[Accepted], Any], answer: Any) -> Any:
    """The answer with each of its judged numbers converted."""
    if isinstance(answer, list):
        return [_each(convert, entry) for entry in answer]
    return convert(answer) if isinstance(answer, Accepted) else answer


def _thaw(check: Check, entry: Mapping[str, Any]) -> AnyCase:
    """The case of a frozen line. If the check makes its problem from a solution, that is the exact answer."""
    case = case_of(entry)
    if check.solves and not check.file_columns:
        return case.bare().with_values(map(parse_number, entry["exact"]))
    return case


def _doubles_within(accepted: Interval) -> tuple[float, float]:
    """The least and the greatest double that pass."""
    low, high = float(accepted.low), float(accepted.high)
    return (
        low if Rational(low) >= accepted.low else math.nextafter(low, math.inf),
        high if Rational(high) <= accepted.high else math.nextafter(high, -math.inf),
    )


@dataclass
class Answers:
    """A file of answers, standing in for the implementation. `current` names the case being judged."""

    declaration: Declaration
    replies: Mapping[str, Mapping[str, Any]]
    current: str = ""

    def answer(self, request: Request) -> Any:
        reply = self.replies.get(self.current, {})
        if reply.get("error") is not None:
            raise Violation(f"it refused {self.current}: {reply['error']!s:.400}", kind="refusal")
        op = OPS[request["op"]]
        answer = reply.get(op.reply, reply.get("answer"))
        if op.gives_rows and reply.get("is_flat"):
            width = op.width(len(request["points"][0]))
            answer = [answer[k : k + width] for k in range(0, len(answer), width)]
        if answer is None:
            raise Violation(f"there is no answer for {self.current}", kind="garbage")
        return answer

    def select(self, name: str, case: AnyCase) -> AnyCase:
        self.current = name
        return case


@dataclass(frozen=True)
class Marking:
    settings: Settings
    answers: Answers
    jobs: Sequence[Job]


def read(vectors: Path, answers: Path, declared: Mapping[str, str]) -> Marking:
    """The file's own cases are judged, whichever version froze them."""
    settings, taken, cases = _read_vectors(vectors)
    replies = dict(_read_answers(answers, cases))
    ops, dims = {name.split("/")[0] for name in cases}, {case.dim for case in cases.values()}
    recorded = Answers(Declaration.parse({**declared, **taken, "ops": list(ops), "dims": list(dims)}), replies)
    draws = []
    for name, case in cases.items():
        op, _, family, _ = name.split("/")
        draws.append(Draw(op, family, case.dim, case.size, partial(recorded.select, name, case)))
    jobs = [Job(catalogue()[op], [draw for draw in draws if draw.check == op]) for op in recorded.declaration.ops]
    return Marking(settings, recorded, jobs)


def _numbered_lines(path: Path) -> list[tuple[int, str]]:
    lines = enumerate(decode(read_bytes(path), str(path)).splitlines(), 1)
    return [(number, line.strip()) for number, line in lines if line.strip() and not line.startswith(("#", "%"))]


def _read_vectors(path: Path) -> tuple[Settings, dict[str, Any], dict[str, AnyCase]]:
    cases, number = {}, 1
    try:
        (number, first), *rest = _numbered_lines(path)
        header = parse_reply(first.encode())
        check_version(header["format"], "its header")
        tolerance, solve_tolerance = (parse_number(header[key]) for key in ("tolerance", "solve_tolerance"))
        settings = Settings(header["profile"], int(header["seed"]), tolerance, solve_tolerance)
        taken = Needs.parse(header).as_greeting() | {"limits": header.get("limits")}
        for number, line in rest:  # noqa: B007  (the handlers name it)
            entry = parse_reply(line.encode())
            op, _, _, _ = entry["name"].split("/")
            if op not in FROZEN_OPS:
                raise ValueError(op)
            cases[entry["name"]] = _thaw(catalogue()[op], entry)
        if not cases or len(cases) != header["cases"]:
            raise InvalidInput(f"it ends after {len(cases)} of its {header['cases']} cases")
    except InvalidInput as error:
        raise InvalidInput(str(error) if str(path) in str(error) else f"{path}, line {number}: {error}") from None
    except (AttributeError, KeyError, OverflowError, TypeError, ValueError, Violation):
        raise InvalidInput(f"{path}, line {number}: this is not as `opverify vectors export` writes it") from None
    return settings, taken, cases


def _read_answers(path: Path, cases: Mapping[str, AnyCase]) -> Iterator[tuple[str, Mapping[str, Any]]]:
    """A line is a reply of the protocol with its `name` added, or the name and then the numbers."""
    seen = set()
    for number, line in _numbered_lines(path):
        try:
            name, *words = re.split(r"[\s,;]+", line.rstrip(",;"))
            if line[0] == "{":
                reply = parse_reply(line.encode())
            else:
                reply = {"name": name, "answer": [*map(_double, words)], "is_flat": True}
        except (ValueError, Violation):
            raise InvalidInput(f"{path}, line {number}: {quote(line)} is neither JSON nor a name and numbers") from None
        name = str(reply.get("name"))
        if name not in cases or name in seen:
            problem = "is answered twice" if name in seen else "is not the name of a case"
            raise InvalidInput(f"{path}, line {number}: {quote(name)} {problem}")
        seen.add(name)
        yield name, reply


def _double(word: str) -> float:
    return float(word.lower().replace("d", "e"))
