"""An implementation in a child process, spoken to in the line protocol, and restarted whenever it breaks."""

import hashlib
import json
import math
import re
import time
from codecs import BOM_UTF8
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple, Self

from opverify.certify.subjects.child import Child, Log, excerpt
from opverify.certify.subjects.processes import uninterrupted
from opverify.certify.subjects.targets import Launcher
from opverify.errors import InvalidInput, OpverifyError
from opverify.oracles.inputs.case import case_of
from opverify.oracles.inputs.recent import Recent
from opverify.oracles.judging.implementation import Declaration
from opverify.oracles.judging.subject import admitted
from opverify.oracles.outcomes import Reason, Undecided, Vacuous, Violation
from opverify.oracles.wire import OPS, Request

PROTOCOL = 1
# The longest answer: far more than a mesh in 3D needs, with 30 characters to a number.
LINE_BYTES, LINE_BYTES_PER_NODE = 2**24, 2**10
# The time for one request, unless the user sets it.
SECONDS, SECONDS_PER_NODE = 60, 0.01
SECONDS_FOR_A_FURTHER_LINE = 0.05
# Requests are kept for as long as the process lives, in case a failure needs them. This many bytes end its life.
HISTORY_BYTES = 2**26
# An honest code's time may grow as this power of the nodes, and vary by this factor. Any later, it may be hanging.
STEEPEST_GROWTH, PATIENCE = 4, 10
# How Python, C++ and others say it.
OUT_OF_MEMORY = re.compile(r"MemoryError|bad_alloc|(?i:out of memory)")


def time_limit(timeout: float | None, nodes: int) -> float:
    return timeout or SECONDS + SECONDS_PER_NODE * nodes


class OutOfTime(OpverifyError):
    """The run's time for a request is over, which is no fault of the implementation's. It may have been at work."""

    def __init__(self, *, given_up: bool) -> None:
        self.given_up = given_up


class Line(NamedTuple):
    """A request as it is sent."""

    text: str
    op: str
    dim: int
    nodes: int

    @classmethod
    def of(cls, request: Request) -> Self:
        """The text is that of `json.dumps`. A list that requests in a row have in common is written once."""
        parts = [f'"{key}": {_as_json(key, entry)}' for key, entry in request.items()]
        return cls(f"{{{', '.join(parts)}}}", request["op"], len(request["points"][0]), len(request["points"]))


_written = defaultdict[str, Recent[list[Any], str]](lambda: Recent(json.dumps))


def _as_json(key: str, entry: Any) -> str:
    return _written[key](entry) if isinstance(entry, list) else json.dumps(entry)


class Program:
    """Use it in a `with` block. Entering raises InvalidInput if the target cannot start or greet."""

    def __init__(self, target: Launcher, timeout: float | None = None) -> None:
        self.target, self.timeout = target, timeout
        self.slowest = self.seconds = self.seconds_to_start = 0.0
        self._deadline = math.inf
        self._largest: dict[tuple[str, int], tuple[int, float]] = {}
        self.history: list[str] = []
        self._history_bytes, self._log = 0, Log()
        self._child: Child | None = None
        self._before_case: tuple[list[str], int] = ([], 0)
        self._exchanges: list[tuple[Line, bytes]] = []
        """The requests of this case, each with its reply, which is empty if it got no proper one."""
        self._ahead: deque[tuple[Line, Any]] = deque()
        """Requests of this case that were sent before its check came to them, each with its answer or its error."""

    def __enter__(self) -> Self:
        try:
            began = time.monotonic()
            self.declaration = Declaration.parse(self._start())
            self.seconds_to_start = time.monotonic() - began
        except BaseException as error:
            self.stop()
            if not isinstance(error, OSError | Violation | InvalidInput):
                raise
            raise InvalidInput(f"{self.target} {self._why_no_greeting(error)}") from None
        return self

    def _why_no_greeting(self, error: OSError | Violation | InvalidInput) -> str:
        if isinstance(error, OSError):
            return f"cannot start: {error.strerror}"
        parts = [f"did not greet: {error}"]
        if isinstance(error, Violation) and error.kind == "refusal":
            return f"{parts[0]}, at {error.where}" if error.where else parts[0]
        parts += [f"its last words were {line!r:.300}" for line in self.log.strip().splitlines()[-1:]]
        if isinstance(error, Violation) and error.reason is Reason.STRAY_TEXT:
            parts.append("send any start-up banner or log to standard error, or turn it off (often with --quiet)")
        elif isinstance(error, Violation) and error.kind == "hang" and self.target.words:
            parts.append("it must flush its output after each line")
        return "; ".join(parts)

    def __exit__(self, kind: object, *_: object) -> None:
        self.stop(politely=kind is None)

    @property
    def log(self) -> str:
        """The tail of its standard error."""
        return self._log.settle().whole.decode(errors="replace")

    @property
    def recent_log(self) -> str:
        """The same, since the case began."""
        return self._log.settle().recent.decode(errors="replace")

    @property
    def earlier(self) -> list[str]:
        """The requests that the process had seen when the case began."""
        history, count = self._before_case
        return history[:count]

    def answer(self, request: Request) -> Any:
        line = Line.of(request)
        if not self._ahead or self._ahead[0][0] != line:
            self._ahead.clear()
            return self._ask(line)
        _, answer = self._ahead.popleft()
        if isinstance(answer, Exception):
            raise answer
        return answer

    def replies_alike(self, exchanges: Iterable[tuple[Line, str]]) -> bool:
        """Send these requests for as long as each reply has the digest that is given with it. Did all?

        If not, `answer` gives what has come so far in place of asking again, so a fault that shows once is not lost.
        """
        for line, digest in exchanges:
            try:
                self._ahead.append((line, self._ask(line)))
            except (OutOfTime, Violation) as error:
                self._ahead.append((line, error))
                return False
            if _digest(self._exchanges[-1][1]) != digest:
                return False
        self._ahead.clear()
        return True

    def _ask(self, line: Line) -> Any:
        self._exchanges.append((line, b""))
        if time.monotonic() >= self._deadline:
            raise OutOfTime(given_up=False)
        if self._child is None:
            self._restart()
        self.history.append(line.text)
        self._history_bytes += len(line.text)
        began, kind, count = time.monotonic(), (line.op, line.dim), line.nodes
        timeout = time_limit(self.timeout, count)
        seconds = min(timeout, self._time_for(kind, count))
        try:
            reply, received = self._exchange(line.text, seconds, count)
        except Violation as violation:
            if violation.kind == "hang" and seconds < timeout:
                raise OutOfTime(given_up=True) from None
            if violation.kind in ("crash", "refusal") and OUT_OF_MEMORY.search(violation.said + self.recent_log):
                violation.reason = Reason.OUT_OF_MEMORY
            raise
        finally:
            took = time.monotonic() - began
            self.seconds += took
        self.slowest = max(self.slowest, took)
        self._largest[kind] = max(self._largest.get(kind, (0, 0)), (count, took))
        key = OPS[line.op].reply
        if key not in reply:
            self.stop()  # if that line was a log, the true reply would be taken for the next request's
            message = f'the reply has no key "{key}"'
            raise Violation(message, kind="garbage", reason=Reason.MISSING_KEY, got=f"{list(reply)!r:.120}")
        if self.target.words and len(self.history) == 1:
            self._refuse_further_output()
        self._exchanges[-1] = (line, received)
        return reply[key]

    def _refuse_further_output(self) -> None:
        """A line after the reply would spoil the next request. Waiting for one, once, blames the right request."""
        assert self._child is not None
        try:
            self._child.refuse_further_output(SECONDS_FOR_A_FURTHER_LINE)
        except BaseException:
            self.stop()
            raise

    def _time_for(self, kind: tuple[str, int], count: int) -> float:
        """A request is given up at the deadline only if the code's own pace explains the wait. A hang must not hide."""
        most, took = self._largest.get(kind, (count, 0))
        left, plausible = self._deadline - time.monotonic(), PATIENCE * took * max(1, count / most) ** STEEPEST_GROWTH
        return max(left, 2 * took) if took and left < plausible else math.inf

    def takes(self, line: str) -> bool:
        """Is a request that was saved from another run within what this implementation declares?"""
        request = json.loads(line)
        try:
            admitted(self.declaration, request["op"], case_of(request))
        except (InvalidInput, KeyError, TypeError, Undecided, Vacuous):
            return False
        return True

    def start_over(self, earlier: Iterable[str] = ()) -> None:
        """Go on in a new process that has seen only these requests."""
        if self.history:
            self.stop()
        for line in earlier:
            with suppress(Violation):
                self.answer(json.loads(line))

    def begin_case(self) -> None:
        if self._ahead:  # it has begun already
            return
        self._log.recent = b""
        if self._history_bytes > HISTORY_BYTES:
            self.stop()
        self._before_case, self._exchanges = (self.history, len(self.history)), []

    def end_case(self) -> list[tuple[Line, str]] | None:
        """The requests of the case, each with the digest of its reply. None if one got no proper reply."""
        self._ahead.clear()
        is_whole = all(reply for _, reply in self._exchanges)
        return [(line, _digest(reply)) for line, reply in self._exchanges] if is_whole else None

    @contextmanager
    def until(self, deadline: float) -> Iterator[None]:
        """For a while, raise OutOfTime in place of asking anything after this time."""
        usual, self._deadline = self._deadline, deadline
        try:
            yield
        finally:
            self._deadline = usual

    @contextmanager
    def impatient(self, seconds: float) -> Iterator[None]:
        """Wait no longer than this for an answer, for a while."""
        usual, self.timeout = self.timeout, min(seconds, self.timeout or SECONDS)
        try:
            yield
        finally:
            self.timeout = usual

    def stop(self, *, politely: bool = False) -> None:
        child, self._child = self._child, None
        self.history, self._history_bytes = [], 0
        if child:
            child.stop(politely=politely)

    def _start(self) -> dict[str, Any]:
        with uninterrupted():
            self._child = Child(self.target.command, self.target.folder, self._log)
        seconds = max(self.timeout or SECONDS, self.target.seconds_to_start)
        greeting, _ = self._exchange(json.dumps({"op": "hello", "protocol": PROTOCOL}), seconds, 0)
        return greeting

    def _restart(self) -> None:
        try:
            self._start()
        except (OSError, Violation) as error:
            self.stop()
            raise Violation(f"it would not start again: {error}", kind="crash") from None

    def _exchange(self, line: str, seconds: float, count: int) -> tuple[dict[str, Any], bytes]:
        """The reply, and the line that it was read from."""
        assert self._child is not None
        try:
            received = self._child.exchange(line.encode(), seconds, LINE_BYTES + LINE_BYTES_PER_NODE * count)
            reply = parse_reply(received)
        except BaseException:
            self.stop()
            raise
        if reply.get("error") is not None:
            said, where = (" ".join(str(reply.get(key) or "").split())[:240] for key in ("error", "where"))
            raise Violation(f"it refused: {said}", kind="refusal", where=where, said=said)
        return reply, received


def _digest(reply: bytes) -> str:
    return hashlib.sha256(reply).hexdigest()


def parse_reply(line: bytes) -> dict[str, Any]:
    """One JSON object. Its numbers are doubles, even those written without a point."""
    try:
        reply = _DECODER.decode(line.removeprefix(BOM_UTF8).decode(errors="replace"))
    except (ValueError, RecursionError):
        reply = None
    if isinstance(reply, dict):
        return reply
    if isinstance(reply, list) or line.lstrip().startswith(b"{"):
        message, reason = "the reply is not one JSON object on one line", Reason.BROKEN_JSON
    else:
        message, reason = "it wrote a line that is no reply on standard output", Reason.STRAY_TEXT
    raise Violation(message, kind="garbage", reason=reason, got=repr(excerpt(line)), said=excerpt(line))


def _whole_double(digits: str) -> int | float:
    return int(digits) if len(digits) <= 15 else float(digits)


_DECODER = json.JSONDecoder(parse_int=_whole_double)
