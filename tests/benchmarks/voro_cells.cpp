// Volumes of Voronoi cells in the unit box by Voro++. It has no 2D, so the plane is a slab one block thick.
#include <cmath>
#include <voro++/voro++.hh>

extern "C" void volumes(int count, int dim, const double *points, double per_block, double *result) {
    const int side = std::ceil(std::pow(count / per_block, 1.0 / dim));
    const double depth = dim == 3 ? 1 : std::pow(count, -0.5) / 16;
    voro::container box(0, 1, 0, 1, 0, depth, side, side, dim == 3 ? side : 1, false, false, false, 8);
    for (int i = 0; i < count; i++) {
        const double *x = points + dim * i;
        box.put(i, x[0], x[1], dim == 3 ? x[2] : depth / 2);
    }
    voro::c_loop_all sites(box);
    voro::voronoicell cell;
    if (sites.start()) do {
        result[sites.pid()] = box.compute_cell(cell, sites) ? cell.volume() / depth : 0;
    } while (sites.inc());
}
