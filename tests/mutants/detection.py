"""The two verdicts on a mutant: the sample's, and the quick profile's."""

import gc
from functools import partial
from multiprocessing.sharedctypes import RawValue
from time import process_time
from types import SimpleNamespace

from judging import certified
from refusing import refusing

from mutants.audit import audited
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


def on_quick(code, change, inputs=(), **settings):
    """Given the sample's inputs as requests, a diagnosis is audited on them."""
    return apart(partial(_quick, code, change, inputs, settings))


def _loaded(code, change, wrap=lambda function: function):
    try:
        return guarded(wrap(code.load(change)))
    except Exception as error:
        raise Crashed from error


def _quick(code, change, inputs, settings):
    subject = SimpleNamespace(greeting=code.greeting, **{code.op: _loaded(code, change, refusing)})
    report = certified(subject, fail_fast=True, clock=process_time, **settings)
    # A run that fails for want of a decision has not caught anything.
    if not report.findings:
        return {"kind": PASSED}
    first = report.findings[0]
    verdict = {"kind": FAILED, "by": first.name, "symptom": first.violation.kind, "diagnosis": first.diagnosis}
    return verdict | audited(subject, first, inputs, report.settings.seed) if first.cause and inputs else verdict
