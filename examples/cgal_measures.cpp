// A whole program that speaks opverify's line protocol: the one behind `--impl cgal`. Its text is in the file below.
//
//   g++ -O2 -std=c++17 cgal_measures.cpp -o cgal_measures -lgmp -lmpfr
//   opverify certify -- ./cgal_measures
#include "../opverify/certify/subjects/adapters/cgal_measures.cpp"
