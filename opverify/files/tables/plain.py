"""Node files for other programs: each number is the shortest decimal that reads back as its nearest double."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from opverify.files.jsontext import Verbatim, format_json
from opverify.files.tables.archives import table_arrays
from opverify.files.tables.columns import Numbers
from opverify.files.tables.jsonnodes import table_document
from opverify.files.tables.names import HEADINGS
from opverify.files.tables.table import Table
from opverify.files.tables.textnodes import id_column, join_cells


def format_plain_json(table: Table) -> str:
    """The table as JSON without a number in quotes. A missing entry is null."""
    arrays = table_arrays(table)
    document = table_document(table, _plain_list) | table.json_head(plain=True)
    if "boundary" in arrays:
        document["boundary"] = Verbatim(json.dumps(arrays["boundary"].tolist()))
    return format_json(document)


def _plain_list(columns: Sequence[Numbers]) -> str:
    cells = [_shortest(column.nearest, "null") for column in columns]
    if len(cells) == 1:
        return f"[{', '.join(cells[0])}]"
    return f"[[{'], ['.join(map(', '.join, zip(*cells, strict=True)))}]]"


def _shortest(column: NDArray[Any], missing: str) -> list[str]:
    distinct, found = np.unique(column, return_inverse=True)
    cells = np.fromiter(map(repr, distinct.tolist()), object, len(distinct))
    cells[np.isnan(distinct)] = missing
    return list(cells[found].tolist())


def format_plain_text(table: Table, delimiter: str, *, header_as_comment: bool) -> str:
    """The table with a number in every cell. A missing entry is NaN, since a gap is read as 0 or not at all."""
    arrays = table_arrays(table)
    columns = dict(zip("xyz", arrays.pop("points").T, strict=False))
    if "boundary" in arrays:
        columns["boundary"] = arrays.pop("boundary").astype(int)
    columns |= {HEADINGS[name]: array for name, array in arrays.items()}
    cells = {name: _shortest(column, "NaN") for name, column in columns.items()}
    cells |= id_column(table)
    return ("#" if header_as_comment else "") + join_cells(cells, delimiter)
