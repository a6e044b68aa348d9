"""The two verdicts on a mutant: the sample's, and the quick profile's."""

import gc
from functools import partial
from multiprocessing.sharedctypes import RawValue
from types import SimpleNamespace

from judging import certified

from mutants.isolation import Crashed, apart, guarded

PASSED, FAILED = "passed", "failed"


def warm_up(code):
    """Load here what every fork would load again, and keep their collections from copying the heap."""
    certified(SimpleNamespace(greeting=code.greeting, **{code.op: code.load()}), minutes=0.005)
    gc.freeze()


def on_sample(code, change, sample):
    """With the last input that it reached, which shared memory keeps through a crash or a hang."""
    last = RawValue("i")
    verdict = apart(lambda: sample.verdict(_loaded(code, change), partial(setattr, last, "value")))
    return verdict | {"input": last.value}


def on_quick(code, change, **settings):
    return apart(partial(_quick, code, change, settings))


def _loaded(code, change):
    try:
        return guarded(code.load(change))
    except Exception as error:
        raise Crashed from error


def _quick(code, change, settings):
    subject = SimpleNamespace(greeting=code.greeting, **{code.op: _loaded(code, change)})
    report = certified(subject, fail_fast=True, **settings)
    # A run that fails for want of a decision has not caught anything.
    return {"kind": FAILED, "by": report.findings[0].name} if report.findings else {"kind": PASSED}
