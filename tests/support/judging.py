"""Running one check in this process, on the reference or on a Python object."""

import time
from dataclasses import replace
from zlib import crc32

from opverify.certify.results import Report
from opverify.certify.results.settings import Settings
from opverify.certify.running import plans
from opverify.certify.running.runner import Runner
from opverify.oracles.catalogue import catalogue
from opverify.oracles.inputs.needs import NO_NEEDS
from opverify.oracles.inputs.source import Source
from opverify.oracles.judging.implementation import PythonObject
from opverify.oracles.judging.subject import Subject
from opverify.oracles.outcomes import Undecided, Vacuous


def cases(check, seed=0, needs=NO_NEEDS):
    for family in check.families_for(needs):
        for dim, sizes in family.sizes.items() if family.effort == 0 else ():
            for k, size in enumerate(sizes):
                yield family.draw(Source.seeded(f"{seed}/{family.name}/{dim}/{k}", k).within(needs), dim, size)


def held(name, target=None, seed=0, needs=NO_NEEDS):
    """The number of the quick profile's cases on which the check holds, and not vacuously. Violations escape."""
    check, subject, count = catalogue()[name], Subject(target and PythonObject(target)), 0
    for case in cases(check, seed, needs):
        try:
            check.judge(case, subject)
        except (Undecided, Vacuous):
            continue
        count += 1
    return count


def certified(code, *, shrinks=False, folder=None, keeps=lambda draw: True, clock=time.monotonic, **settings):
    """The report of the suite on a Python object."""
    implementation = PythonObject(code)
    declared = implementation.declaration = implementation.declaration.narrowed(settings.get("max_nodes"))
    report = Report(None, declared, Settings(**settings).claimed_by(declared), "")
    jobs = plans.suite(report.settings, declared, with_reference=False)
    jobs = [replace(job, draws=[*filter(keeps, job.draws)]) for job in jobs]
    return Runner(report, implementation, folder, shrinks=shrinks, clock=clock).run(jobs)


def briefly(code, **options):
    """The same on a part of the cases: no ladder, repeats or spare ones, and an eighth of the mixed ones."""

    def keeps(draw):
        is_left_out = draw.spare or "ladder" in draw.family or draw.check.startswith("repeats/")
        return crc32(draw.key.encode()) % 8 == 0 if draw.family == "mixed" else not is_left_out

    return certified(code, keeps=keeps, **options)
