// The main job the long way: ordinary SQL, and a containment function of your own in place of `contains`.
//
//   pointframe demo --out drive
//   node examples/long-way.js drive/points drive/volumes.parquet
//
// It prints the count of `pointframe contains`, which is far quicker since it indexes the volumes.
import { connect, udf } from 'pointframe';

const [pointsPath, volumesPath] = process.argv.slice(2);
if (!volumesPath) {
  console.error('Usage: node long-way.js POINTS VERTICES_AND_FACES');
  process.exit(2);
}

const pf = await connect();
(await pf.read(pointsPath)).createOrReplaceTempView('points');
(await pf.read(volumesPath)).createOrReplaceTempView('parts');

// The table has a row for each vertex and each face. Make it a row for each volume, with its bounding box.
await pf.sql(`
  CREATE TEMP VIEW volumes AS
  SELECT Timestamp AS timestamp, AnnotationId AS id,
    collect_list(struct(VertexID AS id, Vertex_X AS x, Vertex_Y AS y, Vertex_Z AS z))
      FILTER (WHERE VertexID IS NOT NULL) AS vertices,
    collect_list(struct(Vertice1 AS a, Vertice2 AS b, Vertice3 AS c))
      FILTER (WHERE FaceID IS NOT NULL) AS faces,
    min(Vertex_X) AS x0, min(Vertex_Y) AS y0, min(Vertex_Z) AS z0,
    max(Vertex_X) AS x1, max(Vertex_Y) AS y1, max(Vertex_Z) AS z1
  FROM parts
  GROUP BY 1, 2`);

// A point is inside a closed surface if a ray from it crosses an odd number of faces. This ray runs upwards at
// an odd slant, so that it is unlikely to meet an edge; a point exactly on the surface may fall either way.
function encloses(vertices, faces, x, y, z) {
  const corners = new Map();
  for (const vertex of vertices) {
    const up = vertex.z - z;
    corners.set(vertex.id, { u: vertex.x - x - 0.3183 * up, v: vertex.y - y - 0.1415 * up, up });
  }
  const turn = (p, q) => p.u * q.v - p.v * q.u;
  let inside = false;
  for (const face of faces) {
    const a = corners.get(face.a);
    const b = corners.get(face.b);
    const c = corners.get(face.c);
    const [wa, wb, wc] = [turn(b, c), turn(c, a), turn(a, b)];
    const meetsLine = wa * wb > 0 && wb * wc > 0;
    if (meetsLine && (wa * a.up + wb * b.up + wc * c.up) * wa > 0) inside = !inside;
  }
  return inside;
}

const args = [
  'array<struct<id: int, x: double, y: double, z: double>>',
  'array<struct<a: int, b: int, c: int>>',
  'double',
  'double',
  'double',
];
pf.registerFunction('encloses', udf({ args, returns: 'boolean' }, encloses));

const counts = await pf.sql(`
  SELECT v.timestamp, v.id, count(*) AS points
  FROM points AS p JOIN volumes AS v ON p.timestamp = v.timestamp
  WHERE x BETWEEN x0 AND x1 AND y BETWEEN y0 AND y1 AND z BETWEEN z0 AND z1
    AND encloses(vertices, faces, x, y, z)
  GROUP BY 1, 2`);

await counts.cache().orderBy('points DESC').show(5);
const { pairs } = await counts.agg({ pairs: 'coalesce(sum(points), 0)' }).first();
console.log(`${pairs} pairs of a point and a volume`);
await pf.close();
