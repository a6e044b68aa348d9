"""Abaqus's `.inp`: blocks of nodes and elements, perhaps in other files, or in parts that an assembly places."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from opverify.errors import InvalidInput
from opverify.files import libraries
from opverify.files.decoding import read_bytes
from opverify.files.meshes.cells import MeshFile, joined, positions
from opverify.files.meshes.listing import DataLine, all_numbers, lines_of, numbers
from opverify.limits import MAX_FILE_BYTES, check_node_count
from opverify.numerals import quote

# A type is a family, the number of nodes, and letters for the physics: CPE8RH. S4R5 and STRI65 end in a further digit.
SOLID = re.compile(r"(?:[A-Z]*(?:C|COH|GK|Q)3D|SC|CSS)(\d++).*")
FLAT = re.compile(r"(?:CP[ES]G?|[A-Z]*C(?:2D|G?AX)|COH(?:2D|AX)|WARP2D|(?:SF)?M3D|R3D|D?S|STRI)(\d)(?!\d\d).*")
THIN = re.compile(r"(?:[TF]2D|T3D|B[23]|R2D|RB|RAX|[SM]G?AX|DC+1D|PIPE|ELBOW|FRAME|SPRING|DASHPOT|MASS|ROTARYI|CONN).*")
KINDS = {
    SOLID: {"tetra": (4, 10), "pyramid": (5, 13), "wedge": (6, 15, 18), "hexahedron": (8, 20, 27)},
    FLAT: {"triangle": (3, 6), "quad": (4, 8, 9)},
}
GENERATORS = ("NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "SYSTEM")
MOST_FILES = 100


@dataclass
class Card:
    """A keyword with its options and its lines of data."""

    keyword: str
    options: dict[str, str]
    place: str
    data: list[DataLine] = field(default_factory=list)


def read(path: Path, data: bytes) -> MeshFile:
    """Each part has its own node numbers, and is placed once for each instance, or once if it has none."""
    model: list[Card] = []
    parts: dict[str, list[Card]] = {}
    instances: list[list[Card]] = []
    scope = model
    for card in _cards(path, data):
        if card.keyword == "PART":
            scope = parts.setdefault(card.options.get("NAME", "").upper(), [])
        elif card.keyword == "INSTANCE":
            scope = [card]
            instances.append(scope)
        elif card.keyword in ("ENDPART", "ENDINSTANCE"):
            scope = model
        elif card.keyword in GENERATORS and card.data:
            raise InvalidInput(f"{card.place}: *{card.keyword} is not carried out; write out every node and element")
        else:
            scope.append(card)
    meshes = {name: _mesh(cards) for name, cards in parts.items()}
    placed = (_instance(cards, meshes) for cards in instances) if instances else meshes.values()
    return joined(chain([_mesh(model)], placed))


def _cards(path: Path, data: bytes) -> list[Card]:
    """The cards of a file, with those of the files that it names in their place."""
    cards: list[Card] = []
    sizes = [len(data)]

    def add(file: Path, content: bytes) -> None:
        for line in _whole_lines(content):
            if not line.text.startswith("*"):
                if cards:
                    cards[-1].data.append(line)
                continue
            card = _card(line, "" if file is path else f"in {file.name}, ")
            if card.keyword != "INCLUDE":
                cards.append(card)
            if card.keyword in ("INCLUDE", "NODE", "ELEMENT") and "INPUT" in card.options:
                other = file.parent / card.options["INPUT"]
                included = read_bytes(other)
                sizes.append(len(included))
                if len(sizes) > MOST_FILES or sum(sizes) > MAX_FILE_BYTES:
                    raise InvalidInput(f"{card.place}: it includes too much; does a file include itself?")
                add(other, included)

    add(path, data)
    if not cards:
        raise InvalidInput("it is not in the format that .inp stands for: it has no keyword, such as *Node")
    return cards


def _whole_lines(data: bytes) -> list[DataLine]:
    """A keyword's options may go on after a comma at the end of its line."""
    lines: list[DataLine] = []
    for line in lines_of(data, "**"):
        if line.text[0].isalpha() and lines and lines[-1].text.startswith("*") and lines[-1].text.endswith(","):
            lines[-1] = DataLine(lines[-1].number, lines[-1].text + line.text)
        else:
            lines.append(line)
    return lines


def _card(line: DataLine, file: str) -> Card:
    keyword, *options = line.text[1:].split(",")
    pairs = (option.partition("=") for option in options)
    named = {name.strip().upper(): value.strip().strip('"') for name, _, value in pairs}
    return Card("".join(keyword.split()).upper(), named, f"{file}line {line.number}")


def _mesh(cards: list[Card]) -> MeshFile:
    nodes = np.concatenate([np.empty((0, 4)), *(_nodes(card) for card in cards if card.keyword == "NODE")])
    blocks = [block for card in cards if card.keyword == "ELEMENT" for block in _elements(card)]
    return MeshFile(nodes[:, 1:], [(kind, positions(nodes[:, 0], cells)) for kind, cells in blocks])


def _nodes(card: Card) -> NDArray[Any]:
    """Labels and coordinates. One that is left out is 0."""
    if card.options.get("SYSTEM", "R").upper() != "R":
        raise InvalidInput(f"{card.place}: the nodes are not in Cartesian coordinates; write them so")
    check_node_count(len(card.data), card.place)
    filled = (DataLine(line.number, re.sub(r",\s*+(?=,)", ",0", line.text + ",,,,")) for line in card.data)
    return np.reshape([numbers(line, 4) for line in filled], (-1, 4))


def _elements(card: Card) -> Iterator[tuple[str, NDArray[Any]]]:
    name = card.options.get("TYPE", "").upper()
    if THIN.fullmatch(name):
        return
    for family, kinds in KINDS.items():
        match = family.fullmatch(name)
        size = int(match[1][:3]) if match else 0
        kind = next((kind for kind, sizes in kinds.items() if size in sizes), None)
        if kind:
            found = all_numbers(card.data)
            if len(found) % (1 + size):
                raise InvalidInput(f"{card.place}: each {name} element needs its number and {size} nodes")
            yield kind, found.reshape(-1, 1 + size)[:, 1:]
            return
    raise InvalidInput(f"{card.place}: the shape of the element type {quote(name)} is unknown; use CPS4 or C3D8")


def _instance(cards: list[Card], parts: dict[str, MeshFile]) -> MeshFile:
    """A part, or the instance's own mesh, shifted and then turned about an axis by an angle in degrees."""
    card, own = cards[0], _mesh(cards)
    part = parts.get(card.options.get("PART", "").upper())
    if part is None:
        raise InvalidInput(f"{card.place}: the instance names a part that the file does not have")
    mesh = joined([part, own])
    moves = [numbers(line) for line in card.data]
    points = mesh.points + ([*moves[0], 0, 0][:3] if moves else 0)
    if len(moves) > 1:
        turn = np.array(moves[1])
        if len(turn) != 7 or not np.isfinite(turn).all() or (turn[:3] == turn[3:6]).all():
            raise InvalidInput(f"{card.place}: a rotation is two points on its axis and an angle")
        axis = turn[3:6] - turn[:3]
        angles = turn[6] * axis / np.linalg.norm(axis)
        matrix = libraries.scipy().spatial.transform.Rotation.from_rotvec(angles, degrees=True).as_matrix()
        # A quarter turn is exact, so that the parts still meet.
        points = turn[:3] + (points - turn[:3]) @ matrix.round(15).T
    return MeshFile(points, mesh.cells)
