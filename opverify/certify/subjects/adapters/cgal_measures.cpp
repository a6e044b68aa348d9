// `measures` in 2D and 3D from CGAL's regular triangulation, over opverify's line protocol.
//
//   apt-get install libcgal-dev
//   g++ -O2 -std=c++17 cgal_measures.cpp -o cgal_measures -lgmp -lmpfr
//   opverify certify -- ./cgal_measures
//
// It uses exact constructions. Build with -DINEXACT for the kernel that is usually chosen for speed.
#include <CGAL/Exact_predicates_exact_constructions_kernel.h>
#include <CGAL/Exact_predicates_inexact_constructions_kernel.h>
#include <CGAL/Regular_triangulation_2.h>
#include <CGAL/Regular_triangulation_3.h>
#include <CGAL/version.h>

#include <cmath>
#include <cstdio>
#include <iostream>
#include <map>
#include <string>

#ifdef INEXACT
using K = CGAL::Epick;
const char* NAME = "CGAL with inexact constructions";
double rounded(double x) { return x; }
#else
using K = CGAL::Epeck;
const char* NAME = "CGAL with exact constructions";
double rounded(const K::FT& x) { return CGAL::to_double(x.exact()); }
#endif
using Numbers = std::vector<double>;

// The entries of a request's list, however it is nested, with true as 1 and false as 0.
Numbers numbers(const std::string& request, const std::string& key) {
  Numbers found;
  const char* at = request.c_str() + request.find('[', request.find('"' + key + '"'));
  for (int depth = 0; *at; at++) {
    if (*at == '[') depth++;
    else if (*at == ']' && --depth == 0) break;
    else if (*at == 't' || *at == 'f') found.push_back(*at == 't');
    else if (*at == '-' || std::isdigit(*at)) {
      char* end;
      found.push_back(std::strtod(at, &end));
      at = end - 1;
    }
  }
  return found;
}

K::FT area(const CGAL::Regular_triangulation_2<K>& mesh, CGAL::Regular_triangulation_2<K>::Vertex_handle node) {
  std::vector<K::Point_2> corners;
  auto face = mesh.incident_faces(node), first = face;
  do corners.push_back(mesh.dual(face));
  while (++face != first);
  K::FT total = 0;
  for (size_t k = 2; k < corners.size(); k++)
    total = rounded(total + CGAL::abs(CGAL::area(corners[0], corners[k - 1], corners[k])));
  return total;
}

K::FT volume(const CGAL::Regular_triangulation_3<K>& mesh, CGAL::Regular_triangulation_3<K>::Vertex_handle node) {
  std::vector<CGAL::Regular_triangulation_3<K>::Edge> edges;
  mesh.incident_edges(node, std::back_inserter(edges));
  K::Point_3 apex = mesh.dual(node->cell());
  K::FT total = 0;
  for (const auto& edge : edges) {
    std::vector<K::Point_3> corners;
    auto cell = mesh.incident_cells(edge), first = cell;
    do corners.push_back(mesh.dual(cell));
    while (++cell != first);
    for (size_t k = 2; k < corners.size(); k++)
      total = rounded(total + CGAL::abs(CGAL::volume(apex, corners[0], corners[k - 1], corners[k])));
  }
  return total;
}

// A node that the triangulation hides has an empty or flat cell, and keeps the measure 0.
template <class Mesh, class Measure>
Numbers each_cell(const std::vector<typename Mesh::Weighted_point>& sites, const Numbers& boundary, Measure of) {
  std::map<typename Mesh::Bare_point, size_t> index;
  for (size_t i = 0; i < sites.size(); i++) index[sites[i].point()] = i;
  Mesh mesh(sites.begin(), sites.end());
  Numbers result(sites.size());
  for (auto node : mesh.finite_vertex_handles())
    if (size_t i = index[node->point().point()]; !boundary[i]) result[i] = rounded(of(mesh, node));
  return result;
}

// The cell of node i is the power cell of x_i with the weight |x_i|^2 - 2 u_i.
Numbers measures(const Numbers& points, const Numbers& boundary, const Numbers& values) {
  size_t dim = points.size() / values.size();
  std::vector<K::Weighted_point_2> plane;
  std::vector<K::Weighted_point_3> space;
  for (size_t i = 0; i < values.size(); i++) {
    const double* x = &points[dim * i];
    K::FT weight = -2 * K::FT(values[i]);
    for (size_t k = 0; k < dim; k++) weight += K::FT(x[k]) * x[k];
    if (dim == 2) plane.emplace_back(K::Point_2(x[0], x[1]), weight);
    else space.emplace_back(K::Point_3(x[0], x[1], x[2]), weight);
  }
  return dim == 2 ? each_cell<CGAL::Regular_triangulation_2<K>>(plane, boundary, area)
                  : each_cell<CGAL::Regular_triangulation_3<K>>(space, boundary, volume);
}

int main() {
  for (std::string line; std::getline(std::cin, line); std::fflush(stdout)) {
    if (line.find("\"hello\"") != line.npos) {
      std::printf(R"({"name": "%s", "version": "%s", "ops": ["measures"], "dims": [2, 3]})" "\n", NAME, CGAL_VERSION_STR);
      continue;
    }
    const char* before = R"({"measures": [)";
    for (double measure : measures(numbers(line, "points"), numbers(line, "boundary"), numbers(line, "values"))) {
      // 17 digits read back as the same double. JSON has no NaN.
      std::printf(std::isfinite(measure) ? "%s%.17g" : "%snull", before, measure);
      before = ", ";
    }
    std::printf("]}\n");
  }
}
