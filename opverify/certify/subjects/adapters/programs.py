"""Starts an adapter that is a program of its own: `python -m opverify.certify.subjects.adapters.programs NAME`."""

import json
import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from opverify.certify.subjects.adapters import missing
from opverify.certify.subjects.adapters.building import built
from opverify.errors import InvalidInput


def _module_folders() -> Iterator[Path]:
    """Where npm installs: in this folder or one above it, and else globally."""
    yield from (folder / "node_modules" for folder in (Path.cwd(), *Path.cwd().parents))
    if npm := shutil.which("npm"):
        yield Path(subprocess.run([npm, "root", "--global"], capture_output=True, text=True).stdout.strip())


def command(name: str) -> list[str]:
    if name.startswith("cgal"):
        flags = ["-lgmp", "-lmpfr", *["-DINEXACT"] * (name == "cgal-inexact")]
        return [str(built("cgal_measures.cpp", flags, "CGAL", "libcgal-dev nlohmann-json3-dev"))]
    if not (node := shutil.which("node")):
        raise missing("node", f"apt-get install nodejs npm && npm install --global {name}")
    for folder in _module_folders():
        if (manifest := folder / name / "package.json").exists():
            return [node, str(Path(__file__).with_name("d3.mjs")), str(manifest)]
    raise missing(name, f"npm install --global {name}")


def main(name: str) -> None:
    try:
        words = command(name)
    except (InvalidInput, OSError) as error:
        sys.stdin.readline()
        print(json.dumps({"error": str(error)}), flush=True)
        return
    if sys.platform == "win32":  # There, exec would end this process.
        sys.exit(subprocess.call(words))
    os.execv(words[0], words)


if __name__ == "__main__":
    main(sys.argv[1])
