"""Compiling an adapter's C++ into the user's cache folder."""

import hashlib
import os
import shutil
import subprocess
from pathlib import Path

from opverify.certify.subjects.adapters import missing
from opverify.errors import InvalidInput
from opverify.files.atomic import replacing


def built(source: str, flags: list[str], peer: str, packages: str) -> Path:
    """It is built again whenever the source, the flags or a header changes, so that a new version is the one judged."""
    install = f"apt-get install g++ {packages}"
    if not (compiler := shutil.which("g++")):
        raise missing("g++", install)
    command = [compiler, "-std=c++17", "-O2", str(Path(__file__).with_name(source)), *flags]
    expanded = subprocess.run([*command, "-E", "-P"], capture_output=True)
    if expanded.returncode:
        raise missing(peer, install)
    digest = hashlib.sha256(repr(flags).encode() + expanded.stdout).hexdigest()[:16]
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    if not (path := cache / "opverify" / "adapters" / f"{Path(source).stem}-{digest}").exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as scratch:
            if (run := subprocess.run([*command, "-o", scratch], capture_output=True, text=True)).returncode:
                raise InvalidInput(f"{source} does not compile against this {peer}: {run.stderr[-200:]}")
    return path
