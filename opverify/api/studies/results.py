"""What `rates` returns: convergence studies as records, tables, plots and files."""

from __future__ import annotations

import csv
import io
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import opverify
from opverify.api.studies import tables
from opverify.api.studies.tables import ALWAYS_FOUND, CHOICES, MOST_IN_FULL, Column
from opverify.errors import InvalidInput
from opverify.files import atomic
from opverify.plotting import SUFFIXES
from opverify.plotting.curves import Curve, Panel, as_pgfplots
from opverify.problems.studies.study import Study


@dataclass(frozen=True, eq=False, repr=False)
class Rates:
    """What `rates` found, for one problem and one code or for several.

    It prints as a table, in a notebook too, and `opverify.plot` draws it. The sum of two has the studies of both.

    >>> study = opverify.rates(problem="exp", levels=3, norms=["h1"])
    >>> round(study.rate, 1), study.guaranteed_rate, round(study.rows[-1]["h1_order"], 1)
    (1.8, 1.0, 1.0)
    """

    studies: list[Study]
    """Internal."""
    norms: list[str]
    """The errors that were asked for."""

    def __repr__(self) -> str:
        return tables.as_text(self.studies, self._columns)

    def _repr_html_(self) -> str:
        return tables.as_html(self.studies, self._columns)

    def __add__(self, other: Rates) -> Rates:
        if not isinstance(other, Rates):
            return NotImplemented
        return Rates(self.studies + other.studies, list(dict.fromkeys(self.norms + other.norms)))

    @property
    def _columns(self) -> list[Column]:
        return tables.shown_columns(self.studies, self.norms)

    @property
    def _recorded(self) -> list[Column]:
        return list(dict.fromkeys([*ALWAYS_FOUND, *(CHOICES[name] for name in self.norms)]))

    @property
    def rows(self) -> list[dict[str, Any]]:
        """A mapping for each level, with `h` as exact text, `nodes`, and each error and its order.

        If there are several studies, it also has `problem` and `implementation`.
        """
        if len(self.studies) == 1:
            return self._rows(self.studies[0])
        return [
            row | {"problem": study.posed.title, "implementation": study.solver.name}
            for study in self.studies
            for row in self._rows(study)
        ]

    @property
    def rate(self) -> float | None:
        """The order of the largest error, fitted to the finest levels. None if they are too few, or it is noise."""
        return self._only_study().rate()

    @property
    def guaranteed_rate(self) -> float | None:
        """What the paper guarantees. None if a hypothesis fails or could not be checked; the `report` says which."""
        rate: float | None = self._document(self._only_study())["guaranteed_rate"]
        return rate

    @property
    def failed(self) -> bool:
        """Did a code break before its last level? The `notes` say how."""
        return any(study.has_failed for study in self.studies)

    @property
    def notes(self) -> list[str]:
        """What is doubtful about the data, and why a level is missing."""
        return list(dict.fromkeys(tables.one_line(note) for study in self.studies for note in study.notes))

    @property
    def report(self) -> dict[str, Any]:
        """All that `opverify rates --json` gives."""
        documents = list(map(self._document, self.studies))
        return documents[0] if len(documents) == 1 else {"studies": documents}

    def _only_study(self) -> Study:
        if len(self.studies) != 1:
            raise InvalidInput(f"there are {len(self.studies)} studies; each has its rates in report['studies']")
        return self.studies[0]

    def _rows(self, study: Study) -> list[dict[str, Any]]:
        rows: list[dict[str, Any]] = [{"h": str(level.h), "nodes": level.nodes} for level in study.levels]
        for column in self._recorded:
            for row, level, order in zip(rows, study.levels, study.orders(column.key), strict=True):
                row |= {column.key: getattr(level, column.key), f"{column.prefix}order": order}
        return rows

    def _document(self, study: Study) -> dict[str, Any]:
        posed, guarantee = study.posed, study.posed.guarantee
        return {
            "problem": posed.name,
            "domain": posed.domain_name,
            "dim": posed.domain.dim,
            "implementation": study.solver.name,
            "title": tables.title(study),
            "against": "u" if study.knows_u else tables.AGAINST_FINER,
            "rows": self._rows(study),
            **{f"{column.prefix}rate": study.rate(column.key) for column in self._recorded},
            "guaranteed_rate": float(guarantee.rate) if guarantee else None,
            "theorem": guarantee.theorem if guarantee else None,
            "hypotheses": posed.coverage.hypotheses,
            "conclusion": tables.conclusion(study),
            "notes": study.notes,
        }

    def latex(self) -> str:
        """The table, as a `tabular` for booktabs."""
        return tables.as_latex(self.studies, self._columns)

    def pgfplots(self) -> str:
        """The log-log plot with its data and slope triangles, as a `tikzpicture` for pgfplots."""
        return as_pgfplots(self.panels())

    def csv(self) -> str:
        """The rows with every digit, and with h as a decimal."""
        about = ["guaranteed_rate", "problem", "domain", "implementation", "against"]
        text = io.StringIO()
        writer = csv.DictWriter(text, [*self._numeric_keys(), *about], lineterminator="\n")
        writer.writeheader()
        for study in self.studies:
            document = self._document(study) | {"problem": study.posed.title}
            shared = {key: _as_csv_text(document[key]) for key in about}
            for row, level in zip(self._rows(study), study.levels, strict=True):
                writer.writerow(row | shared | {"h": float(level.h)})
        return text.getvalue()

    def _numeric_keys(self) -> list[str]:
        return ["h", "nodes", *(key for column in self._recorded for key in (column.key, f"{column.prefix}order"))]

    def data(self) -> str:
        """The numbers alone, as pgfplots, gnuplot and numpy read them. Comments say what each study is."""
        keys, comments, lines = self._numeric_keys(), [], []
        for number, study in enumerate(self.studies, 1):
            against = "" if study.knows_u else f"; u is unknown, so errors are distances to {tables.AGAINST_FINER}"
            comments.append(f"# study {number}: {tables.title(study)}{against}")
            for row, level in zip(self._rows(study), study.levels, strict=True):
                entries = row | {"h": float(level.h)}
                lines.append(
                    " ".join([*("nan" if entries[key] is None else str(entries[key]) for key in keys), str(number)])
                )
        return "\n".join([" ".join([*keys, "study"]), *lines, *comments, ""])

    def panels(self) -> list[Panel]:
        """Internal: the curves to draw. One study is one panel, a few have one for each error, and many one each."""
        labels = tables.labels(self.studies)
        if 1 < len(self.studies) <= MOST_IN_FULL:
            pairs = list(zip(self.studies, labels, strict=True))
            return [
                Panel([_curve(study, column, label) for study, label in pairs], quantity=column.formula)
                for column in self._columns
            ]
        panels = []
        for study, label in zip(self.studies, labels, strict=True):
            columns = tables.shown_columns([study], self.norms)
            curves = [_curve(study, column, column.formula, is_formula=True) for column in columns]
            guarantee = study.posed.guarantee
            panels.append(
                Panel(
                    curves,
                    quantity="error" if study.knows_u else "distance",
                    title=label if len(self.studies) > 1 else "",
                    guaranteed=float(guarantee.rate) if guarantee else None,
                )
            )
        return panels

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a table or a plot, atomically.

        Args:
            path: Its ending says what to write. .tex is the table for LaTeX, and .csv has every digit. .pdf, .svg and
                .png are the plot; .tikz is the plot for pgfplots, and .dat its numbers alone.

        Raises:
            InvalidInput: If the name has another ending.
            OSError: If the file cannot be written.
        """
        texts = {".tex": self.latex, ".csv": self.csv, ".tikz": self.pgfplots, ".dat": self.data}
        suffix = Path(path).suffix.lower()
        if suffix in texts:
            atomic.write_text(path, texts[suffix]())
        elif suffix in SUFFIXES:
            opverify.plot(self, save=path)
        else:
            raise InvalidInput(f"{path}: the name of a study's file ends in {', '.join([*texts, *SUFFIXES])}")


def _curve(study: Study, column: Column, label: str, *, is_formula: bool = False) -> Curve:
    errors = {level.h: level.significant(column.key) for level in study.levels}
    points = {h: error for h, error in errors.items() if error}
    return Curve(label, is_formula, points, study.rate(column.key))


def _as_csv_text(value: Any) -> Any:
    """A spreadsheet would take text that begins with one of these for a formula."""
    if not isinstance(value, str):
        return value
    text = tables.one_line(value)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
