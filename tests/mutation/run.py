"""Mutate the reference and the checker, and fail unless the tests kill every mutant that is not listed as equivalent.

    python tests/mutation/run.py [FILE...]        such as hull.py or checker.py; by default, all of them

The tests run once, to learn which functions each calls. Each mutant then gets a fork of this process, in which only the
tests that call its function run, up to the first failure. So nothing is imported or collected twice.
"""

import ast
import gc
import importlib
import mmap
import os
import re
import resource
import signal
import sys
import time
import tomllib
from collections import Counter, defaultdict
from dataclasses import replace
from pathlib import Path

import hypothesis
import pytest
from patching import name_of, patch, place_of

TESTS = Path(__file__).resolve().parents[1]
sys.path.append(str(TESTS / "support"))

from mutation import mutants  # noqa: E402

SUITES = {
    "reference": ["reference"],
    "checker": ["proofs/test_checker.py", "proofs/test_site_certificates.py"],
}
PATIENCE, LEAST_PATIENCE = 2, 0.25  # a mutant that takes this many times a test's time, and seconds, does not end
MEMORY = 2**33


def _without_strict(source):
    """Whether a zip is strict matters only if the code around it is wrong already."""
    return re.sub("strict=(True|False)", "", source)


class Campaign:
    """A pytest plugin that takes over the running of the collected tests."""

    def __init__(self, modules, equivalent):
        self.modules, self.equivalent = modules, equivalent
        self.callers, self.seconds, self.tally = defaultdict(set), {}, Counter()
        self.in_child = False

    def pytest_collectstart(self):
        # A failure need not be shrunk.
        quick = hypothesis.settings(hypothesis.settings.get_profile("seeded"), phases=["explicit", "generate"])
        hypothesis.settings.register_profile("mutation", quick)
        hypothesis.settings.load_profile("mutation")

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_makereport(self, call):
        if self.in_child and call.excinfo:
            os._exit(1)

    def pytest_runtestloop(self, session):
        self.items = session.items
        for k, item in enumerate(self.items):
            self._trace(k, item)
        if not session.testsfailed:
            gc.freeze()
            for module in self.modules:
                self._mutate(module)
        return True

    def _trace(self, k, item):
        called = set()
        began = time.process_time()
        sys.settrace(lambda frame, *_: called.add((frame.f_code.co_filename, frame.f_code.co_qualname)))
        item.ihook.pytest_runtest_protocol(item=item, nextitem=None)
        sys.settrace(None)
        self.seconds[k] = time.process_time() - began
        for function in called:
            self.callers[function].add(k)

    def _mutate(self, module):
        path = Path(module.__file__)
        tree = ast.parse(source := path.read_text(encoding="utf-8"))
        whole, kills = ast.unparse(tree), Counter()
        listed = {name for names in self.equivalent.get(path.name, {}).values() for name in names}
        found, controlled = set(), set()
        for mutant in mutants(source):
            if mutant.before in ("True", "False") and _without_strict(mutant.source) == _without_strict(whole):
                continue
            name, place = name_of(mutant, tree, whole.splitlines()), place_of(tree, mutant.line)
            # A constant may matter to any test.
            tests = self.callers[module.__file__, place] or range(len(self.items))
            order = sorted(tests, key=lambda k: self.seconds[k] / (1 + 30 * kills[place, k] + kills[k]))
            if place not in controlled:
                controlled.add(place)
                if self._killer(module, replace(mutant, source=whole), tree, order[:1]) is not None:
                    self._complain("killed though unchanged", f"{path.name} {place}")
            if name in listed:
                found.add(name)
                self.tally["equivalent"] += 1
            elif (killer := self._killer(module, mutant, tree, order)) is None:
                self._complain("survived", f"{path.name}:{mutant.line} {name}")
            else:
                kills.update([(place, killer), killer])
                self.tally["killed"] += 1
        for name in sorted(listed - found):
            self._complain("listed, but no mutant", f"{path.name} {name}")

    def _killer(self, module, mutant, tree, order):
        """The first test that fails or does not end, if any."""
        with mmap.mmap(-1, 4) as running:
            if not (child := os.fork()):
                try:
                    self.in_child = True
                    for stream in (1, 2):
                        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
                    resource.setrlimit(resource.RLIMIT_AS, (MEMORY, MEMORY))
                    signal.setitimer(signal.ITIMER_PROF, LEAST_PATIENCE)
                    patch(module, mutant, tree)
                    for k in order:
                        running[:] = k.to_bytes(4)
                        signal.setitimer(signal.ITIMER_PROF, LEAST_PATIENCE + PATIENCE * self.seconds[k])
                        self.items[k].ihook.pytest_runtest_protocol(item=self.items[k], nextitem=None)
                    os._exit(0)
                finally:
                    os._exit(1)
            return int.from_bytes(running) if os.waitpid(child, 0)[1] else None

    def _complain(self, kind, what):
        self.tally[kind] += 1
        print(f"{kind}: {what}", flush=True)


def main(chosen):
    reference = Path(importlib.import_module("opverify.reference").__file__).parent
    names = {
        "reference": [f"opverify.reference.{path.stem}" for path in sorted(reference.glob("[a-z]*.py"))],
        "checker": ["opverify.proofs.checker"],
    }
    equivalent = tomllib.loads((TESTS / "mutation" / "equivalent.toml").read_text(encoding="utf-8"))
    failed = False
    for suite, paths in SUITES.items():
        wanted = [name for name in names[suite] if not chosen or f"{name.rpartition('.')[2]}.py" in chosen]
        if wanted:
            campaign = Campaign(list(map(importlib.import_module, wanted)), equivalent)
            options = ["-q", "--capture=sys", "--assert=plain", "-p", "no:cacheprovider"]
            status = pytest.main([*options, *(str(TESTS / path) for path in paths)], [campaign])
            print(f"{suite}: {', '.join(f'{count} {kind}' for kind, count in campaign.tally.items())}")
            failed |= bool(status or campaign.tally.keys() - {"killed", "equivalent"})
    return int(failed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
