"""GEOS's Voronoi polygons through shapely, each intersected with the target."""

from typing import Any

import numpy as np

from opverify.certify.subjects.adapters import Floats, installed, regions

with installed("pip install 'shapely>=2.1'"):
    import shapely

name = "shapely"
version = f"{shapely.__version__} (GEOS {shapely.geos_version_string})"
greeting = {"dims": [2], "targets": ["box", "polytope"], "needs": ["unweighted"]}


def volumes(points: Floats, weights: Floats, target: dict[str, Any]) -> Floats:
    region = shapely.MultiPoint(regions.corners(target)).convex_hull
    cells = shapely.voronoi_polygons(shapely.MultiPoint(points), extend_to=region, ordered=True)
    return np.asarray(shapely.area(shapely.intersection(shapely.get_parts(cells), region)))
