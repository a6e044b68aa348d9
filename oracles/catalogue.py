"""Every check, in the order in which they run."""

import importlib
import pkgutil
from collections.abc import Mapping
from functools import cache

from opverify.errors import InvalidInput
from opverify.oracles import ops, statements
from opverify.oracles.inputs.case import Instance
from opverify.oracles.judging.check import REGISTRY, Check, Kind
from opverify.oracles.wire import OPS


@cache
def comparisons() -> tuple[Check, ...]:
    """The checks of each op against the reference: single answers first, then successions."""
    checks = [check for name in OPS for check in importlib.import_module(f"{ops.__name__}.{name}").CHECKS]
    return tuple(sorted(checks, key=lambda check: (check.kind is Kind.SUCCESSION, check.has_spares)))


class Catalogue(dict[str, Check]):
    """The suite's checks by name. A user's own statements are found by name too, but are never listed."""

    def __init__(self, checks: Mapping[str, Check]) -> None:
        super().__init__(checks)
        self._own: dict[str, Check] = {}

    def __missing__(self, name: str) -> Check:
        return self._own[name]

    def __contains__(self, name: object) -> bool:
        return super().__contains__(name) or name in self._own

    def add_own(self, check: Check) -> None:
        """It takes the place of an earlier statement of the same name."""
        if super().__contains__(check.name):
            raise InvalidInput(f"a check of the suite is named {check.name}; give your statement another name")
        self._own[check.name] = check


@cache
def catalogue() -> Catalogue:
    """The comparisons, then the statements by name."""
    for module in pkgutil.iter_modules(statements.__path__, f"{statements.__name__}."):
        importlib.import_module(module.name)
    return Catalogue({check.name: check for check in comparisons()} | dict(sorted(REGISTRY.items())))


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
