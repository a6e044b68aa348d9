"""Running a mutant in a process of its own, within limits on its CPU time and its memory."""

import json
import os
import resource
import signal
import traceback
import warnings
from functools import wraps

import psutil

from opverify.oracles.outcomes import Violation

# For one request. The plain codes take under a tenth of this for all but their few largest inputs.
SECONDS, SECONDS_PER_NODE = 2, 0.05
MORE_MEMORY = 2**30
CRASH, HANG = "crash", "hang"


class Crashed(BaseException):
    """The mutant raised. This is no Exception, so that nothing on the way takes it for its own."""


def guarded(function):
    """The timer's signal ends the process, which works inside Qhull too."""

    @wraps(function)
    def call(points, *arguments, **options):
        signal.setitimer(signal.ITIMER_PROF, SECONDS + SECONDS_PER_NODE * len(points))
        try:
            return function(points, *arguments, **options)
        except Violation:
            raise
        except Exception as error:
            raise Crashed from error
        finally:
            signal.setitimer(signal.ITIMER_PROF, 0)

    return call


def apart(job):
    """The dict that the job returns in a fork, or how its mutant ended. A fault of the job's own is raised."""
    reading, writing = os.pipe()
    if not (child := os.fork()):
        try:
            os.write(writing, json.dumps(_limited(job)).encode())
        finally:
            os._exit(0)
    os.close(writing)
    with os.fdopen(reading) as pipe:
        reply = pipe.read()
    _, status, usage = os.wait4(child, 0)
    ending = HANG if os.waitstatus_to_exitcode(status) == -signal.SIGPROF else CRASH
    result = {"kind": ending} if os.WIFSIGNALED(status) else json.loads(reply)
    if "traceback" in result:
        raise RuntimeError(f"the judge failed, and not the mutant:\n{result['traceback']}")
    return result | {"seconds": usage.ru_utime + usage.ru_stime}


def _limited(job):
    memory = psutil.Process().memory_info().vms + MORE_MEMORY
    resource.setrlimit(resource.RLIMIT_AS, (memory, memory))
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    warnings.simplefilter("ignore")
    for stream in (1, 2):  # LAPACK prints its complaints.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    try:
        return job()
    except Crashed:
        return {"kind": CRASH}
    except Exception:
        return {"traceback": traceback.format_exc()}
