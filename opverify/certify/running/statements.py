"""Loading a user's file of statements, in this process or in a worker that does not share its disk."""

import linecache
import sys
from collections.abc import Iterable
from contextlib import redirect_stdout
from functools import cache
from pathlib import Path
from types import ModuleType

from opverify.certify.results.settings import StatementFile
from opverify.errors import InvalidInput
from opverify.files.decoding import decode, read_bytes
from opverify.oracles.catalogue import catalogue
from opverify.oracles.judging.check import Check
from opverify.oracles.judging.statement import FaultyStatement, users_line


def read(paths: Iterable[Path]) -> tuple[StatementFile, ...]:
    """The files, each run once so that its errors show now."""
    files = tuple(StatementFile(str(path), decode(read_bytes(path), str(path))) for path in dict.fromkeys(paths))
    own_checks(files)
    return files


def own_checks(files: Iterable[StatementFile]) -> list[Check]:
    """The statements of these files. From now on the catalogue finds them by name."""
    found: dict[str, Check] = {}
    for file in files:
        for check in _run(file):
            if found.setdefault(check.name, check) is not check:
                raise InvalidInput(f"{file.path}: another file has a statement named {check.name} too; rename one")
            catalogue().add_own(check)
    return list(found.values())


@cache
def _run(file: StatementFile) -> list[Check]:
    module = ModuleType(f"opverify_statements_{Path(file.path).stem}")
    module.__file__ = file.path
    sys.modules[module.__name__] = module
    sys.path.append(str(Path(file.path).resolve().parent))
    linecache.cache[file.path] = (len(file.source), None, file.source.splitlines(keepends=True), file.path)
    try:
        with redirect_stdout(sys.stderr):
            exec(compile(file.source, file.path, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        what = error if isinstance(error, InvalidInput) else f"{type(error).__name__}: {error}"
        raise FaultyStatement(f"{users_line(error, file.path)}\n{what}") from None
    checks = [getattr(entry, "__statement__", None) for entry in vars(module).values()]
    statements = list(dict.fromkeys(check for check in checks if isinstance(check, Check)))
    if not statements:
        raise InvalidInput(f"{file.path} has no statement; put @statement(...) of opverify.testing on a function")
    return statements
