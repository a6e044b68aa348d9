import io
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from tables import HEADER, TABLE, rows, text

from opverify import InvalidInput, OpverifyError
from opverify.files import read_nodes

CLEAN = text()
NAMES = ",".join(HEADER)


def comma(x):
    return repr(x).replace(".", ",")


def fortran(x):
    return f"{x:14.6E}".replace("E", "D")


def numbered(cells, first=0, form="{}"):
    return [[form.format(i), *row] for i, row in enumerate(cells, first)]


def from_numpy(**options):
    np.savetxt(file := io.StringIO(), np.array(rows(gap="nan"), float), **options)
    return file.getvalue()


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "nodes.csv"

    def read(content, **options):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_nodes(path, **options)

    return read


WITH_HEADER = {
    "clean": CLEAN,
    "windows": text(end="\r\n") + "\x1a",
    "old mac": text(end="\r"),
    "doubled line ends": text(end="\r\r\n"),
    "no last line end": CLEAN.rstrip("\n"),
    "tabs": text(delimiter="\t"),
    "aligned by tabs": text(rows(gap="NA"), delimiter="\t\t"),
    "tabs and spaces": text(rows(gap="NA"), delimiter=" \t").replace("\t1 ", "1 "),
    "spaces": text(rows(gap="-"), delimiter="   "),
    "comma and space": text(delimiter=", "),
    "padded commas": text(delimiter=" , "),
    "trailing delimiter": text(end=",\n"),
    "trailing delimiter on rows": NAMES + "\n" + text(header=None, end=",\n"),
    "german excel": "sep=;\n" + text(rows(comma, ("FALSCH", "WAHR")), delimiter=";"),
    "decimal commas between tabs": text(rows(comma), delimiter="\t"),
    "decimal commas between spaces": text(rows(comma, gap="NA"), delimiter=" "),
    "decimal commas in quotes": text(rows(lambda x: f'"{comma(x)}"')),
    "upper case": text(rows(flags=("FALSE", "TRUE")), [name.upper() for name in HEADER]),
    "yes and no": text(rows(flags=("No", "Yes"))),
    "units": text(header=("x [mm]", "Y (mm)", "is_boundary", "value", "masses")),
    "fortran": " 12\n" + text(rows(fortran, ("F", "T"), "NaN"), delimiter=" "),
    "R csv": text(numbered(rows(flags=("FALSE", "TRUE"), gap="NA"), 1, '"{}"'), ['""', *(f'"{n}"' for n in HEADER)]),
    "R table": text(numbered(rows(gap="NA"), 1, '"{}"'), [f'"{name}"' for name in HEADER], " "),
    "pandas": text(numbered(rows(flags=("False", "True"))), ("", *HEADER)),
    "an index named #": text(numbered(rows()), ("#", *HEADER)),
    "an index named # between tabs": text(numbered(rows()), ("#", *HEADER), "\t"),
    "numpy": from_numpy(header=" ".join(HEADER)),
    "numpy with commas": from_numpy(header="Run 3\n" + " ".join(HEADER), delimiter=","),
    "titles": "Results for h = 0.5, run 2,,,,\nx y coordinates\n2024,01\n,,,,\n" + CLEAN + ",,,,\n\n",
    "comments": "% x and y are in metres\n" + CLEAN.replace("\n0.25,0.0", "\n# inside\n\n0.25,0.0") + "! end\n",
    "a comment after a row": CLEAN.replace("1.5\n", "1.5  # inside\n"),
    "markdown": text(rows(), delimiter=" | ", end=" |\n").replace("\n", "\n|---|---|\n", 1),
    "other columns": text([[*row, '"a, b\nc"', "x"] for row in rows()], (*HEADER, "note", "f")),
    "another order": text([row[::-1] for row in rows()], HEADER[::-1]),
    "a code fence": f"Here are the nodes:\n\n```csv\n{CLEAN}```\n".replace("\n", "\r\n"),
    "a row of dashes for units": CLEAN.replace("\n", "\n-,-,-,-,-\n", 1),
    "a row of units": CLEAN.replace("\n", "\nmm,mm,,m^2/s,kg\n", 1),
    "units in brackets": text([["[m]", "[m]", "[1]", "[m2 / s]", "(kg)"], *rows(gap="NA")], delimiter=" "),
    "a row of totals": CLEAN + "Total,,,19.5,3\n",
    "totals under a label": text(
        [*([*row, "a"] for row in rows()), ["6", "0", "1", "19.5", "3", "Sum"]], (*HEADER, "n")
    ),
    "totals between spaces": text([*rows(gap="NA"), ["Total", "19.5", "3"]], delimiter=" "),
    "a note that is no total": text([[*row, "sum 3" * (i == 11)] for i, row in enumerate(rows())], (*HEADER, "n")),
    "full-width characters": CLEAN.replace("-0.25,", "－０．２５，").replace("x", "ｘ"),
    "dashes for minus": CLEAN.replace("-0", "\N{EN DASH}0").replace("-1", "\N{MINUS SIGN}1"),
    "negatives in brackets": text(rows(lambda x: f"({-x})" if x < 0 else repr(x))),
    "brackets and decimal commas": text(rows(lambda x: f"({comma(-x)})" if x < 0 else comma(x)), delimiter=";"),
    "minus behind": text(rows(lambda x: f"{-x}-" if x < 0 else repr(x))),
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16": text(delimiter="\t").encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "windows-1252": ("Monge-Ampère … 5 µm\n" + CLEAN).encode("cp1252"),
    "shift-jis": ("節点\n" + CLEAN).encode("shift_jis"),
}
WITHOUT_HEADER = {
    "commas": text(header=None),
    "matlab": text(rows(lambda x: f"{x:.7e}", ("0.0000000e+00", "1.0000000e+00"), "NaN"), None, "   "),
    "matlab with tabs": text(rows(gap="NaN"), None, "\t", "\t\n"),
    "numpy": from_numpy(),
    "semicolons": text(rows(comma), None, ";"),
    "spaces and decimal commas": text(rows(comma, gap="NA"), None, " "),
    "a title": "Nodes of run 7\n" + text(header=None),
    "a count": "12\n" + text(rows(fortran, (".FALSE.", ".TRUE."), "NaN"), None, " "),
    "other names": text(header=("Var1", "Var2", "Var3", "Var4", "Var5")),
}


@pytest.mark.parametrize("name", WITH_HEADER)
def test_a_table_reads_the_same_however_it_was_saved(read, name):
    assert read(WITH_HEADER[name]) == TABLE


@pytest.mark.parametrize("name", WITHOUT_HEADER)
def test_a_table_without_a_header_needs_its_columns_named(read, name):
    assert read(WITHOUT_HEADER[name], columns=NAMES) == TABLE
    with pytest.raises(InvalidInput, match="--columns"):
        read(WITHOUT_HEADER[name])


def test_any_other_name_skips_a_column(read):
    assert read(text(numbered(rows()), None), columns=f"index,{NAMES}") == TABLE
    assert read(text(numbered(rows()), None), columns=f",{NAMES}") == TABLE


@pytest.mark.parametrize(("group", "mark", "delimiter"), [",.,", ".,;", "\N{NO-BREAK SPACE},;", " ,\t", "'.;"])
def test_thousands_are_read_where_a_cell_shows_what_groups_them(read, group, mark, delimiter):
    numbers = [-1234.5, 1000, 0.125, 1250000]
    cells = [f'"{u:,}"'.translate(str.maketrans(",.", group + mark)) for u in numbers]
    content = text([[x, y, u] for x, y, u in zip("0101", "0011", cells, strict=True)], "xyu", delimiter)
    assert list(read(content).values) == numbers


def test_fortran_may_drop_the_letter_of_an_exponent(read):
    assert read("x y u\n0 0 0.5-100\n1 0 0\n0 1 0\n").values[0] * 10**100 == 0.5


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("0.0625,1.5", "0.0625"), "line 6: node 4 has 4 cells"),
        (CLEAN.replace("0.0625,1.5", "0.0625,1.5,7"), "line 6: node 4 has 6 cells"),
        (text(rows(comma)), "semicolons"),
        (text(delimiter=" "), "write NA"),
        (CLEAN.replace("0.0625,1.5", "0.0625,-1.5"), "node 4 is negative"),
        (CLEAN.replace("0.0625,1.5", "0.0625,NaN"), "node 4 is NaN"),
        (CLEAN.replace("0.0625,1.5", "inf,1.5"), "node 4, value: 'inf' is not a finite"),
        (CLEAN.replace("0.0,1,0.0625", "0.0,1,nan"), "node 1 is NaN"),
        (CLEAN.replace("0.0,0,0.0625", "0.0,2,0.0625"), "node 4, boundary: '2' is neither"),
        (CLEAN.replace("0.0,0,0.0625", "0.0,,0.0625"), "node 4, boundary"),
        (CLEAN.replace("\n0.25,0.0", "\n#DIV/0!,0.0"), "node 4, coordinate"),
        (CLEAN.replace("\n0.25,0.0", "\n#N/A,0.0"), "node 4, coordinate"),
        (CLEAN.replace("\n0.25,0.0", "\n#####,0.0"), "node 4, coordinate"),
        (CLEAN.replace("\n0.25,0.0", '\n"0.25,0.0'), "line 6: a quotation mark"),
        (CLEAN.replace("\n0.25,0.0", "\nTotal,0.0"), "line 6"),
        (CLEAN.replace("-0.25,-1.25", "-,-"), "line 2: node 0, coordinate"),
        (CLEAN.replace("-0.25,-1.25,1,1.625", "NA,NA,NA,NA"), "line 2: node 0, coordinate"),
        (CLEAN.replace("\n0.25,0.0", "\n(0.25),0.0"), "line 6: .* negative or just in brackets"),
        ("x,y\n(1),(0)\n(0),(1)\n(2),(2)\n", "negative or just in brackets"),
        (CLEAN.replace("1.625", "2²"), "not a number"),
        ("9,9,1,0,\n" + CLEAN, "line 1: .* above the header"),
        (CLEAN + CLEAN, "line 14"),
        ("x,y\n" + "1,2\n" * 9 + CLEAN, "above the header"),
        (CLEAN.replace("mass", "U"), "appears twice"),
        (CLEAN.replace("boundary", "boundry"), "looks like `boundary`"),
        ("x;y;u\n0;0;1.234,5\n1;0;0.5\n0;1;0\n", "line 3: .* decimal mark"),
        ('x,y,u\n0,0,"1,234"\n1,0,0.5\n0,1,0\n', "decimal mark"),
        ("x;y;u\n0;0;1.5\n1;0;0,5\n0;1;0\n", "decimal mark"),
        ('x,y,u\n0,0,"1,234"\n1,0,0\n0,1,0\n', "ambiguous"),
        ("x;y;u\n0;0;1.234\n1;0;0\n0;1;0\n", "ambiguous"),
        ("# format: opverify-nodes/2\n" + CLEAN, "newer version"),
        (NAMES, "no rows"),
        ("", "empty"),
        (CLEAN.encode("utf-16")[:-1], "UTF-16"),
        (b"\x89PNG\r\n\x1a\n\0\0", "not a text file"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_a_table_that_could_be_misread_gets_a_message(read, content, message):
    with pytest.raises(InvalidInput, match=message):
        read(content)


@pytest.mark.parametrize("first", ["O.25,-1.25,1,1.625,", "#REF!,#REF!,1,#REF!,", "NaN,NaN,1,NaN,", "a,b,c,1,"])
def test_a_broken_first_row_is_not_taken_for_a_title(read, first):
    with pytest.raises(InvalidInput, match="line 1"):
        read(first + "\n" + text(header=None), columns=NAMES)


def test_a_file_that_is_missing_or_a_folder_is_named(tmp_path):
    for path in (tmp_path / "absent.csv", tmp_path):
        with pytest.raises(InvalidInput, match=path.name):
            read_nodes(path)


PIECES = st.sampled_from([*'0123456789.,;|\t \n\r"#%!-e/', "x", "y", "u", "NA", "\0", "é", "T"])


@settings(max_examples=300)
@given(st.lists(PIECES, max_size=40).map("".join) | st.binary(max_size=30), st.sampled_from([None, "x,y,u"]))
def test_any_bytes_give_a_table_or_our_error(read, content, columns):
    with suppress(OpverifyError):
        assert read(content, columns=columns).dim in (2, 3)


@settings(max_examples=400)
@given(st.sampled_from(["clean", "tabs", "german excel", "R table", "numpy"]), st.data())
def test_one_slip_inside_a_row_changes_no_other_row_unnoticed(read, name, data):
    lines = WITH_HEADER[name].splitlines()
    row = data.draw(st.integers(0, 11))
    line = lines[row - 12]
    at = data.draw(st.integers(1, len(line)))
    lines[row - 12] = line[:at] + data.draw(PIECES) + line[at + data.draw(st.integers(0, 1)) :]
    try:
        table = read("\n".join(lines))
    except OpverifyError:
        return
    for column in ("points", "boundary", "values", "masses"):
        found, expected = getattr(table, column), getattr(TABLE, column)
        assert (found[:row], found[row + 1 :]) == (expected[:row], expected[row + 1 :])
