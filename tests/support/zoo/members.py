"""Every member of the zoo by one name, and the causes that are true of each faulty one. These are model-labelled."""

import re
from functools import partial
from types import SimpleNamespace

from refusing import refusing

import zoo
from opverify.oracles.catalogue import comparisons
from opverify.oracles.judging.implementation import PythonObject
from zoo import schemes, sites, slips, whole_cells

_TABLES = {"slips": slips.EXPLAINED, "sites": sites.FAULTY, "whole_cells": whole_cells.FAULTY}
# Each is made anew for a run, since some keep state.
FAULTY = {
    **{name: partial(getattr, zoo, name) for name in zoo.BROKEN},
    **{f"{kind}.{name}": lambda c=code: c for kind, table in _TABLES.items() for name, (code, _) in table.items()},
    **{f"slips.{name}": lambda c=code: c for name, code in slips.UNEXPLAINED.items()},
    **{f"schemes.{name}": lambda c=code: c for name, code in schemes.FAULTY.items()},
}
HONEST = zoo.HONEST | {
    f"{module.__name__.removeprefix('zoo.')}.{name}": code
    for module in (sites, whole_cells)
    for name, code in module.HONEST.items()
}
# For a usual fault, words that its diagnosis must have.
WORDS = {f"{kind}.{name}": words for kind, table in _TABLES.items() for name, (_, words) in table.items() if words}
WORDS |= {"schemes.returns_g_as_another_scheme": "returns g", "schemes.poisson": "Poisson's equation"}

# Under the start of each cause's name, the members of which it is true.
_TRUE_OF = {
    "a missed neighbour": """nearest_few nearest_forty_eight byte_indices only_hull_boundary search_radius
        delaunay_two_rings neighbour_buffer_32 neighbour_buffer_128 slips.first_attempt slips.nearest_in_3d
        slips.last_node_dropped sites.nearest_twelve sites.nearest_forty sites.search_radius
        sites.outer_sites_dropped""",
    "a missed image": "sites.nearest_images_only",
    "a bounding box": "box_1e6 box_1e12 slips.box_of_10 slips.box_of_a_million slips.first_attempt",
    "a constant factor": """loose_residual slips.twice slips.six_times_in_3d slips.masses_halved sites.shares_of_one
        schemes.masses_a_millionth_off whole_cells.jacobian_negated whole_cells.facets_twice""",
    "a floor": "absolute_mass_floor relative_mass_floor slips.measure_floor slips.mass_floor sites.mass_floor",
    "a cap": "slips.measure_cap_in_3d slips.mass_cap sites.volume_cap",
    "a cut-off": """small_cells_vanish tiny_cells_vanish drops_tiny_masses sites.small_cells_vanish
        sites.tiny_cells_vanish""",
    "a shift": "slips.measures_plus_a_little slips.masses_plus_a_little",
    "too few digits": "eight_digits float32_envelope float32_solution slips.six_digits",
    "perturbed input": "float32_input joggled slips.joggled sites.single_precision sites.shaken_sites",
    "a mesh cached": "cache_by_points cache_by_size",
    "the input given back": "assumes_convex slips.assumes_convex schemes.returns_g schemes.returns_g_as_another_scheme",
    "reordered output": "slips.reversed slips.sorted slips.boundary_first",
    "an early stop": "few_newton_steps slips.early",
    "boundary values returned as 0": "slips.boundary_zeroed slips.boundary_ignored",
    "an answer that is not convex": "zero_masses_stay_low slips.left_high",
    "an answer of the wrong shape": "slips.column slips.interior_only slips.mesh_transposed sites.empty_cells_left_out",
    "indices from 1": "slips.mesh_from_one slips.padded whole_cells.jacobian_from_one",
    "misread weights": "sites.no_weights sites.radii sites.positive_weights sites.potentials sites.other_sign",
    "a misread target": "sites.walls_for_periods sites.all_periodic sites.bounding_box sites.transport_in_walls",
    "Poisson's equation": "schemes.poisson schemes.poisson_in_3d",
    "rows left out": """whole_cells.jacobian_inside_only whole_cells.jacobian_upper_half
        whole_cells.facets_without_walls whole_cells.facets_without_own_images""",
    "a factor of the distance": "whole_cells.jacobian_of_areas",
    "the mean of the vertices": "whole_cells.centroids_of_vertices",
    "a size of": "byte_indices slips.large_input",
    "input with a mass of 0": "zero_masses_stay_low relative_mass_floor",
    "input with a node above the envelope": "float32_envelope",
    "input with a cell of no volume": "clips_never_empty whole_cells.centroids_of_empty_cells",
    "an exception": "schemes.no_mixed_derivative",
}


def made(name):
    """A new copy of a faulty member, whose exceptions are refusals; its one op; and its greeting."""
    code = FAULTY[name]()
    declared = PythonObject(code).declaration
    (op,) = declared.ops
    return SimpleNamespace(**vars(code) | {op: refusing(getattr(code, op))}), op, declared.as_greeting()


def checks_of(op):
    """The comparisons alone suffice, and they meet the same cases as in a whole run."""
    return [check.name for check in comparisons() if op in check.needs]


def is_true(cause, member):
    """`cause` is a finding's: the op, and a name."""
    name, label = re.sub(r"_[23]d$", "", member) if member in zoo.BROKEN else member, cause.partition(": ")[2]
    return any(label.startswith(start) and name in names.split() for start, names in _TRUE_OF.items())
