// Volumes by Voro++, for voropp.py. A cell that it does not compute is empty, and keeps the volume 0.
#include <voro++/voro++.hh>

template <class Loop, class Container>
void each_cell(Container &container, int count, const double *balls, double *result) {
  for (int i = 0; i < count; i++) container.put(i, balls[4 * i], balls[4 * i + 1], balls[4 * i + 2], balls[4 * i + 3]);
  Loop sites(container);
  voro::voronoicell cell;
  if (sites.start()) do {
    if (container.compute_cell(cell, sites)) result[sites.pid()] = cell.volume();
  } while (sites.inc());
}

extern "C" void in_box(int count, const double *balls, const int *blocks, double *result, const double *box,
                       const int *periodic, int sides, const double *planes) {
  voro::container_poly container(box[0], box[3], box[1], box[4], box[2], box[5], blocks[0], blocks[1], blocks[2],
                                 periodic[0], periodic[1], periodic[2], 8);
  std::vector<voro::wall_plane> walls;
  for (const double *p = planes; p < planes + 4 * sides; p += 4) walls.emplace_back(p[0], p[1], p[2], p[3]);
  for (auto &wall : walls) container.add_wall(wall);
  each_cell<voro::c_loop_all>(container, count, balls, result);
}

// The basis is lower triangular.
extern "C" void in_period(int count, const double *balls, const int *blocks, double *result, const double *b) {
  voro::container_periodic_poly container(b[0], b[3], b[4], b[6], b[7], b[8], blocks[0], blocks[1], blocks[2], 8);
  each_cell<voro::c_loop_all_periodic>(container, count, balls, result);
}
