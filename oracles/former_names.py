"""Modules that a released manual imported by another name. Such an import gives the very module of today."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

ROOMS = {"case": "inputs", "families": "inputs", "source": "inputs", "check": "judging", "subject": "judging"}


def _present_name(name: str) -> str | None:
    rest = name.removeprefix(f"{__package__}.")
    room = ROOMS.get(rest.partition(".")[0]) if rest != name else None
    return room and f"{__package__}.{room}.{rest}"


class _Forwarder(MetaPathFinder, Loader):
    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if _present_name(name) else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(str(_present_name(module.__name__)))


def install() -> None:
    sys.meta_path.insert(0, _Forwarder())
