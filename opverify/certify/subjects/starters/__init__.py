"""Short programs that speak the protocol, each with one marked place for a user's own call.

A starter is made from its op's line in `wire.OPS`, so every op has one in every language.
"""

import re
import shlex
from dataclasses import dataclass
from pathlib import Path

import jinja2

from opverify.errors import InvalidInput
from opverify.oracles.wire import OPS, Op

MARK = "YOUR CODE HERE"
# For each language, its suffixes and the command that certifies a file in it.
LANGUAGES = {
    "python": ((".py",), "opverify certify --impl {file}"),
    "cpp": ((".cpp", ".cc", ".cxx"), "g++ -O2 -std=c++17 {file} -o {program} && opverify certify -- {program}"),
    "javascript": ((".js", ".mjs", ".cjs"), "opverify certify -- node {file}"),
    "matlab": ((".m",), "opverify certify -- octave-cli --quiet --no-history --path {folder} --eval {stem}"),
    "julia": ((".jl",), "opverify certify -- julia {file}"),
}
SPELLINGS = {"py": "python", "c++": "cpp", "octave": "matlab", "js": "javascript", "node": "javascript"}
NEEDS = '"grid", "ordinary", "hull-boundary", "positive", "convex"], "box": [[0, 0], [1, 1]]'
SITE_NEEDS = '"inside", "unweighted", "positive", "ordinary"], "targets": ["box", "polytope", "periodic", "skew"]'
# What an op's arguments hold, by the last two of them.
ABOUT: dict[tuple[str, ...], str] = {
    ("boundary", "values"): "values has u at each node.",
    ("values", "masses"): "values has u at the boundary nodes, and masses the measures wanted at the others.",
    ("values", "node"): "values has u at each node, and node is the index of one.",
    ("f", "formulas"): "f has the right-hand side at each node, and values has g at the boundary nodes.",
    ("weights", "target"): "Site i's cell is where |v - x_i|^2 - weights[i] is least.",
    ("masses", "target"): "The masses add up to the target's volume.",
}
# The arguments that are not a number for each point, and the boundary, which each language treats in its own way.
SPECIAL = ("boundary", "target", "formulas", "node")
MATLAB_HELPERS = ("reply", "list", "next_line")


@dataclass(frozen=True)
class Starter:
    path: Path
    text: str
    command: str


def starter(language: str | None, op: str, out: Path | None) -> Starter:
    """`out` is a file, a folder, or None for the current one. Without a language, the file's suffix gives it."""
    language = _language(language, out)
    if op not in OPS:
        raise InvalidInput(f"there is no starter for the op {op!r:.80}; choose one of {', '.join(OPS)}")
    suffixes, command = LANGUAGES[language]
    is_file = out is not None and bool(out.suffix) and not out.is_dir()
    path = out if out and is_file else (out or Path()) / f"mycode{suffixes[0]}"
    _check_name(path, language, op)
    program = f"./{path.stem}" if path.parent == Path() else path.with_suffix("")
    names = {"file": str(path), "program": str(program), "folder": str(path.parent), "stem": path.stem}
    quoted = {key: shlex.quote(name) for key, name in names.items()}
    # A path that needs quoting could end the comment in which the starter shows its command.
    shown = {key: name if name == quoted[key] else key.upper() for key, name in names.items()}
    return Starter(path, _text(language, OPS[op], shown, command.format(**shown)), command.format(**quoted))


def _language(given: str | None, out: Path | None) -> str:
    if given is None:
        for language, (suffixes, _) in LANGUAGES.items():
            if out and out.suffix in suffixes:
                return language
        raise InvalidInput(f"name a language, as in `opverify init python`; choose one of {', '.join(LANGUAGES)}")
    language = SPELLINGS.get(given.lower(), given.lower())
    if language not in LANGUAGES:
        raise InvalidInput(f"there is no starter for the language {given!r:.80}; choose one of {', '.join(LANGUAGES)}")
    return language


def _check_name(path: Path, language: str, op: str) -> None:
    suffixes, _ = LANGUAGES[language]
    if not str(path).isprintable() or not re.fullmatch(r"[A-Za-z]\w*", path.stem, re.ASCII):
        raise InvalidInput(f"{path}: name the file with letters, digits and _, as in my_{op}{suffixes[0]}")
    if path.suffix not in suffixes:
        raise InvalidInput(f"{path}: the name of a {language} starter must end in {' or '.join(suffixes)}")
    if language == "matlab" and path.stem in (op, *MATLAB_HELPERS):
        raise InvalidInput(f"{path}: the starter has a function {path.stem} of its own; name it my_{path.stem}.m")


def _text(language: str, op: Op, names: dict[str, str], command: str) -> str:
    loader = jinja2.PackageLoader(__name__, ".")
    templates = jinja2.Environment(loader=loader, trim_blocks=True, keep_trailing_newline=True)
    return templates.get_template(f"{language}.jinja").render(
        names,
        command=command,
        op=op,
        lists=[key for key in op.arguments if key not in SPECIAL],
        takes_node="node" in op.arguments,
        width={"": "1", "point": "dim", "simplex": "dim + 1", "pair": "3"}[op.row],
        indices="Indices start at 0." if op.row in ("simplex", "pair") else "",
        about=ABOUT.get(op.arguments[-2:], ""),
        needs=SITE_NEEDS if op.of_sites else NEEDS,
        scheme=', "scheme": "finite-difference"' if op.takes_formulas else "",
        unfinished="the starter does not call your code yet",
    )
