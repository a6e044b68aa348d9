"""A child process that trades lines with us, and that can neither hang us, flood us nor outlive us."""

import selectors
import signal
import subprocess
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import IO

from opverify.certify.subjects.processes import CHUNK, ProcessTree
from opverify.oracles.outcomes import Reason, Violation

# The signal with which Linux ends a process when memory runs out. Windows has no name for it.
SIGKILL = 9
STDERR_TAIL = 4000
SECONDS_TO_EXIT = 1.0
SECONDS_BETWEEN_LOOKS = 0.25
# The log is read beside the replies. It has caught up once it has been still for this long, or after so many tries.
SECONDS_TO_SETTLE, SETTLING_TRIES = 0.002, 25


@dataclass
class Log:
    """Two tails of standard error: of all of it, and of what came since `recent` was last cleared."""

    whole: bytes = b""
    recent: bytes = b""

    def add(self, data: bytes) -> None:
        self.whole, self.recent = (self.whole + data)[-STDERR_TAIL:], (self.recent + data)[-STDERR_TAIL:]

    def settle(self) -> "Log":
        for _ in range(SETTLING_TRIES):
            before = self.whole
            time.sleep(SECONDS_TO_SETTLE)
            if self.whole is before:
                break
        return self


class Child:
    """Its input and output never block us. A thread reads its log."""

    def __init__(self, command: Sequence[str], folder: str, log: Log) -> None:
        self._tree = ProcessTree(command, folder)
        self._process, self._received = self._tree.head, bytearray()
        self._input, self._output = self._tree.input_and_output()
        self._selector = selectors.DefaultSelector()
        self._selector.register(self._output, selectors.EVENT_READ)
        self._log_reader = threading.Thread(target=_read_log, args=(self._process.stderr, log), daemon=True)
        self._log_reader.start()

    def exchange(self, line: bytes, seconds: float, longest: int) -> bytes:
        """Send a line, and return the line that answers it. After a Violation the child is of no more use."""
        deadline = time.monotonic() + seconds
        self.refuse_further_output()
        unsent, end, searched, count = self._send(memoryview(line + b"\n")), -1, 0, 0
        while end < 0 or unsent:
            if count > longest:
                raise Violation(f"it wrote more than {longest:,} bytes for one answer", kind="flood")
            left = deadline - time.monotonic()
            if left <= 0:
                raise Violation(f"it gave no answer in {seconds:.3g} s", kind="hang")
            data = self._next(min(left, SECONDS_BETWEEN_LOOKS), is_sending=bool(unsent))
            count += len(data)
            self._received += data if self._received else data.lstrip()
            if end < 0:
                end, searched = self._received.find(b"\n", searched), len(self._received)
            if unsent:
                unsent = self._send(unsent)
        reply = bytes(self._received[:end])
        del self._received[: end + 1]
        return reply

    def stop(self, *, politely: bool = False) -> None:
        """Kill it and all that it started. If polite, first give it a moment to end at the end of its input."""
        try:
            self._input.close()
            if politely:
                with suppress(subprocess.TimeoutExpired):
                    self._process.wait(SECONDS_TO_EXIT)
        finally:
            self._tree.kill()
            self._selector.close()
            self._output.close()
            self._log_reader.join(SECONDS_BETWEEN_LOOKS)

    def refuse_further_output(self, seconds: float = 0) -> None:
        """Raise a Violation if it has written anything since its last reply, or does so within this time."""
        if seconds and not self._received.strip() and self._selector.select(seconds):
            self._received += self._output.read(CHUNK) or b""  # the end of its output is for the next request to find
        if self._received.strip():
            message = "it wrote a further line on standard output after its reply; send logs to standard error"
            said = excerpt(self._received.strip())
            raise Violation(message, kind="garbage", reason=Reason.EXTRA_LINE, got=repr(said), said=said)
        self._received.clear()

    def _send(self, data: memoryview) -> memoryview:
        """Write as much as its input takes just now, and return the rest."""
        try:
            return data[self._input.write(data) or 0 :]
        except OSError:
            raise self._crash() from None

    def _next(self, seconds: float, *, is_sending: bool) -> bytes:
        """More of its output. There is none if the time is up first, or if there is room for more of a request."""
        if is_sending:
            self._selector.register(self._input, selectors.EVENT_WRITE)
        is_ready = self._selector.select(seconds)
        if is_sending:
            self._selector.unregister(self._input)
        # A process that it started may hold its output open after it has died.
        has_died = not is_ready and self._process.poll() is not None
        data = self._output.read(CHUNK)
        if data == b"" or (has_died and not data):
            raise self._crash()
        return data or b""

    def _crash(self) -> Violation:
        try:
            status = self._process.wait(SECONDS_TO_EXIT)
        except subprocess.TimeoutExpired:
            return Violation("it closed its input or output without answering", kind="crash")
        if status >= 0:
            return Violation(f"it exited with status {status}", kind="crash")
        reason = Reason.OUT_OF_MEMORY if -status == SIGKILL else None
        return Violation(f"it died of signal {-status} ({signal.strsignal(-status)})", kind="crash", reason=reason)


def _read_log(stream: IO[bytes], log: Log) -> None:
    with stream, suppress(OSError):
        for data in iter(partial(stream.read, CHUNK), b""):
            log.add(data)


def excerpt(output: bytes | bytearray) -> str:
    return output[:120].decode(errors="replace")
