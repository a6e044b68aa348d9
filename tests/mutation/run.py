"""Mutate the trusted core, and fail unless its tests kill every mutant that equivalent.toml does not excuse.

The tests run once, to learn which functions each calls. Each mutant then gets a fork of this process, in which only the
tests that call its function run, up to the first failure. So nothing is imported or collected twice.
"""

import argparse
import ast
import gc
import importlib
import mmap
import os
import random
import resource
import signal
import sys
import time
from collections import Counter, defaultdict
from pathlib import Path

import hypothesis
import pytest

TESTS = Path(__file__).resolve().parents[1]
sys.path.append(str(TESTS / "support"))
os.environ["OPVERIFY_THREADS"] = "1"  # a fork keeps no threads

from naming import changes, listed, meant_by  # noqa: E402
from patching import clear_caches, patch  # noqa: E402
from trusted import ROOT, TRUSTED_CORE, module_name  # noqa: E402

PATIENCE, LEAST_PATIENCE = 2, 0.25  # a mutant that takes this many times a test's time, and seconds, does not end
MEMORY = 2**33


class Campaign:
    """A pytest plugin that takes over the running of the collected tests."""

    def __init__(self, paths, options):
        self.paths, self.options = paths, options
        self.callers, self.seconds, self.tally = defaultdict(set), {}, Counter()
        self.in_child = False

    def pytest_collectstart(self):
        # A failure need not be shrunk.
        quick = hypothesis.settings(hypothesis.settings.get_profile("seeded"), phases=["explicit", "generate"])
        hypothesis.settings.register_profile("mutation", quick)
        hypothesis.settings.load_profile("mutation")

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_makereport(self, call):
        if self.in_child and call.excinfo and not call.excinfo.errisinstance(pytest.skip.Exception):
            os._exit(1)

    def pytest_runtestloop(self, session):
        self.items = session.items
        for k, item in enumerate(self.items):
            self._trace(k, item)
        if not session.testsfailed:
            gc.freeze()
            clear_caches()
            for path in self.paths:
                self._mutate(path)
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

    def _mutate(self, path):
        name, module = path.relative_to(ROOT).as_posix(), importlib.import_module(module_name(path))
        source = path.read_text(encoding="utf-8")
        found = list(changes(source, with_sources=True))
        excused = {change for entry in listed(name) for change in meant_by(entry, found)}
        kills, controlled = Counter(), set()
        for change in filter(self._is_chosen, found):
            if change in excused:
                self.tally["excused"] += 1
                continue
            order = self._tests_for(module, change.place, kills)
            if change.place not in controlled:
                controlled.add(change.place)
                original = next(top for top in ast.parse(source).body if change.line <= top.end_lineno)
                if self._killer(module, change.place, ast.unparse(original), order[:1]) is not None:
                    self._complain("killed though unchanged", f"{name} {change.place}")
            killer = self._killer(module, change.place, change.source, order)
            if killer is None:
                self._complain("survived", f"{name}:{change.line} {change}")
            else:
                kills.update([(change.place, killer), killer])
                self.tally["killed"] += 1

    def _is_chosen(self, change):
        name = f"{change.place} {change.key}"
        is_named = self.options.again is None or f" {name}" in self.options.again
        return is_named and random.Random(f"{self.options.seed} {name}").random() < self.options.share

    def _tests_for(self, module, place, kills):
        """The quick and the deadly first. A constant may matter to any test."""
        tests = self.callers[module.__file__, place] or range(len(self.items))
        order, spent = [], 0
        for k in sorted(tests, key=lambda k: self.seconds[k] / (1 + 30 * kills[place, k] + kills[k])):
            if spent <= self.options.seconds:
                order.append(k)
                spent += self.seconds[k]
        return order

    def _killer(self, module, place, source, order):
        """The first test that fails or does not end, if any."""
        with mmap.mmap(-1, 4) as running:
            child = os.fork()
            if not child:
                try:
                    self.in_child = True
                    for stream in (1, 2):
                        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
                    resource.setrlimit(resource.RLIMIT_AS, (MEMORY, MEMORY))
                    signal.setitimer(signal.ITIMER_PROF, LEAST_PATIENCE)
                    patch(module, place, source)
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


def _text(path):
    return Path(path).read_text(encoding="utf-8")


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("names", nargs="*", help=f"parts ({', '.join(TRUSTED_CORE)}) or files, such as hull.py")
    parser.add_argument("--share", type=float, default=1, help="take a sample of about this share of the mutants")
    parser.add_argument("--seed", type=int, default=0, help="of the sample")
    parser.add_argument("--again", type=_text, metavar="LOG", help="only the survivors that an earlier run printed")
    parser.add_argument("--seconds", type=float, default=float("inf"), help="of tests, after which a mutant survives")
    options, failed = parser.parse_args(), False
    files = {path.name for part in TRUSTED_CORE.values() for path in part.paths()}
    for name in set(options.names) - files - set(TRUSTED_CORE):
        parser.error(f"{name} is not in the trusted core")
    for name, part in TRUSTED_CORE.items():
        paths = [path for path in part.paths() if not options.names or {name, path.name} & set(options.names)]
        if paths:
            campaign = Campaign(paths, options)
            flags = ["-q", "--capture=sys", "--assert=plain", "-p", "no:cacheprovider"]
            status = pytest.main([*flags, *(str(TESTS / path) for path in part.tests)], [campaign])
            print(f"{name}: {', '.join(f'{count} {kind}' for kind, count in campaign.tally.items())}")
            failed |= bool(status or campaign.tally.keys() - {"killed", "excused"})
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
