// d3-delaunay 6.0.6: with five points on a line, the first gets the whole square in place of a strip of it.
import { Delaunay } from "d3-delaunay";

const points = [4, 2, 7, 3, 6].map((x) => [x / 8, 0.25]);
const ring = Delaunay.from(points).voronoi([0, 0, 1, 1]).cellPolygon(0);
const twice = ring.slice(1).reduce((sum, [x, y], k) => sum + ring[k][0] * y - ring[k][1] * x, 0);
console.log("expected 0.1875, got", Math.abs(twice) / 2);
