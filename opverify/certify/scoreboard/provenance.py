"""What a row was made from: the commit, and a digest of its plan, by which a stale row can be told."""

import hashlib
import subprocess
from pathlib import Path

import opverify
from opverify.certify.results.settings import Settings
from opverify.certify.running import plans
from opverify.certify.subjects.adapters.allowances import ALLOWANCES
from opverify.oracles.judging.implementation import Declaration
from opverify.oracles.outcomes import Undecided, Vacuous

SOURCES = ("opverify", "oracles", "reference")
# The digest takes in the numbers of each family's first case, up to this size, to so many digits.
SAMPLED_NODES, SAMPLED_DIGITS = 30, 9


def commit() -> str | None:
    """That of the running source, with `+` if it has been edited since; or None if it is not in a git checkout."""
    root = Path(opverify.__file__).parents[1]

    def git(*words: str) -> str:
        return subprocess.run(["git", *words], cwd=root, capture_output=True, text=True, check=True).stdout.strip()

    try:
        git("ls-files", "--error-unmatch", "opverify/__init__.py")
        return git("rev-parse", "--short=10", "HEAD") + ("+" if git("status", "--porcelain", *SOURCES) else "")
    except (OSError, subprocess.CalledProcessError):
        return None


def plan_digest(settings: Settings, declared: Declaration) -> str:
    """It changes with the budget, the tolerances, the allowances, the list of cases, or what a family draws."""
    parts: list[object] = [settings.cases, settings.tolerance, settings.solve_tolerance, sorted(ALLOWANCES)]
    sampled = set()
    for job in plans.suite(settings, declared, with_reference=False):
        for draw in job.draws:
            parts.append((draw.check, draw.family, draw.dim, draw.size))
            family = (job.check.stream, draw.family, draw.dim)
            if job.check.is_comparison and draw.size <= SAMPLED_NODES and family not in sampled:
                sampled.add(family)
                parts.append(_numbers(draw))
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def _numbers(draw: plans.Draw) -> list[str]:
    try:
        case = draw.make()
    except (Undecided, Vacuous):  # it cannot be made within the code's limits
        return []
    numbers = [*(t for point in case.points for t in point), *case.values]
    return [f"{float(t):.{SAMPLED_DIGITS}g}" for t in numbers]
