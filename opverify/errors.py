"""The errors that opverify raises on purpose."""

from collections.abc import Sequence

NAMED_NODES = 8


class OpverifyError(Exception):
    """The root of every error that opverify raises on purpose."""


class InvalidInput(OpverifyError, ValueError):
    """A file, number, formula or option that cannot be used. The message names the cause and the place."""


class InvalidNodes(InvalidInput):
    """Nodes, values or masses outside the method's hypotheses. The message names the nodes at fault."""


class NotConverged(OpverifyError):
    """A solver or a prover stopped short of its goal. The message says why."""


def name_nodes(indices: Sequence[int], noun: str = "node") -> str:
    """The nodes at fault, for a message.

    >>> name_nodes([7]), name_nodes([4, 9]), name_nodes(range(20))
    ('node 7', 'nodes 4 and 9', 'nodes 0, 1, 2, 3, 4, 5, 6, 7 and 12 more')
    """
    names = [str(i) for i in indices[:NAMED_NODES]]
    if len(indices) == 1:
        return f"{noun} {names[0]}"
    last = f"{len(indices) - NAMED_NODES} more" if len(indices) > NAMED_NODES else names.pop()
    return f"{noun}s {', '.join(names)} and {last}"
