"""Refusing files of which meshio would silently skip or misplace a part, by patterns in their text."""

import re

from opverify.errors import InvalidInput

NASTRAN_CELLS = rb"C(?:TRIA[36R]|TRIA?X6|TRAX6|QUAD[489R]|SHEAR|TETRA|PYRAM?|PENTA|HEXA)[ ,]"
KRATOS_SHAPES = rb"Point|Line|Triangle|Quadrilateral|Tetrahedra|Hexahedra|Prism"
# For each of meshio's formats: a pattern, how often it may occur, and what it means if it occurs more often.
SIGNS = {
    "ansys": [
        (
            rb"\(\s*+(?:20|30)?12\s*+\(\s*+0*+[\da-f]++(?:\s++\w++){2}\s++0*+[\da-f]++(?:\s++0\s*+\)|[\s\w]*+\)\s*+\))",
            0,
            "a zone of cells that are mixed, or are given only by their faces",
        )
    ],
    "cgns": [(rb"Zone2", 0, "several zones")],
    "flac3d": [(rb"^[ \t]*+ZONE\s", 0, "zones under the long keyword ZONE")],
    "gmsh": [
        (rb"^\$Elements\b", 1, "several sections $Elements"),
        (rb"^\$Nodes\b", 1, "several sections $Nodes"),
        (rb"^\$ParametricNodes", 0, "parametric nodes"),
    ],
    "mdpa": [
        (rb"^[ \t]*+Begin Nodes", 1, "several blocks of nodes"),
        (rb"^[ \t]*+Begin Elements (?!\S*?(?:%s)[23]D)" % KRATOS_SHAPES, 0, "elements whose name gives no shape"),
    ],
    "nastran": [
        (
            rb"^(?!(?-i:%s))C(?:TR[IA]|QUAD|QD|PLST|TET|PYR|PENT|HEX)" % NASTRAN_CELLS,
            0,
            "elements of another type or width",
        ),
        (rb"^INCLUDE\b", 0, "an INCLUDE"),
        (rb"^GRID(?: [ \d]{11} {0,7}|\*[ \d]{19} {0,15}|\*? *+,[^,\n]*+, *+)[1-9]", 0, "nodes in local coordinates"),
    ],
    "obj": [(rb"^f\b[^\n#]*?\s-\d", 0, "faces that count their nodes from the end")],
    "permas": [(rb"^\$COOR", 1, "several blocks of nodes")],
    "ply": [(rb"^property list \w++ \w++ vertex_index\b", 0, "faces under the name vertex_index")],
    "su2": [(rb"^[ \t]*+NELEM *+=", 1, "several zones")],
    "tecplot": [(rb"^[ \t]*+ZONE\b", 1, "several zones")],
}


def check_nothing_is_lost(data: bytes, file_format: str) -> None:
    for pattern, allowed, what in SIGNS.get(file_format, ()):
        for count, match in enumerate(re.finditer(pattern, data, re.IGNORECASE | re.MULTILINE), 1):
            if count > allowed:
                line = data.count(b"\n", 0, match.start()) + 1
                raise InvalidInput(f"line {line}: it has {what}, which meshio does not read; save the mesh as .vtu")
