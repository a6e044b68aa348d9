// CGAL 5.5.1 with inexact constructions: the dual vertex of a sliver, whose x is 16/15 for these very doubles.
// The kernel does not promise more, and the one with exact constructions is right.
//   g++ -std=c++17 cgal-inexact-sliver.cpp && ./a.out
#include <CGAL/Simple_cartesian.h>  // Epick's constructions are these

int main() {
  using Site = CGAL::Simple_cartesian<double>::Weighted_point_3;
  const Site a({0.0625, 0.0625, 0}, 0.0078125), b({1, 0, 0}, -1), c({0, 0, 1}, -1);
  const Site d({0, 0.06249999999999996, 0.0625}, 0.007812499999999995);
  std::cout << "expected 1.06667, got " << CGAL::weighted_circumcenter(c, d, b, a).x() << "\n";
}
