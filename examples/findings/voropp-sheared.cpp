// Voro++ 0.4.6: with long, flat periods, the cells do not add up to the period's volume, and there is no error.
//   g++ voropp-sheared.cpp -lvoro++ && ./a.out
#include <voro++/voro++.hh>

int main() {
  // About (0.21, 0.33, 0.9), (-1433.39, 1.1, 0) and (0.7, 0, 0) over 1024, turned to be lower triangular.
  const double bx = 0.0009583258828115159, by = 1.3674474506351955, bz = 4.925037468391045e-07;
  const double bxy = -0.2991896510423966, bxz = 0.0001462865211528877, byz = -0.0006677578077961641;
  voro::container_periodic box(bx, bxy, by, bxz, byz, bz, 2, 1524, 1, 8);
  box.put(0, -0.24470932114366448, 1.120917823858993, 4.280498565659367e-07);
  box.put(1, -0.2896769026674688, 1.3252220227110034, 1.6950622733504514e-07);
  box.put(2, -0.013237193563246692, 0.06371321901263495, 4.1381814135117225e-07);
  box.put(3, -0.2885723043268669, 1.3195062924927399, 4.5406381350797334e-08);
  box.put(4, -0.03972184910491829, 0.18342627004420167, 6.62687511194211e-08);
  printf("all cells: expected %g, got %g\n", bx * by * bz, box.sum_cell_volumes());
}
