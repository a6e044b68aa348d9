// d3-delaunay or d3-weighted-voronoi over the line protocol. The argument is the package's package.json.
// Neither states a tolerance.
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { createInterface } from "node:readline";
import { pathToFileURL } from "node:url";

const { name, version } = JSON.parse(readFileSync(process.argv[2], "utf8"));
const d3 = await import(pathToFileURL(createRequire(process.argv[2]).resolve(name)));
console.log = console.error;

function area(polygon) {
  let twice = 0;
  for (let k = 2; k < (polygon?.length ?? 0); k++) {
    const [o, a, b] = [polygon[0], polygon[k - 1], polygon[k]];
    twice += (a[0] - o[0]) * (b[1] - o[1]) - (a[1] - o[1]) * (b[0] - o[0]);
  }
  return Math.abs(twice) / 2;
}

// Counterclockwise on a screen, whose y runs down, as its docs ask.
function inOrder(vertices) {
  const [x, y] = [0, 1].map((k) => vertices.reduce((sum, v) => sum + v[k], 0) / vertices.length);
  const angle = (v) => Math.atan2(v[1] - y, v[0] - x);
  return [...vertices].sort((a, b) => angle(b) - angle(a));
}

function weighted({ points, weights, target }) {
  const layout = (d3.weightedVoronoi ?? d3.default.weightedVoronoi)();
  if (target.box) layout.extent(target.box);
  else layout.clip(inOrder(target.vertices));
  const areas = points.map(() => 0);
  const cells = layout(points.map(([x, y], i) => ({ x, y, weight: weights[i], i })));
  cells.forEach((cell) => (areas[cell.site.originalObject.i] = area(cell)));
  return areas;
}

function plain({ points, target }) {
  const voronoi = d3.Delaunay.from(points).voronoi(target.box.flat());
  return points.map((_, i) => area(voronoi.cellPolygon(i)));
}

const [volumes, takes] =
  name === "d3-delaunay" ? [plain, { needs: ["unweighted"] }] : [weighted, { targets: ["box", "polytope"] }];

for await (const line of createInterface({ input: process.stdin })) {
  const request = JSON.parse(line);
  let reply = { name, version, ops: ["volumes"], dims: [2], ...takes };
  try {
    if (request.op !== "hello") reply = { volumes: volumes(request) };
  } catch (error) {
    reply = { error: String(error) };
  }
  process.stdout.write(JSON.stringify(reply) + "\n");
}
