"""Each peer with the allowances, as an attribute under its name for `--impl`. It is loaded when it is asked for."""

import importlib
from types import SimpleNamespace

from opverify.certify.subjects.adapters import programs
from opverify.certify.subjects.adapters.allowances import granted
from opverify.certify.subjects.targets import ADAPTERS, PEERS, PROGRAMS


def __getattr__(name: str) -> SimpleNamespace:
    if name not in PEERS:
        raise AttributeError(name)
    return granted(programs.started(name) if name in PROGRAMS else importlib.import_module(ADAPTERS[name]))
