// Voro++ 0.4.6: with long, flat periods, the cell of a lone particle has 0.5% of the period's volume, and no error.
//   g++ voropp-sheared.cpp -lvoro++ && ./a.out
#include <voro++/voro++.hh>

int main() {
  // The periods (1, 1, 2), (8193, 2, 0) and (2, 0, 0), turned to be lower triangular.
  const double bx = 2.449489742783178, by = 7478.786588299825, bz = 0.00043670002949647;
  voro::container_periodic box(bx, 3345.5947403513564, by, 0.8164965809277263, 1.8257418061233128, bz, 1, 1, 1, 8);
  box.put(0, 0, 0, 0);
  printf("expected %g, got %g\n", bx * by * bz, box.sum_cell_volumes());
}
