// Volumes of Voronoi cells in the unit box by Voro++. It has no 2D, so the plane is a slab one block thick.
#include <cmath>
#include <vector>
#include <voro++/voro++.hh>

// With `whole`, each cell's vertices, centroid, neighbours, areas and corners are found too, and then dropped.
template <class Cell, bool whole>
void cells(int count, int dim, const double *points, double per_block, double *result) {
    const int side = std::ceil(std::pow(count / per_block, 1.0 / dim));
    const double depth = dim == 3 ? 1 : std::pow(count, -0.5) / 16;
    voro::container box(0, 1, 0, 1, 0, depth, side, side, dim == 3 ? side : 1, false, false, false, 8);
    for (int i = 0; i < count; i++) {
        const double *x = points + dim * i;
        box.put(i, x[0], x[1], dim == 3 ? x[2] : depth / 2);
    }
    voro::c_loop_all sites(box);
    Cell cell;
    std::vector<int> neighbours, corners;
    std::vector<double> vertices, areas;
    double x, y, z;
    if (sites.start()) do {
        const bool exists = box.compute_cell(cell, sites);
        result[sites.pid()] = exists ? cell.volume() / depth : 0;
        if (whole && exists) {
            cell.vertices(vertices);
            cell.centroid(x, y, z);
            cell.neighbors(neighbours);
            cell.face_areas(areas);
            cell.face_vertices(corners);
        }
    } while (sites.inc());
}

extern "C" void volumes(int count, int dim, const double *points, double per_block, double *result) {
    cells<voro::voronoicell, false>(count, dim, points, per_block, result);
}

extern "C" void whole_cells(int count, int dim, const double *points, double per_block, double *result) {
    cells<voro::voronoicell_neighbor, true>(count, dim, points, per_block, result);
}
