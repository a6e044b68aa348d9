"""Convergence studies as one table: for a terminal, a notebook or a paper."""

import html
import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest

from opverify.certify.reports.words import printable
from opverify.plotting.tex import escaped
from opverify.problems.studies.study import FEWEST_LEVELS, Study

MOST_IN_FULL = 6  # more studies get one row each
MOST_ABREAST = 3  # errors with their orders, in the width of a printed page
AGAINST_FINER = "the built-in solution for h/2"


@dataclass(frozen=True)
class Column:
    """One kind of error."""

    key: str
    """Its name in a row, and in a `Level`."""
    prefix: str
    """What the names of its order and its rate begin with."""
    heading: str
    formula: str
    """In LaTeX, and so that matplotlib sets it too."""


CHOICES = {
    "nodal": Column("nodal_error", "nodal_", "nodal error", r"$\|u-u_h\|_{\ell^\infty}$"),
    "consistency": Column("consistency_error", "consistency_", "consistency", "consistency"),
    "l2": Column("l2", "l2_", "L2 error", r"$\|u-\Gamma(u_h)\|_{L^2}$"),
    "h1": Column("h1", "h1_", "H1 error", r"$|u-\Gamma(u_h)|_{H^1}$"),
    "w2": Column("w2", "w2_", "W2 error", r"$|u-u_h|_{W^2_h}$"),
}
LARGEST = Column("error", "", "error", r"$\|u-\Gamma(u_h)\|_{L^\infty}$")
ALWAYS_FOUND = (LARGEST, CHOICES["nodal"], CHOICES["consistency"])
# Where u is unknown.
DISTANCES = (
    Column("error", "", "distance", r"$\|\Gamma(u_{h/2})-\Gamma(u_h)\|_{L^\infty}$"),
    Column("nodal_error", "nodal_", "at the nodes", r"$\|\Gamma(u_{h/2})-u_h\|_{\ell^\infty}$"),
)


def shown_columns(studies: Sequence[Study], norms: Sequence[str]) -> list[Column]:
    """The largest error, and those of the chosen ones that some study has."""
    if not any(study.knows_u for study in studies):
        return list(DISTANCES)
    levels = [level for study in studies for level in study.levels]
    chosen = [CHOICES[name] for name in norms] or ALWAYS_FOUND[1:]
    return [LARGEST, *(column for column in chosen if any(getattr(level, column.key) is not None for level in levels))]


def one_line(text: str) -> str:
    """A user's or a code's text, with nothing in it that a terminal would act on."""
    return printable(text).replace("\n", " ").replace("\t", " ")


def _place(study: Study) -> str:
    name = study.posed.domain_name.strip()
    return f"the {name.replace('-', ' ')}" if name.replace("-", "").isalpha() else name


def title(study: Study) -> str:
    """The problem, the domain and the code."""
    return one_line(f"{study.posed.title} on {_place(study)}, solved by {study.solver.name}")


def labels(studies: Sequence[Study]) -> list[str]:
    """For each study, what tells it from the others; and if its errors are only distances, that."""
    traits = [
        (study.posed.title, f"on {_place(study)}", f"{study.posed.quadrature} masses", study.solver.name)
        for study in studies
    ]
    differing = [k for k, values in enumerate(zip(*traits, strict=True)) if len(set(values)) > 1] or [0]
    names = [one_line(", ".join(trait[k] for k in differing).replace(", on ", " on ")) for trait in traits]
    for k, name in enumerate(list(names)):
        if sum(trait == traits[k] for trait in traits) > 1:
            names[k] = f"{name} ({traits[: k + 1].count(traits[k])})"
    if any(study.knows_u for study in studies):
        return [name if study.knows_u else f"{name}, against h/2" for name, study in zip(names, studies, strict=True)]
    return names


def conclusion(study: Study) -> str:
    """The observed rate beside the guaranteed one, in a sentence."""
    rate, guarantee, coverage = study.rate(), study.posed.guarantee, str(study.posed.coverage)
    if guarantee and study.may_be_another_scheme:
        coverage += " for the Oliker-Prussner method"
    if len(study.levels) < FEWEST_LEVELS:
        return f"undecided: too few levels for a rate, which needs {FEWEST_LEVELS}; {coverage}"
    if rate is None:
        return f"no rate, since the error is down to the solver's tolerance; {coverage}"
    if not study.knows_u:
        return f"the distance to {AGAINST_FINER} falls at the rate {rate:.2f}; {coverage}"
    last = study.orders()[-1]
    slowing = f", but only {last:.2f} in the last step" if last is not None and last < rate / 2 and rate > 0 else ""
    shortfall = ", so this falls short" if guarantee and rate < guarantee.rate else ""
    return f"observed rate {rate:.2f}{slowing}; {coverage}{shortfall}"


@dataclass(frozen=True)
class Cell:
    """An entry as plain text, and as LaTeX."""

    text: str
    latex: str


def _words(text: str) -> Cell:
    return Cell(text, escaped(text))


def _count(number: int) -> Cell:
    return Cell(str(number), f"{number:,}".replace(",", r"\,") if number >= 10_000 else str(number))


def _order(order: float | None) -> Cell:
    text = "" if order is None else f"{round(order, 2) + 0.0:.2f}"
    return Cell(text, f"${text}$" if text else "--")


def _error(error: float | None) -> Cell:
    if error is None:
        return Cell("", "--")
    mantissa, _, exponent = f"{error:.2e}".partition("e")
    return Cell(f"{error:.2e}", rf"${mantissa}\cdot10^{{{int(exponent)}}}$" if error and exponent else f"${error:g}$")


def _rows(study: Study, columns: Sequence[Column]) -> list[list[Cell]]:
    rows = [[_words(str(level.h)), _count(level.nodes)] for level in study.levels]
    for column in columns:
        for row, level, order in zip(rows, study.levels, study.orders(column.key), strict=True):
            row += [_error(getattr(level, column.key)), _order(order)]
    return rows


def _headings(columns: Sequence[Column]) -> list[str]:
    return ["h", "nodes", *(word for column in columns for word in (column.heading, "order"))]


def _summary(studies: Sequence[Study], columns: Sequence[Column]) -> list[list[Cell]]:
    """Headings, and a row for each study with its finest level and its rates."""
    rates = ["rate", *(column.heading.removesuffix(" error") for column in columns[1:])]
    has_codes = len({study.solver.name for study in studies}) > 1
    headings = ["problem", "domain", *(["code"] if has_codes else []), *_headings(columns)[:3], *rates, "guaranteed"]
    table = [[Cell("h", "$h$") if heading == "h" else _words(heading) for heading in headings]]
    for study in studies:
        problem = study.posed.title + ("" if study.knows_u else " (against h/2)")
        names = [problem, study.posed.domain_name, *([study.solver.name] if has_codes else [])]
        finest = _rows(study, columns[:1])[-1][:3] if study.levels else [_error(None)] * 3
        guarantee, is_open = study.posed.guarantee, study.posed.coverage.hypotheses == "not checked"
        promise = Cell("not checked", "?") if is_open else Cell("", "--")
        if guarantee:
            promise = Cell(f"{guarantee.rate} ({guarantee.theorem})", str(guarantee.rate))
        observed = [_order(study.rate(column.key)) for column in columns]
        table.append([*(_words(one_line(name)) for name in names), *finest, *observed, promise])
    return table


def _aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """The headings, a rule, and the other rows."""
    widths = [max(map(len, column)) for column in zip_longest(*rows, fillvalue="")]
    head, *body = ("  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip() for row in rows)
    return [head, "─" * (sum(widths) + 2 * len(widths) - 2), *body]


def _texts(rows: Sequence[Sequence[Cell]]) -> list[list[str]]:
    return [[cell.text for cell in row] for row in rows]


def as_text(studies: Sequence[Study], columns: Sequence[Column]) -> str:
    """For a terminal."""
    if len(studies) > MOST_IN_FULL:
        return "\n".join(_aligned(_texts(_summary(studies, columns))))
    head, rule, *body = _aligned([_headings(columns), *(row for s in studies for row in _texts(_rows(s, columns)))])
    if len(studies) == 1:
        about = [studies[0].posed.named.about] if studies[0].posed.named else []
        return "\n".join([title(studies[0]), *about, head, rule, *body, conclusion(studies[0])])
    lines, rows = [head], iter(body)
    for study in studies:
        lines += [rule, title(study), *(next(rows) for _ in study.levels), conclusion(study)]
    return "\n".join(lines)


def as_html(studies: Sequence[Study], columns: Sequence[Column]) -> str:
    """For a notebook."""

    def row(texts: Sequence[str], tag: str = "td", attributes: str = "") -> str:
        cells = "".join(f"<{tag}{attributes}>{html.escape(text)}</{tag}>" for text in texts)
        return f"<tr>{cells}</tr>"

    if len(studies) > MOST_IN_FULL:
        headings, *summary = _texts(_summary(studies, columns))
        body = list(map(row, summary))
    else:
        headings, body = _headings(columns), []
        across = f' colspan="{len(headings)}" style="text-align: left"'
        for study in studies:
            levels = map(row, _texts(_rows(study, columns)))
            body += [row([title(study)], "th", across), *levels, row([conclusion(study)], "td", across)]
    lines = ['<table class="tex2jax_ignore mathjax_ignore" style="text-align: right">', "<thead>", row(headings, "th")]
    return "\n".join([*lines, "</thead>", "<tbody>", *body, "</tbody>", "</table>"])


def as_latex(studies: Sequence[Study], columns: Sequence[Column]) -> str:
    """A `tabular` with the rules of booktabs, or plain ones where that package is not loaded."""
    if len(studies) > MOST_IN_FULL:
        head, *rows = _summary(studies, columns)
        names = next(k for k, cell in enumerate(head) if cell.text == "h")
        layout, size = "l" * names + "r" * (len(head) - names), r"\scriptsize\setlength{\tabcolsep}{3pt}"
        body = [_line(head), r"\midrule", *map(_line, rows)]
    else:
        abreast = math.ceil(len(columns) / math.ceil(len(columns) / MOST_ABREAST))
        layout, size, body = "lr" + "rr" * abreast, r"\small\setlength{\tabcolsep}{5pt}", []
        for start in range(0, len(columns), abreast):
            body += [r"\midrule", *_block(studies, columns[start : start + abreast], len(layout))]
        body = body[1:]
    footnote = rf"\multicolumn{{{len(layout)}}}{{@{{}}l}}{{$u$ is unknown: against the built-in solution for $h/2$.}}"
    return "\n".join(
        [
            *(f"% {escaped(title(study))}: {escaped(conclusion(study))}" for study in studies),
            rf"\begingroup{size}%",
            *(rf"\providecommand{{\{rule}rule}}{{\hline}}%" for rule in ("top", "mid", "bottom")),
            rf"\begin{{tabular}}{{@{{}}{layout}@{{}}}}",
            r"\toprule",
            *body,
            r"\bottomrule",
            *([] if any(study.knows_u for study in studies) else [footnote]),
            r"\end{tabular}%",
            r"\endgroup",
            "",
        ]
    )


def _block(studies: Sequence[Study], columns: Sequence[Column], width: int) -> list[str]:
    """The headings of these errors, and their rows for each study."""
    formulas = [rf"\multicolumn{{2}}{{c}}{{{column.formula}}}" for column in columns]
    word = "error" if any(study.knows_u for study in studies) else "distance"
    lines = [
        " & ".join(["", "", *formulas]) + r" \\",
        " & ".join(["$h$", "nodes", *[word, "order"] * len(columns)]) + r" \\",
    ]
    for study, label in zip(studies, labels(studies), strict=True):
        lines.append(r"\midrule")
        if len(studies) > 1:
            lines.append(rf"\multicolumn{{{width}}}{{@{{}}l}}{{\emph{{{escaped(label)}}}}} \\")
        lines += map(_line, _rows(study, columns))
    return lines


def _line(cells: Sequence[Cell]) -> str:
    return " & ".join(cell.latex for cell in cells) + r" \\"
