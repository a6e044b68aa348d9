"""The pipes to a child, and the sockets that stand in for them where no selector can wait on a pipe."""

import sys

import pytest

from opverify.certify.subjects import processes
from opverify.certify.subjects.child import Child, Log
from opverify.oracles.outcomes import Violation

ECHO = "import sys\nfor line in sys.stdin: print(line, end='', flush=True)"
# It answers as it reads, so it would block if we did not read as we write.
EAGER = "import os\nwhile data := os.read(0, 1000): os.write(1, data)"
LONG = b"7" * 2**21


@pytest.fixture(params=[True, False], ids=["pipes", "sockets"])
def child(request, monkeypatch):
    monkeypatch.setattr(processes, "CAN_WAIT_ON_PIPES", request.param)
    children = []

    def start(source):
        children.append(Child([sys.executable, "-S", "-c", source], ".", Log()))
        return children[-1]

    yield start
    for started in children:
        started.stop()


@pytest.mark.parametrize("source", [ECHO, EAGER])
def test_lines_of_any_length_go_both_ways(child, source):
    echo = child(source)
    assert [echo.exchange(line, 60, 2**24) for line in (b"1", LONG, b"2")] == [b"1", LONG, b"2"]


@pytest.mark.parametrize("line", [b"1", LONG], ids=["short", "long"])
@pytest.mark.parametrize(
    ("source", "seconds", "kind"),
    [
        ("import time; time.sleep(600)", 0.1, "hang"),
        ("pass", 60, "crash"),
        ("while True: print(end='1' * 999)", 60, "flood"),
    ],
)
def test_a_child_that_never_reads_cannot_block_us(child, source, seconds, kind, line):
    with pytest.raises(Violation) as raised:
        child(source).exchange(line, seconds, 2**16)
    assert raised.value.kind == kind
