"""How large an input may be. Each limit lies well above real use; past it, the refusal is quick."""

from opverify.errors import InvalidInput

MAX_FILE_BYTES = 512 * 2**20
"""The size of a file, and of the arrays in it once unpacked. A solution on a million nodes takes about 80 MB."""

MAX_NODES = 5_000_000
"""Enough for 2049² and 161³."""

MAX_WALLS = 2000
"""The vertices, or the half-spaces, that state a target."""

MAX_COLUMNS = 1000

MAX_DIGITS = 1_000_000
"""The characters of one number."""

MAX_EXPONENT = 5000
"""The power of ten in a number, which covers quadruple precision. A hex float's power of two may be four times it."""

MAX_EXPANSION = 20_000_000
"""The digits that exponents beyond the range of doubles may add to one file: seven characters can ask for 5000."""

MAX_NESTING = 64
"""The depth of brackets in JSON."""

MAX_FORMULA_LENGTH = 2000
MAX_FORMULA_NESTING = 30
MAX_FORMULA_POWER = 100

MAX_FORMULA_SIZE = 20_000
"""The operations in a formula, once `abs`, `max` and `min` are written out."""

MAX_DERIVATIVE_SIZE = 20_000
"""The operations in a first or second derivative of u."""


def check_node_count(count: int, where: str) -> None:
    """Refuse more nodes than the limit, before anything of that size is built."""
    if count > MAX_NODES:
        raise InvalidInput(f"{where}: too many nodes; the limit is {MAX_NODES:,}")
