"""shapely 2.2.0 with GEOS 3.14.1: with four sites nearly on one circle, the Voronoi polygons overlap."""

import shapely

sites = shapely.MultiPoint(
    [
        [8.399999999999997, 4.000000000000003],
        [10.8, 4.0000000000000036],
        [8.4, 2.400000000000003],
        [11, 1],
        [10.799999999999999, 2.4000000000000004],
    ]
)
box = shapely.box(0, 0, 12, 8)
cells = shapely.get_parts(shapely.voronoi_polygons(sites, extend_to=box, ordered=True))
areas = shapely.area(shapely.intersection(cells, box))
print("the last cell: expected 3.6343, got", areas[4])
print("all cells: expected 96, got", areas.sum())
