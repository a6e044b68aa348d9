// d3-weighted-voronoi 1.1.3: a lone site loses the whole square if it lies well outside, or if its weight is low.
import d3 from "d3-weighted-voronoi";

const layout = d3.weightedVoronoi().extent([[0, 0], [1, 1]]);
for (const site of [{ x: 2, y: 2, weight: 1 / 512 }, { x: 0.5, y: 0.5, weight: -5 }]) {
  const ring = layout([site])[0] ?? [];
  const twice = ring.reduce((sum, [x, y], k) => sum + ring.at(k - 1)[0] * y - ring.at(k - 1)[1] * x, 0);
  console.log("expected 1, got", Math.abs(twice) / 2);
}
