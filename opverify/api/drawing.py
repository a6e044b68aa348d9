"""`plot`: the picture of a solution, a proof, a nodal function, sites, or a convergence study."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.figure import Figure

import opverify
from opverify.api import arithmetic, instances
from opverify.api.cells import site_arrays
from opverify.api.instances import AnyProblem
from opverify.api.measuring import Measurement
from opverify.api.solutions import Solution, Transport
from opverify.errors import InvalidInput
from opverify.files import NodeTable, SiteTable
from opverify.files.tables.table import Arrays
from opverify.notes import Say, log_warning
from opverify.plotting import check_name, figures
from opverify.plotting.convergence import draw_convergence
from opverify.plotting.curves import HasPanels
from opverify.plotting.nodes import Field, draw_nodes
from opverify.plotting.shapes import doubles
from opverify.plotting.sites import draw_sites
from opverify.progress import Progress, silent
from opverify.proofs import Proof, WeightProof, exact_geometry
from opverify.reference import NodalFunction, Nodes

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


def plot(
    answer: Solution | Proof | Measurement | HasPanels | AnyProblem,
    values: ArrayLike | None = None,
    *,
    save: str | os.PathLike[str] | None = None,
    progress: Progress = silent,
    say: Say = log_warning,
) -> Figure:
    """Draw nodes with their values, induced mesh and cells, or the cells of sites. A solid is shown in a slice.

    For nodes, a fourth panel has the error where u or a proof gives one, and otherwise the masses or the measures.

    Args:
        answer: A `Solution`, a `Proof`, a `Measurement`, the reference's `NodalFunction` or `Sites`, or any problem
            that `solve` takes. For what `rates` returns, the figure is a log-log plot with slope triangles.
        values: Your own values for that problem; for sites, weights.
        save: A .png, .svg or .pdf file for the figure.
        progress: As for `solve`.
        say: As for `solve`.

    Returns:
        A matplotlib figure, which a notebook shows.

    Raises:
        InvalidInput: If a value is missing, doubles cannot show the data, or the file's name has another ending.
        OSError: If the file cannot be written.

    >>> figure = plot(opverify.solve(opverify.build(problem="exp", h=1 / 4)))
    >>> figure.axes[1].get_title()
    'Induced mesh'
    """
    if save is not None:
        check_name(save)
    figure = _draw(answer, values, progress, say)
    if save is not None:
        figures.save(figure, save)
    return figure


def _draw(answer: Any, values: Any, progress: Progress, say: Say) -> Figure:
    drawn = (
        answer if isinstance(answer, HasPanels | Proof | Solution | Measurement) else instances.instance(answer, say)
    )
    if isinstance(drawn, Proof) and values is not None:
        raise InvalidInput("a proof is about its own values; write plot(prove(problem, values))")
    match drawn:
        case HasPanels():
            return draw_convergence(drawn.panels())
        case WeightProof():
            return _draw_sites(instances.instance(drawn.sites, say), values, progress, say, f"Proved: {drawn.claim()}")
        case Proof():
            return _draw_proof(drawn, say)
        case Transport():
            return _draw_sites(drawn.table, values, progress, say)
        case Solution():
            title = "Solution $u_h$" if values is None else "Values"
            return _draw_arrays(_with_values(drawn._solved.arrays(), values), drawn._sample, title, say)
        case Measurement():
            return _draw(drawn.table, values, progress, say)
        case SiteTable():
            return _draw_sites(drawn, values, progress, say)
        case NodeTable():
            return _draw_table(drawn, values, say)
        case _:
            instances.require_values(values, "plot")
            return _draw_arrays(_with_values(drawn.arrays, values), drawn.sample(), "Values", say)


def _draw_sites(table: Any, weights: Any, progress: Progress, say: Say, caption: str = "") -> Figure:
    table = instances.with_weights(table, weights)
    wrapped = SiteTable(map(table.target.wrap, table.points), table.weights, None, table.target)
    labels = list(map(str, table.ids or range(len(table.points))))
    title = f"The cells of {table.unhidden()[1].summary()}"
    return draw_sites(
        doubles(wrapped.points), table.target, site_arrays(wrapped, progress, say), labels, title, caption
    )


def _draw_proof(proof: Proof, say: Say) -> Figure:
    error = doubles((proof.values - proof.enclosure.midpoint).values)
    marked = proof.worst_node if proof.error_at_least else None
    field = Field("Values − discrete solution", error, marked)
    return _draw_function(proof.values, field, "Values", say, f"Proved: {proof.claim()}")


def _draw_table(source: NodeTable, values: Any, say: Say) -> Figure:
    count = len(source.points)
    if values is not None:
        source = NodeTable(source.points, source.boundary, instances.exact_values(values, count), source.masses)
    masses = source.masses or (None,) * count
    if any(mass is None and not flag for mass, flag in zip(masses, source.flags(), strict=True)):
        return _draw_function(source.function(), None, "Values", say)
    return _draw_function(source.function(), _inside("Masses", source.arrays().masses, source.flags()), "Values", say)


def _with_values(arrays: Arrays, values: Any) -> Arrays:
    if values is None:
        return arrays
    return arrays._replace(values=doubles(instances.exact_values(values, len(arrays.points))))


def _inside(title: str, masses: Any, boundary: Any) -> Field:
    """A boundary node has no mass, which is not a mass of 0."""
    return Field(title, np.where(boundary, np.nan, masses))


def _draw_arrays(arrays: Arrays, sample: Any, title: str, say: Say) -> Figure:
    points, boundary, values, masses = arrays
    if sample is None:
        field = _inside("Masses", masses, boundary)
    else:
        field = Field("Error $u_h - u$ at the nodes", values - sample)
    if arithmetic.is_small(points):
        return _draw_function(NodalFunction(Nodes(points.tolist(), boundary), values.tolist()), field, title, say)
    arithmetic.compile_kernels(say, dim=points.shape[1], solves=False)
    return draw_nodes(points, boundary, Field(title, values), opverify.fast.mesh(points, boundary, values), field)


def _draw_function(u: NodalFunction, field: Field | None, title: str, say: Say, caption: str = "") -> Figure:
    """Its mesh is exact, and if it is small so are its cells, flat ones included. The default field is its measures."""
    arithmetic.prepare_to_measure(len(u.nodes), u.nodes.dim, say)
    geometry, boundary = exact_geometry(u), np.array(u.nodes.boundary)
    if field is None:
        field = _inside("Measures", doubles([geometry.measures.get(i, 0) for i in range(len(u.nodes))]), boundary)
    cells = {i: doubles(geometry.cell(i)) for i in geometry.contact} if arithmetic.is_small(u.nodes) else None
    values = Field(title, doubles(u.values))
    return draw_nodes(doubles(u.nodes.points), boundary, values, geometry.mesh, field, cells, caption)
