"""Node files for other programs: each number is the shortest decimal that reads back as its nearest double."""

import numpy as np

from opverify.files.jsontext import format_json
from opverify.files.tables.archives import table_arrays
from opverify.files.tables.jsonnodes import table_document
from opverify.files.tables.names import HEADINGS
from opverify.files.tables.table import Table
from opverify.files.tables.textnodes import id_column


def format_plain_json(table: Table) -> str:
    """The table as JSON without a number in quotes. A missing entry is null."""
    arrays = table_arrays(table)
    columns = {name: np.where(np.isnan(array), np.array(None), array) for name, array in arrays.items()}
    return format_json(table_document(table) | table.json_head(plain=True) | columns)


def format_plain_text(table: Table, delimiter: str, *, header_as_comment: bool) -> str:
    """The table with a number in every cell. A missing entry is NaN, since a gap is read as 0 or not at all."""
    arrays = table_arrays(table)
    columns = dict(zip("xyz", arrays.pop("points").T, strict=False))
    if "boundary" in arrays:
        columns["boundary"] = arrays.pop("boundary").astype(int)
    columns |= {HEADINGS[name]: array for name, array in arrays.items()}
    cells = {name: [repr(x).replace("nan", "NaN") for x in column.tolist()] for name, column in columns.items()}
    cells |= id_column(table)
    body = "".join(delimiter.join(row) + "\n" for row in zip(*cells.values(), strict=True))
    return ("#" if header_as_comment else "") + delimiter.join(cells) + "\n" + body
