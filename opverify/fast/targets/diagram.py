"""The volumes of cells in a target: from a caller's arrays to the kernels, and back."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from opverify.fast.geometry.nodes import refuse, scaled
from opverify.fast.numerics.jit import Floats
from opverify.fast.numerics.pairs import added
from opverify.fast.targets.frames import TargetFrame
from opverify.fast.targets.passes import cell_volumes
from opverify.fast.targets.reading import AnyTarget, as_frame, as_sites
from opverify.fast.targets.sites import FARTHEST, place
from opverify.fast.targets.tree import Tree, build_tree

# A site whose weight is this far below the greatest has no cell, wherever it is.
LARGEST_DEFICIT = 16 * FARTHEST**2


class Prepared(NamedTuple):
    """A caller's checked points; and the target, sites and weights as the kernels take them."""

    points: Floats
    frame: TargetFrame
    tree: Tree
    weights: Floats

    def restored_volumes(self, found: Floats) -> Floats:
        """In the caller's order and units."""
        result = np.empty(len(found))
        with np.errstate(all="ignore"):
            result[self.tree.order] = scaled(found, len(self.frame.axes) * self.frame.exponent)
        refuse(np.isinf(result), "the volume is too large for a double at {}; scale the target down", "site")
        return result


def prepared(points: ArrayLike, weights: ArrayLike, target: AnyTarget) -> Prepared:
    x, w = as_sites(points, weights, "weights")
    frame = as_frame(target, x.shape[1])
    tree = build_tree(place(x, frame, frame.origin, frame.exponent))
    with np.errstate(all="ignore"):
        return Prepared(x, frame, tree, _relative_weights(w, tree, -2 * frame.exponent))


def volumes(points: ArrayLike, weights: ArrayLike, target: AnyTarget) -> Floats:
    """The volume of the part of the target where each site's power |v − x|² − w is the least.

    Args:
        points: The sites x, of shape (n, 2) or (n, 3). They may lie outside the target.
        weights: The weight w of each site.
        target: A `reference.Target`, which is rounded to doubles, or its dict. That is `{"box": [low, high]}`, perhaps
            with a flag for each axis under `"periodic"`; or a polytope, by its `"vertices"` or its `"halfspaces"`,
            which are rows (a, b) that mean a·v ≤ b; or `{"basis": periods}`.

    Returns:
        An array of shape (n,), which adds up to the target's volume.

    Raises:
        InvalidNodes: If an array is misshapen or not finite, or sites repeat.
        InvalidInput: If the target is malformed, flat or unbounded.

    >>> volumes([[0.25, 0.5], [0.75, 0.5]], [0.25, 0], {"box": [[0, 0], [1, 1]]})
    array([0.75, 0.25])
    """
    sites = prepared(points, weights, target)
    return sites.restored_volumes(cell_volumes(sites.frame, sites.tree, sites.weights))


def _relative_weights(weights: Floats, tree: Tree, exponent: int) -> Floats:
    """The weights less the greatest, times 2^exponent, as pairs in the tree's order.

    Scaling down comes first, and scaling up last.
    """
    pairs = np.zeros((2, len(weights)))
    if weights.min() < weights.max():
        pairs[0] = scaled(weights[tree.order], min(exponent, -1))
        pairs = scaled(added(pairs, -pairs[0].max()), exponent - min(exponent, -1))
        if not pairs[0].min() > -LARGEST_DEFICIT:
            pairs[:, ~(pairs[0] > -LARGEST_DEFICIT)] = [[-LARGEST_DEFICIT], [0.0]]
    return pairs
