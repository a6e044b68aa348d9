"""Compiling an adapter's C++ into the user's cache folder."""

import hashlib
import os
import shlex
import shutil
import subprocess
from pathlib import Path

from opverify.certify.subjects.adapters import missing
from opverify.errors import InvalidInput
from opverify.files.atomic import replacing


def built(source: str, flags: list[str], peer: str, packages: str) -> Path:
    """The compiled file. It is built again when the source, a flag or a header changes. CXXFLAGS replaces -O2."""
    install = f"apt-get install g++ {packages}"
    compiler = shutil.which("g++")
    if not compiler:
        raise missing("g++", install)
    flags = [*shlex.split(os.environ.get("CXXFLAGS", "-O2")), *flags]
    command = [compiler, "-std=c++17", str(Path(__file__).with_name(source)), *flags]
    expanded = subprocess.run([*command, "-E", "-P"], capture_output=True)
    if expanded.returncode:
        raise missing(peer, install)
    digest = hashlib.sha256(repr(flags).encode() + expanded.stdout).hexdigest()[:16]
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    path = cache / "opverify" / "adapters" / f"{Path(source).stem}-{digest}"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as scratch:
            run = subprocess.run([*command, "-o", scratch], capture_output=True, text=True)
            if run.returncode:
                raise InvalidInput(f"{source} does not compile against this {peer}: {run.stderr[-200:]}")
    return path
