"""What a picture of a failure is made from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from opverify.oracles.inputs.case import AnyCase
from opverify.reference.linear import Vector


@dataclass(frozen=True)
class Failure:
    """An input on which something fails, and what to point out in it.

    Attributes:
        case: The nodes or the sites, with their values. Its columns are not read.
        name: What its values are called, if they have a name of their own.
        has_values: If not, only the points are known.
        masses: With these the input is a problem: only its boundary values are read, and its solution is drawn.
        columns: Further numbers for each point, such as a second function. The table has them.
        focus: The node or site at fault, if there is one.
        missed: Neighbours of the focus that the code is shown to miss.
        across: The neighbour across the facet at fault, or -1 for the walls.
        claimed: The code's answer for the vertices of the focus's cell; or, if it `is_of_centroid`, for its centroid.
        simplices: The code's answer for the mesh.
    """

    case: AnyCase
    name: str = ""
    has_values: bool = True
    masses: Vector | None = None
    columns: Mapping[str, Vector] = field(default_factory=dict)
    focus: int | None = None
    missed: Sequence[int] = ()
    across: int | None = None
    claimed: Sequence[Vector] = ()
    is_of_centroid: bool = False
    simplices: Sequence[Sequence[int]] | None = None

    @property
    def heading(self) -> str:
        """For the column of its values."""
        return self.name or (self.case.value_name if self.case.target else "u")
