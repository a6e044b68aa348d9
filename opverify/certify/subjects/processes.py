"""Starting a process so that it, and all that it starts, can be ended. This is what differs between systems."""

import os
import signal
import socket
import subprocess
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from io import RawIOBase
from typing import IO, Any, Literal, cast

# It waits for the end of its input, which comes however we die, and then kills the child's process group.
REAPER = ("/bin/sh", "-c", 'read -r _; kill -s KILL -- "-$0"')
PIPE, NULL = subprocess.PIPE, subprocess.DEVNULL
CHUNK = 2**16
CAN_WAIT_ON_PIPES = sys.platform != "win32"


class ProcessTree:
    """A process with three pipes, apart from our terminal's Ctrl-C."""

    def __init__(self, command: Sequence[str], folder: str) -> None:
        flags = 0
        if sys.platform == "win32":
            flags = subprocess.CREATE_NEW_PROCESS_GROUP
        self.head = subprocess.Popen(
            command,
            cwd=folder,
            stdin=PIPE,
            stdout=PIPE,
            stderr=PIPE,
            bufsize=0,
            start_new_session=True,
            creationflags=flags,
        )
        if sys.platform != "win32":
            reaper = [*REAPER, str(self.head.pid)]
            self._reaper = subprocess.Popen(reaper, stdin=PIPE, stdout=NULL, stderr=NULL, start_new_session=True)

    def input_and_output(self) -> tuple[RawIOBase, RawIOBase]:
        """Our ends of them. They never block, and a selector can wait on them."""
        return _unblocked(self.head.stdin, "wb"), _unblocked(self.head.stdout, "rb")

    def kill(self) -> None:
        if sys.platform == "win32":
            subprocess.run(["taskkill", "/F", "/T", "/PID", str(self.head.pid)], stdout=NULL, stderr=NULL, check=False)
        else:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self.head.pid, signal.SIGKILL)
            self._reaper.kill()
            self._reaper.communicate()
        self.head.kill()
        self.head.wait()


def _unblocked(pipe: Any, mode: Literal["rb", "wb"]) -> RawIOBase:
    """Windows can wait only on sockets, so there a thread copies between the pipe and a socket."""
    if sys.platform != "win32" and CAN_WAIT_ON_PIPES:  # the first is for mypy
        os.set_blocking(pipe.fileno(), False)
        return cast(RawIOBase, pipe)
    near, far = socket.socketpair()
    with near, far:  # each stays open until its file is closed
        near.setblocking(False)
        ours, theirs = near.makefile(mode, 0), far.makefile("rwb", 0)
    ends = (pipe, theirs) if mode == "rb" else (theirs, pipe)
    threading.Thread(target=_copy, args=ends, daemon=True).start()
    return ours


def _copy(source: IO[bytes], sink: IO[bytes]) -> None:
    with suppress(OSError), source, sink:
        while rest := memoryview(source.read(CHUNK)):
            while rest:
                rest = rest[sink.write(rest) :]


def leave_terminal() -> None:
    """Make this process deaf to the terminal's Ctrl-C, which is its parent's to handle."""
    if sys.platform == "win32":
        signal.signal(signal.SIGINT, signal.SIG_IGN)
    else:
        os.setsid()


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold Ctrl-C and SIGTERM back until the block ends, so that no process starts without our knowing of it."""
    held: list[int] = []
    signals = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    usual = {number: signal.getsignal(number) for number in signals if callable(signal.getsignal(number))}
    for number in usual:
        signal.signal(number, lambda received, _: held.append(received))
    try:
        yield
    finally:
        for number, handler in usual.items():
            signal.signal(number, handler)
        for received in held:
            signal.raise_signal(received)
