"""A child process that trades lines with us, and that can neither hang us, flood us nor outlive us."""

import os
import selectors
import signal
import subprocess
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import IO, cast

from opverify.oracles.outcomes import Violation

CHUNK = 2**16
STDERR_TAIL = 4000
SECONDS_TO_EXIT = 1.0
SECONDS_BETWEEN_LOOKS = 0.25
# It waits for the end of its input, which comes however we die, and then kills the child's process group.
REAPER = ("/bin/sh", "-c", 'read -r _; kill -s KILL -- "-$0"')


@dataclass
class Log:
    """Two tails of standard error: of all of it, and of what came since `recent` was last cleared."""

    whole: bytes = b""
    recent: bytes = b""

    def add(self, data: bytes) -> None:
        self.whole, self.recent = (self.whole + data)[-STDERR_TAIL:], (self.recent + data)[-STDERR_TAIL:]


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold Ctrl-C and SIGTERM back until the block ends, so that no process starts without our knowing of it."""
    held: list[int] = []
    signals = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    usual = {number: handler for number in signals if callable(handler := signal.getsignal(number))}
    for number in usual:
        signal.signal(number, lambda received, _: held.append(received))
    try:
        yield
    finally:
        for number, handler in usual.items():
            signal.signal(number, handler)
        for received in held:
            signal.raise_signal(received)


class Child:
    def __init__(self, command: Sequence[str], folder: str, log: Log) -> None:
        pipe, null = subprocess.PIPE, subprocess.DEVNULL
        self._process = subprocess.Popen(
            command, cwd=folder, stdin=pipe, stdout=pipe, stderr=pipe, bufsize=0, start_new_session=True
        )
        self._reaper = subprocess.Popen(
            [*REAPER, str(self._process.pid)], stdin=pipe, stdout=null, stderr=null, start_new_session=True
        )
        streams = (self._process.stdin, self._process.stdout, self._process.stderr)
        self._stdin, self._stdout, self._stderr = (cast(IO[bytes], stream) for stream in streams)
        self._selector = selectors.DefaultSelector()
        for stream in (self._stdin, self._stdout, self._stderr):
            os.set_blocking(stream.fileno(), False)
        for stream in (self._stdout, self._stderr):
            self._selector.register(stream, selectors.EVENT_READ)
        self._unsent, self._received, self._log = memoryview(b""), bytearray(), log

    def exchange(self, line: bytes, seconds: float, longest: int) -> bytes:
        """Send a line, and return the line that answers it. After a Violation the child is of no more use."""
        deadline = time.monotonic() + seconds
        self._refuse_unasked_output()
        self._unsent = memoryview(line + b"\n")
        self._selector.register(self._stdin, selectors.EVENT_WRITE)
        searched = count = 0
        while (end := self._received.find(b"\n", searched)) < 0 or self._unsent:
            searched = len(self._received) if end < 0 else end
            if count > longest:
                raise Violation(f"it wrote more than {longest:,} bytes for one answer", kind="flood")
            if (left := deadline - time.monotonic()) <= 0:
                raise Violation(f"it gave no answer in {seconds:.3g} s", kind="hang")
            count += self._pump(min(left, SECONDS_BETWEEN_LOOKS))
        self._drain_log()
        reply = bytes(self._received[:end])
        del self._received[: end + 1]
        return reply

    def stop(self, *, politely: bool = False) -> None:
        """Kill it and all that it started. If polite, first give it a moment to end at the end of its input."""
        try:
            self._stdin.close()
            if politely:
                with suppress(subprocess.TimeoutExpired):
                    self._process.wait(SECONDS_TO_EXIT)
        finally:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._process.pid, signal.SIGKILL)
            self._process.kill()
            self._process.wait()
            self._reaper.kill()
            self._reaper.communicate()
            self._drain_log()
            for resource in (self._selector, self._stdout, self._stderr):
                resource.close()

    def _refuse_unasked_output(self) -> None:
        if self._received.strip():
            raise Violation("it wrote more than one line for a request", kind="garbage", got=quoted(self._received))
        self._received.clear()

    def _pump(self, seconds: float) -> int:
        """Move whatever bytes can move, and return how many came on standard output."""
        count, events = 0, self._selector.select(seconds)
        for key, _ in events:
            if key.fileobj is self._stdin:
                self._send()
            elif key.fileobj is self._stderr:
                self._read_log()
            elif data := os.read(key.fd, CHUNK):
                count += len(data)
                self._received += data if self._received else data.lstrip()
            else:
                raise self._crash()
        # A process that it started may hold its output open after it has died.
        if not events and self._process.poll() is not None:
            raise self._crash()
        return count

    def _send(self) -> None:
        try:
            self._unsent = self._unsent[os.write(self._stdin.fileno(), self._unsent[:CHUNK]) :]
        except BlockingIOError:
            return
        except BrokenPipeError:
            raise self._crash() from None
        if not self._unsent:
            self._selector.unregister(self._stdin)

    def _read_log(self) -> None:
        if data := os.read(self._stderr.fileno(), CHUNK):
            self._log.add(data)
        else:
            self._selector.unregister(self._stderr)

    def _drain_log(self) -> None:
        self._log.add(self._stderr.read(CHUNK) or b"")

    def _crash(self) -> Violation:
        try:
            status = self._process.wait(SECONDS_TO_EXIT)
        except subprocess.TimeoutExpired:
            return Violation("it closed its input or output without answering", kind="crash")
        ending = f"exited with status {status}" if status >= 0 else f"died of signal {-status}"
        return Violation(f"it {ending}" + (f" ({signal.strsignal(-status)})" if status < 0 else ""), kind="crash")


def quoted(output: bytes | bytearray) -> str:
    return repr(output[:120].decode(errors="replace"))
