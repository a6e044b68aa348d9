"""A failure for a paper: a TikZ figure, and a table that needs the package booktabs."""

from collections.abc import Sequence
from operator import attrgetter

from opverify.numerals import format_decimal, is_double
from opverify.plotting.failures.failure import Failure
from opverify.plotting.failures.geometry import panels
from opverify.plotting.failures.panel import SIDE, Panel, Spot
from opverify.plotting.tex import escaped
from opverify.reference import Rational

PANEL_CENTIMETRES = 6
LONGEST_FRACTION = 10**6
LINES = {
    "plain": "gray",
    "wall": "cyan, very thick",
    "missed": "orange, thick, dashed",
    "claimed": "orange, thick",
    "lacking": "red, thick, dotted",
}
DOTS = {"filled": "fill", "hollow": "fill=white", "vertex": "red, fill", "claimed": "orange"}
MARKS = {"focus": "red", "missed": "orange"}


def tikz_figure(failure: Failure, caption: str = "") -> str:
    """The picture as a `tikzpicture`, with each point's index. Given a caption, which is plain text, as a `figure`."""
    drawn = panels(failure)
    lines = [r"\begin{tikzpicture}[font=\scriptsize, line join=round]"]
    for k, panel in enumerate(drawn):
        lines += [rf"\begin{{scope}}[xshift={k * PANEL_CENTIMETRES}cm]", *_commands(panel), r"\end{scope}"]
    return _floated(
        "figure", [*lines, r"\end{tikzpicture}"], caption and " ".join([caption, *(panel.caption for panel in drawn)])
    )


def _commands(panel: Panel) -> list[str]:
    commands = [rf"  \draw[{LINES[style]}] {_at(a)} -- {_at(b)};" for style, a, b in panel.lines]
    for spot, dot in panel.dots:
        shape, *marks = dot.styles
        options = ", ".join([*(MARKS[mark] for mark in marks), DOTS[shape]])
        commands.append(rf"  \draw[{options}] {_at(spot)} circle (1.8pt);")
    for spot, name in panel.placed(attrgetter("name")):
        formula = name.replace("≈", r"{\approx}")
        commands.append(rf"  \node[fill=white, inner sep=0.5pt] at {_at(spot)} {{${formula}$}};")
    return commands


def _at(spot: Spot) -> str:
    x, y = (PANEL_CENTIMETRES * t / SIDE for t in (spot[0], SIDE - spot[1]))
    return f"({x:.3f}, {y:.3f})"


def latex_table(failure: Failure, caption: str = "") -> str:
    """The input as a `tabular`, with a row for each point. Given a caption, which is plain text, as a `table`."""
    columns = _columns(failure)
    rows = [" & ".join(row) + r" \\" for row in zip(*columns.values(), strict=True)]
    lines = [
        rf"\begin{{tabular}}{{{'r' * len(columns)}}}",
        r"\toprule",
        " & ".join(columns) + r" \\",
        r"\midrule",
        *rows,
    ]
    if failure.case.target:
        lines.append(r"\midrule")
        for key, entries in failure.case.target.description.items():
            lines += [rf"\multicolumn{{{len(columns)}}}{{l}}{{{line}}} \\" for line in _target_lines(key, entries)]
    return _floated("table", [*lines, r"\bottomrule", r"\end{tabular}"], caption)


def _columns(failure: Failure) -> dict[str, list[str]]:
    """Under each heading, its entries. Numbers that a problem does not give are left blank."""
    case, boundary = failure.case, failure.case.boundary
    columns = {"$i$": [str(i) for i in range(case.size)]}
    for name, axis in zip("xyz", zip(*case.points, strict=True), strict=False):
        columns[f"${name}$"] = _numbers(axis)
    if any(boundary):
        columns["node"] = ["boundary" if flag else "interior" for flag in boundary]
    if failure.has_values and failure.masses is None:
        columns[_heading(failure.heading)] = _numbers(case.values)
    elif any(boundary):
        columns[_heading(failure.heading)] = _numbers(case.values, boundary)
    if failure.masses is not None:
        columns["mass"] = _numbers(failure.masses, [not flag for flag in boundary])
    return columns | {_heading(name): _numbers(column) for name, column in failure.columns.items()}


def _heading(name: str) -> str:
    return f"${name}$" if len(name) == 1 and name.isascii() and name.isalpha() else escaped(name)


def _numbers(column: Sequence[Rational], known: Sequence[bool] = ()) -> list[str]:
    return ["" if known and not known[i] else f"${_exactly(number)}$" for i, number in enumerate(column)]


def _target_lines(key: str, entries: Sequence[Sequence[Rational]]) -> list[str]:
    if key == "periodic":
        return ["periodic in " + ", ".join(f"${axis}$" for axis, flag in zip("xyz", entries, strict=False) if flag)]
    if key == "box":
        sides = (f"[{_exactly(low)}, {_exactly(high)}]" for low, high in zip(*entries, strict=True))
        return ["target $" + r" \times ".join(sides) + "$"]
    if key == "basis":
        return [f"period $({', '.join(map(_exactly, row))})$" for row in entries]
    walls = entries if key == "halfspaces" else ()
    return [rf"wall $({', '.join(map(_exactly, normal))}) \cdot v \le {_exactly(offset)}$" for *normal, offset in walls]


def _exactly(number: Rational) -> str:
    r"""Never rounded, since a rounded counterexample may be none.

    >>> print(*map(_exactly, [Rational(-3, 4), Rational(3, 2**70), Rational(1234567, 10**7)]))
    -3/4 3 \cdot 2^{-70} 0.1234567
    """
    if max(abs(number.numerator), number.denominator) < LONGEST_FRACTION:
        return str(number)
    if is_double(number):
        power = number.numerator.bit_scan1() - number.denominator.bit_scan1()
        odd = number / Rational(2) ** power
        return rf"{odd} \cdot 2^{{{power}}}" if power else str(odd)
    return format_decimal(number) or str(number)


def _floated(kind: str, lines: list[str], caption: str) -> str:
    if caption:
        lines = [rf"\begin{{{kind}}}", r"\centering", *lines, rf"\caption{{{escaped(caption)}}}", rf"\end{{{kind}}}"]
    return "\n".join(lines) + "\n"
