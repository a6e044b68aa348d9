"""Short programs that speak the protocol, each with one marked place for a user's own call."""

import re
import shlex
from dataclasses import dataclass
from pathlib import Path

import jinja2

from opverify.errors import InvalidInput
from opverify.oracles.wire import OPS

MARK = "YOUR CODE HERE"
# For each language, its suffix and the command that certifies a file in it.
LANGUAGES = {
    "python": (".py", "opverify certify --impl {file}"),
    "cpp": (".cpp", "g++ -O2 -std=c++17 {file} -o {program} && opverify certify -- {program}"),
    "matlab": (".m", "opverify certify -- octave-cli --quiet --no-history --path {folder} --eval {stem}"),
    "julia": (".jl", "opverify certify -- julia {file}"),
}
SPELLINGS = {"py": "python", "c++": "cpp", "octave": "matlab"}
NEEDS = '"grid", "ordinary", "hull-boundary", "positive", "convex"], "box": [[0, 0], [1, 1]]'
SITE_NEEDS = '"inside", "unweighted", "positive", "ordinary"], "targets": ["box", "polytope", "periodic", "skew"]'
# For each op: its lists after the points and any boundary, what they hold, and what it returns.
SIGNATURES = {
    "measures": (["values"], "values has u at each node.", "each node's measure, with any number at a boundary node"),
    "envelope": (["values"], "values has u at each node.", "the convex envelope at each node"),
    "solve": (
        ["values", "masses"],
        "values has u at the boundary nodes, and masses the measures wanted at the others.",
        "the solution at every node, in the same order",
    ),
    "pde": (
        ["f", "values"],
        "f has the right-hand side at each node, and values has g at the boundary nodes.",
        "the solution of det D^2 u = f at every node, in the same order",
    ),
    "volumes": (
        ["weights"],
        "Site i's cell is where |v - x_i|^2 - weights[i] is least.",
        "the volume of each site's cell",
    ),
    "transport": (["masses"], "The masses add up to the target's volume.", "the weights that give each cell its mass"),
}


@dataclass(frozen=True)
class Starter:
    path: Path
    text: str
    command: str


def starter(language: str, op: str, out: Path | None) -> Starter:
    """`out` is a file, a folder, or None for the current one."""
    language = SPELLINGS.get(language.lower(), language.lower())
    for what, word, known in (("language", language, LANGUAGES), ("op", op, SIGNATURES)):
        if word not in known:
            raise InvalidInput(f"there is no starter for the {what} {word!r:.80}; choose one of {', '.join(known)}")
    suffix, command = LANGUAGES[language]
    path = out if out and out.suffix and not out.is_dir() else (out or Path()) / f"mycode{suffix}"
    if (
        path.suffix != suffix
        or not re.fullmatch(r"[A-Za-z]\w*", path.stem, re.ASCII)
        or path.stem == op
        or not str(path).isprintable()
    ):
        raise InvalidInput(f"{path}: name the file with letters, digits and _, as in my_{op}{suffix}")
    program = f"./{path.stem}" if path.parent == Path() else path.with_suffix("")
    names = {"file": path, "program": program, "folder": path.parent, "stem": path.stem}
    words = {name: shlex.quote(str(word)) for name, word in names.items()}
    inputs, about, wanted = SIGNATURES[op]
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__name__, "."), trim_blocks=True, keep_trailing_newline=True
    )
    plain = {name: word if word == str(names[name]) else name.upper() for name, word in words.items()}
    text = templates.get_template(f"{language}.jinja").render(
        plain, command=command.format(**plain), op=op, key=OPS[op].reply, inputs=inputs, about=about, wanted=wanted,
        sites=OPS[op].of_sites, needs=SITE_NEEDS if OPS[op].of_sites else NEEDS,
        unfinished="the starter does not call your code yet",
    )  # fmt: skip
    return Starter(path, text, command.format(**words))
