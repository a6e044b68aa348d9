"""A child process that trades lines with us, and that can neither hang us, flood us nor outlive us."""

import signal
import subprocess
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from queue import Empty, Full, Queue, SimpleQueue
from typing import IO

from opverify.certify.subjects.processes import ProcessTree
from opverify.oracles.outcomes import Reason, Violation

CHUNK = 2**16
SENT = None
# The signal with which Linux ends a process when memory runs out. Windows has no name for it.
SIGKILL = 9
STDERR_TAIL = 4000
SECONDS_TO_EXIT = 1.0
SECONDS_BETWEEN_LOOKS = 0.25
# So many chunks of output may wait for us. Past that the child must, too.
WAITING_CHUNKS = 16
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
    """A thread serves each pipe, since not every system can wait on pipes."""

    def __init__(self, command: Sequence[str], folder: str, log: Log) -> None:
        self._tree = ProcessTree(command, folder)
        self._process, self._received, self._is_stopped = self._tree.head, bytearray(), False
        self._requests, self._output = SimpleQueue[bytes](), Queue[bytes | None](WAITING_CHUNKS)
        self._log_reader = _started(_read, self._process.stderr, log.add)
        _started(_read, self._process.stdout, self._hand_over)
        _started(self._write, self._process.stdin)

    def exchange(self, line: bytes, seconds: float, longest: int) -> bytes:
        """Send a line, and return the line that answers it. After a Violation the child is of no more use."""
        deadline = time.monotonic() + seconds
        self.refuse_further_output()
        self._requests.put(line + b"\n")
        end, searched, count, is_sent = -1, 0, 0, False
        while end < 0 or not is_sent:
            if count > longest:
                raise Violation(f"it wrote more than {longest:,} bytes for one answer", kind="flood")
            left = deadline - time.monotonic()
            if left <= 0:
                raise Violation(f"it gave no answer in {seconds:.3g} s", kind="hang")
            data = self._next(min(left, SECONDS_BETWEEN_LOOKS))
            if data is SENT:
                is_sent = True
            elif data:
                count += len(data)
                self._received += data if self._received else data.lstrip()
            if end < 0:
                end, searched = self._received.find(b"\n", searched), len(self._received)
        reply = bytes(self._received[:end])
        del self._received[: end + 1]
        return reply

    def stop(self, *, politely: bool = False) -> None:
        """Kill it and all that it started. If polite, first give it a moment to end at the end of its input."""
        self._is_stopped = True
        try:
            self._requests.put(b"")
            if politely:
                with suppress(subprocess.TimeoutExpired):
                    self._process.wait(SECONDS_TO_EXIT)
        finally:
            self._tree.kill()
            self._log_reader.join(SECONDS_BETWEEN_LOOKS)

    def refuse_further_output(self, seconds: float = 0) -> None:
        """Raise a Violation if it has written anything since its last reply, or does so within this time."""
        if seconds and not self._received.strip():
            with suppress(Empty):
                data = self._output.get(timeout=seconds)
                if data:
                    self._received += data
                else:
                    self._hand_over(data)  # the end of its output is for the next request to find
        if self._received.strip():
            message = "it wrote a further line on standard output after its reply; send logs to standard error"
            said = excerpt(self._received.strip())
            raise Violation(message, kind="garbage", reason=Reason.EXTRA_LINE, got=repr(said), said=said)
        self._received.clear()

    def _next(self, seconds: float) -> bytes | None:
        """More of its output, word that the request is all sent, or no bytes if nothing comes in this time."""
        try:
            data = self._output.get(timeout=seconds)
        except Empty:
            # A process that it started may hold its output open after it has died.
            if self._process.poll() is not None and self._output.empty():
                raise self._crash() from None
            return b""
        if data == b"":
            raise self._crash()
        return data

    def _hand_over(self, data: bytes | None) -> None:
        while not self._is_stopped:
            with suppress(Full):
                self._output.put(data, timeout=SECONDS_BETWEEN_LOOKS)
                return

    def _write(self, stream: IO[bytes]) -> None:
        try:
            with stream:
                for line in iter(self._requests.get, b""):
                    rest = memoryview(line)
                    while rest:
                        rest = rest[stream.write(rest[:CHUNK]) :]
                    self._hand_over(SENT)
        except OSError:
            self._hand_over(b"")

    def _crash(self) -> Violation:
        try:
            status = self._process.wait(SECONDS_TO_EXIT)
        except subprocess.TimeoutExpired:
            return Violation("it closed its input or output without answering", kind="crash")
        if status >= 0:
            return Violation(f"it exited with status {status}", kind="crash")
        reason = Reason.OUT_OF_MEMORY if -status == SIGKILL else None
        return Violation(f"it died of signal {-status} ({signal.strsignal(-status)})", kind="crash", reason=reason)


def _started(work: Callable[..., None], *arguments: object) -> threading.Thread:
    thread = threading.Thread(target=work, args=arguments, daemon=True)
    thread.start()
    return thread


def _read(stream: IO[bytes], take: Callable[[bytes], None]) -> None:
    """Pass on each chunk, and at the end an empty one."""
    with stream, suppress(OSError):
        for data in iter(partial(stream.read, CHUNK), b""):
            take(data)
    take(b"")


def excerpt(output: bytes | bytearray) -> str:
    return output[:120].decode(errors="replace")
