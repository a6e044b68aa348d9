"""The plain codes: what each declares, and its mutants."""

import importlib
import linecache
import sys
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType

from mutation import mutants

PLAIN = Path(__file__).with_name("plain")
SOLVER = {"solve_tolerance": 1e-7}


@dataclass(frozen=True)
class Code:
    """Several codes may share a module. Only one `owns` it, so that no mutant is counted twice."""

    op: str
    owns: tuple[str, ...]
    greeting: dict

    def mutants(self):
        """Each with its module, under a name that says what was changed."""
        found = [(module, mutant) for module in self.owns for mutant in mutants((PLAIN / f"{module}.py").read_text())]
        return {f"{module}.py:{mutant}": (module, mutant.source) for module, mutant in found}

    def load(self, change=None):
        """The op's function. A change, a module and its source, stays for the life of the process."""
        if change:
            for loaded in [name for name in sys.modules if name.startswith("mutants.plain.")]:
                del sys.modules[loaded]
            name, source = f"mutants.plain.{change[0]}", change[1]
            sys.modules[name] = ModuleType(name)
            path = str(PLAIN / f"{change[0]}.py")
            linecache.cache[path] = (len(source), None, source.splitlines(keepends=True), path)  # for tracebacks
            exec(compile(source, path, "exec"), vars(sys.modules[name]))
        return getattr(importlib.import_module(f"mutants.plain.{self.op}"), self.op)


def _code(op, shared, max_nodes, needs=(), **claims):
    return Code(op, (op, *shared), {"ops": [op], "max_nodes": max_nodes, "needs": ["ordinary", *needs], **claims})


CODES = {
    code.op: code
    for code in [
        _code("measures", ["clipping"], 300),
        _code("envelope", ["hull"], 2000),
        _code("solve", ["faces", "newton"], 200, **SOLVER),
        _code("subdifferential", ["cells"], 300),
        _code("mesh", [], 2000, tolerance=1e-8),
        _code("volumes", [], 150, targets=["box", "polytope", "periodic"]),
        _code("transport", [], 60, ["inside"], targets=["box", "periodic"], **SOLVER),
        _code("pde", [], 750, ["grid"], **SOLVER),
        _code("jacobian", [], 300),
        _code("facets", ["diagram"], 40, targets=["box", "periodic"]),
        _code("centroids", [], 40, targets=["box", "periodic"]),
    ]
}
