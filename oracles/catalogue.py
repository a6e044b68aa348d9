"""Every check, in the order in which they run."""

import importlib
import pkgutil
from functools import cache

from opverify.oracles import ops, statements
from opverify.oracles.inputs.case import Instance
from opverify.oracles.judging.check import REGISTRY, Check, Kind
from opverify.oracles.wire import OPS


@cache
def comparisons() -> tuple[Check, ...]:
    """The checks of each op against the reference: single answers first, then successions."""
    checks = [check for name in OPS for check in importlib.import_module(f"{ops.__name__}.{name}").CHECKS]
    return tuple(sorted(checks, key=lambda check: (check.kind is Kind.SUCCESSION, check.has_spares)))


@cache
def catalogue() -> dict[str, Check]:
    """The comparisons, then the statements by name."""
    for module in pkgutil.iter_modules(statements.__path__, f"{statements.__name__}."):
        importlib.import_module(module.name)
    return {check.name: check for check in comparisons()} | dict(sorted(REGISTRY.items()))


def comparison_of(op: str) -> Check:
    """The op's main comparison, which is the first in its file."""
    return next(check for check in comparisons() if op in check.needs)


def checks_for(case: Instance) -> list[Check]:
    """The comparisons that can judge a case from a user's file. One with masses is a problem for a solver."""
    return [
        check
        for check in comparisons()
        if check.file_columns == tuple(case.columns) and all(OPS[op].of_sites == case.of_sites for op in check.needs)
    ]
