"""Every check, in the order in which they run."""

import importlib
import pkgutil
from functools import cache

from opverify.oracles import statements
from opverify.oracles.judging.check import REGISTRY, Check
from opverify.oracles.judging.comparisons import COMPARISONS


@cache
def catalogue() -> dict[str, Check]:
    """The comparisons with the reference, then the statements by name."""
    for module in pkgutil.iter_modules(statements.__path__, f"{statements.__name__}."):
        importlib.import_module(module.name)
    return {check.name: check for check in COMPARISONS} | dict(sorted(REGISTRY.items()))
