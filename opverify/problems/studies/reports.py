"""A convergence study as JSON, as rows of text, and as CSV and LaTeX."""

import csv
import io
from collections.abc import Sequence

from opverify.problems.studies.study import FEWEST_LEVELS, Study

ORDERS = {"error": "order", "nodal_error": "nodal_order", "consistency_error": "consistency_order"}
HEADINGS = ("h", "nodes", "error", "order", "nodal error", "order", "consistency", "order")
SUMMARY_HEADINGS = ("problem", "domain", *HEADINGS[:3], "rate", "nodal", "consistency", "guaranteed")
LATEX_HEADINGS = ("$h$", "nodes", r"$\|u - \Gamma(u_h)\|_\infty$", *HEADINGS[3:])


def rows(study: Study) -> list[dict[str, object]]:
    """One record for each level. h is exact, so it is text."""
    orders = {column: study.orders(column) for column in ORDERS}
    records: list[dict[str, object]] = []
    for k, level in enumerate(study.levels):
        records.append({"h": str(level.h), "nodes": level.nodes})
        for column, name in ORDERS.items():
            records[-1] |= {column: getattr(level, column), name: orders[column][k]}
    return records


def document(study: Study) -> dict[str, object]:
    guarantee = study.guarantee
    return {
        "problem": study.posed.name,
        "domain": study.posed.domain_name,
        "dim": study.posed.domain.dim,
        "implementation": study.solver.name,
        "rows": rows(study),
        "rate": study.rate(),
        "nodal_rate": study.rate("nodal_error"),
        "consistency_rate": study.rate("consistency_error"),
        "guaranteed_rate": float(guarantee.rate) if guarantee else None,
        "theorem": guarantee.theorem if guarantee else None,
        "conclusion": conclusion(study),
        "notes": study.notes,
    }


def conclusion(study: Study) -> str:
    """The observed rate beside the guaranteed one, in a sentence."""
    rate, guarantee = study.rate(), study.guarantee
    promise = f"{guarantee.theorem} guarantees {guarantee.rate}" if guarantee else "the paper guarantees none here"
    if len(study.levels) < FEWEST_LEVELS:
        return f"undecided: too few levels for a rate, which needs {FEWEST_LEVELS}; {promise}"
    if rate is None:
        return f"no rate, since the error is down to the solver's tolerance; {promise}"
    shortfall = ", so this falls short" if guarantee and rate < guarantee.rate else ""
    return f"observed rate {rate:.2f}; {promise}{shortfall}"


def text_rows(study: Study) -> list[list[str]]:
    """The cells under HEADINGS."""
    return [[_cell(name, value) for name, value in record.items()] for record in rows(study)]


def _cell(name: str, value: object) -> str:
    if isinstance(value, float):
        return f"{value:.2f}" if name in ORDERS.values() else f"{value:.2e}"
    return "" if value is None else str(value)


def title(study: Study) -> str:
    about = f"\n{study.posed.named.about}" if study.posed.named else ""
    return f"{study.posed.name} on {study.posed.domain_name}, solved by {study.solver.name}{about}"


def summary_row(study: Study) -> list[str]:
    """The cells under SUMMARY_HEADINGS."""
    finest = text_rows(study)[-1][:3] if study.levels else [""] * 3
    observed = [_cell("order", study.rate(column)) for column in ORDERS]
    promise = f"{study.guarantee.rate} ({study.guarantee.theorem})" if study.guarantee else ""
    return [study.posed.name, study.posed.domain_name, *finest, *observed, promise]


def as_csv(studies: Sequence[Study]) -> str:
    """Every digit, and h as a decimal, for other programs."""
    names = ["h", "nodes", *(name for pair in ORDERS.items() for name in pair), "guaranteed_rate", "problem"]
    writer = csv.DictWriter(text := io.StringIO(), names, lineterminator="\n")
    writer.writeheader()
    for study in studies:
        shared = {name: document(study)[name] for name in names[-2:]}
        for record, level in zip(rows(study), study.levels, strict=True):
            writer.writerow(record | shared | {"h": float(level.h)})
    return text.getvalue()


def as_latex(study: Study) -> str:
    """A `tabular` that needs no package."""
    head, *body = (" & ".join(row) + r" \\" for row in [LATEX_HEADINGS, *text_rows(study)])
    footer = rf"\multicolumn{{{len(HEADINGS)}}}{{l}}{{{conclusion(study)}}}"
    lines = [rf"\begin{{tabular}}{{{'r' * len(HEADINGS)}}}", r"\hline", head, r"\hline", *body, r"\hline", footer]
    return "\n".join([f"% {study.posed.name} in {study.posed.domain.dim}D", *lines, r"\end{tabular}", ""])
