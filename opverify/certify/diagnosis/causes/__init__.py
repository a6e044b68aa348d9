"""Every cause. Those that give the code's very numbers come first, and those that fit many answers last."""

from opverify.certify.diagnosis.cause import Cause
from opverify.certify.diagnosis.causes import (
    caching,
    clipping,
    convergence,
    glue,
    limits,
    neighbours,
    patterns,
    perturbation,
    readings,
    triggers,
)

CAUSES: tuple[type[Cause], ...] = (
    glue.StrayText,
    glue.IndicesFromOne,
    glue.WrongShape,
    patterns.InputReturned,
    patterns.BoundaryDataReturned,
    patterns.BoundaryZero,
    patterns.Poisson,
    readings.Misreading,
    patterns.Reordered,
    patterns.Rounded,
    perturbation.SinglePrecisionInput,
    patterns.Shares,
    patterns.ScaledMasses,
    patterns.ScaledAnswer,
    limits.Limit,
    caching.CachedMesh,
    clipping.BoundingBox,
    clipping.NearestImagesOnly,
    neighbours.NearestOnly,
    neighbours.MissedNeighbour,
    perturbation.PerturbedInput,
    convergence.EarlyStop,
    convergence.NotConvex,
    triggers.Size,
    triggers.Feature,
    glue.Raised,
)
