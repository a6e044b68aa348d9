"""shapely 2.2.0 with GEOS 3.14.1: near a lattice, a Voronoi polygon is not valid, so clipping it raises."""

import shapely

sites = shapely.MultiPoint(
    [
        [-1, -0.5],
        [-1, -1],
        [-0.5625000000000003, -0.0833333333333327],
        [-0.5625000000000002, -0.45000000000000007],
        [-0.7375000000000002, -0.08333333333333293],
        [-0.7375000000000003, -0.4500000000000002],
    ]
)
cells = shapely.get_parts(shapely.voronoi_polygons(sites))
print("invalid polygons: expected 0, got", sum(~shapely.is_valid(cells)))
