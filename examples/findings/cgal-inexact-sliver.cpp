// CGAL 5.5.1 with inexact constructions: three sites are nearly on a line, so the dual vertex of their sliver is wrong,
// and with it the area of a cell. The kernel promises no more. With Epeck, the same doubles give the expected area.
//   g++ -std=c++17 cgal-inexact-sliver.cpp -lgmp -lmpfr && ./a.out
#include <CGAL/Exact_predicates_inexact_constructions_kernel.h>
#include <CGAL/Regular_triangulation_2.h>

using K = CGAL::Epick;

// The site for a node at (x, y) with the value u.
K::Weighted_point_2 site(double x, double y, double u) { return {{x, y}, -2 * u + x * x + y * y}; }

int main() {
  const std::vector sites = {site(-0.47782723924252984 / 2, -0.10340926030522803 / 2, 0),
                             site(-0.3257912994835431 / 2, -0.07050631384447363 / 2, 0), site(0, 0, 0), site(0.5, 0, 1),
                             site(0, 0.5, 0)};
  CGAL::Regular_triangulation_2<K> mesh(sites.begin(), sites.end());
  auto face = mesh.incident_faces(mesh.nearest_power_vertex({1, -1})), first = face;
  K::FT area = 0;
  do {
    K::Point_2 corner = mesh.dual(face);
    area += CGAL::area({0, 0}, corner, mesh.dual(++face));
  } while (face != first);
  std::cout << "expected 9.24148, got " << area << "\n";
}
