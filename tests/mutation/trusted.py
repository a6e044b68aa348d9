"""The trusted core: the code in which a mistake could give a false verdict or a false proof, and its tests.

Everything else only suggests. `hints`, `lifting` and `repair` propose meshes, and `newton` and `laplacian` propose
iterates; the core verifies those, so a mistake there costs time or gives an error.
"""

from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


@dataclass(frozen=True)
class Part:
    """Files, as patterns from the root, and the tests that must notice any change in them."""

    files: tuple[str, ...]
    tests: tuple[str, ...]

    def paths(self):
        return [path for pattern in self.files for path in sorted(ROOT.glob(pattern))]


TRUSTED_CORE = {
    "reference": Part(("reference/[a-z]*.py",), ("reference",)),
    "checker": Part(("opverify/proofs/checker.py",), ("proofs/test_checker.py", "proofs/test_site_certificates.py")),
    "cells": Part(
        tuple(
            f"opverify/proofs/cells/{name}.py"
            for name in ("frame", "tiling", "stars", "location", "induced", "geometry", "images", "diagram")
        ),
        ("proofs/cells",),
    ),
    "walks": Part(
        tuple(f"opverify/proofs/cells/{name}.py" for name in ("pieces", "lowering", "raising")),
        ("proofs/cells/test_lowering.py", "proofs/cells/test_raising.py"),
    ),
    "enclosures": Part(
        tuple(
            f"opverify/proofs/solutions/{name}.py"
            for name in ("enclosure", "proof", "transport", "weights", "decimals")
        ),
        ("proofs/solutions",),
    ),
    "ranges": Part(
        (
            *(
                f"oracles/judging/{name}.py"
                for name in ("backward_error", "at_scale", "site_truth", "manufactured", "proved", "comparing")
            ),
            *(
                f"oracles/ops/{name}.py"
                for name in ("measures", "envelope", "solve", "subdifferential", "mesh", "volumes", "transport")
            ),
        ),
        tuple(
            f"oracles/judging/test_{name}.py"
            for name in ("accepted_ranges", "facet_ranges", "quick_bounds", "whole_cells")
        ),
    ),
    "whole-cells": Part(
        (
            "opverify/proofs/cells/whole.py",
            *(f"oracles/judging/{name}.py" for name in ("moved_cells", "facet_rows")),
            *(f"oracles/ops/{name}.py" for name in ("jacobian", "facets", "centroids")),
        ),
        (
            *(f"oracles/judging/test_{name}.py" for name in ("facet_ranges", "whole_cells", "accepted_ranges")),
            "reference/test_whole_cells.py",
        ),
    ),
    "studies": Part(
        ("oracles/ops/pde.py", "oracles/judging/convergence.py"),
        tuple(f"oracles/judging/test_{name}.py" for name in ("convergence_rules", "own_mesh_masses", "pde")),
    ),
}


def module_name(path):
    """`reference/` and `oracles/` are installed inside the package."""
    parts = path.relative_to(ROOT).with_suffix("").parts
    return ".".join(parts if parts[0] == "opverify" else ("opverify", *parts))
