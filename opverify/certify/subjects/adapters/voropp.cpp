// Cells by Voro++, for voropp.py. One that it does not compute is empty, and is not reported.
#include <voro++/voro++.hh>

// Told of each cell: its site, its volume, its centroid, and for each of its faces the neighbour and the area.
typedef void (*Report)(int site, double volume, const double *centroid, int faces, const int *across, const double *areas);

template <class Loop, class Container>
void each_cell(Container &container, int count, const double *balls, Report report) {
  for (int i = 0; i < count; i++) container.put(i, balls[4 * i], balls[4 * i + 1], balls[4 * i + 2], balls[4 * i + 3]);
  Loop sites(container);
  voro::voronoicell_neighbor cell;
  std::vector<int> across;
  std::vector<double> areas;
  if (sites.start()) do {
    if (!container.compute_cell(cell, sites)) continue;
    double centroid[3];
    cell.centroid(centroid[0], centroid[1], centroid[2]);
    for (int k = 0; k < 3; k++) centroid[k] += balls[4 * sites.pid() + k];
    cell.neighbors(across);
    cell.face_areas(areas);
    report(sites.pid(), cell.volume(), centroid, areas.size(), across.data(), areas.data());
  } while (sites.inc());
}

extern "C" void in_box(int count, const double *balls, const int *blocks, Report report, const double *box,
                       const int *periodic, int sides, const double *planes) {
  voro::container_poly container(box[0], box[3], box[1], box[4], box[2], box[5], blocks[0], blocks[1], blocks[2],
                                 periodic[0], periodic[1], periodic[2], 8);
  std::vector<voro::wall_plane> walls;
  for (const double *p = planes; p < planes + 4 * sides; p += 4) walls.emplace_back(p[0], p[1], p[2], p[3]);
  for (auto &wall : walls) container.add_wall(wall);
  each_cell<voro::c_loop_all>(container, count, balls, report);
}

// The basis is lower triangular.
extern "C" void in_period(int count, const double *balls, const int *blocks, Report report, const double *b) {
  voro::container_periodic_poly container(b[0], b[3], b[4], b[6], b[7], b[8], blocks[0], blocks[1], blocks[2], 8);
  each_cell<voro::c_loop_all_periodic>(container, count, balls, report);
}
