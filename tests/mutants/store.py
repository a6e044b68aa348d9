"""What is kept between runs: the sample's verdicts, and the inputs on which survivors are wrong."""

import ast
import hashlib
import json
from pathlib import Path

import numpy as np

from mutants.codes import PLAIN
from mutants.detection import on_sample
from mutants.sample import Sample, draw

SOURCES = [*sorted(PLAIN.glob("*.py")), *(PLAIN.with_name(f"{name}.py") for name in ("errors", "inputs", "sample"))]
ARGUMENTS = {
    "solve": ("points", "boundary", "values", "masses"),
    "volumes": ("points", "weights", "target"),
    "facets": ("points", "weights", "target"),
    "centroids": ("points", "weights", "target"),
    "transport": ("points", "masses", "target"),
    "pde": ("points", "boundary", "f", "g", "shape"),
}


def verdicts_path(code, folder: Path):
    text = repr(code.greeting) + "".join(ast.unparse(ast.parse(path.read_text())) for path in SOURCES)
    return folder / f"{code.op}-{hashlib.sha256(text.encode()).hexdigest()[:12]}.json"


def sample_verdicts(code, folder: Path):
    """For each mutant. They are found again only if the codes or the sample have changed."""
    path = verdicts_path(code, folder)
    known, changes = json.loads(path.read_text()) if path.exists() else {}, code.mutants()
    if missing := [name for name in changes if name not in known]:
        sample = Sample.of(code, draw(code))
        for name in missing:
            known[name] = on_sample(code, changes[name], sample)
        path.write_text(json.dumps(known, indent=1))
    return {name: known[name] for name in changes}


def as_request(op, arguments):
    return dict(zip(ARGUMENTS.get(op, ("points", "boundary", "values", "node")), arguments, strict=False))


def save_input(op, arguments, path: Path):
    """As a node file or a site file, but for `pde`, whose f and g are given by their coefficients."""
    table = as_request(op, arguments)
    path.write_text(json.dumps(table, default=lambda x: vars(x) if callable(x) else np.asarray(x).tolist()))
