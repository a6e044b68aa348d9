// d3-delaunay 6.0.6: with three points on a line, the cell of the second is not the strip [-0.1875, 0] x [-1, 0].
import { Delaunay } from "d3-delaunay";

const voronoi = Delaunay.from([[-0.5, -0.5], [0, -0.5], [-0.375, -0.5]]).voronoi([-1, -1, 0, 0]);
const ring = voronoi.cellPolygon(1);
const twice = ring.slice(1).reduce((sum, [x, y], k) => sum + ring[k][0] * y - ring[k][1] * x, 0);
console.log("expected 0.1875, got", Math.abs(twice) / 2);
