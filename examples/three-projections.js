// Tests points against boxes with 2D geometry alone, as is done where a database has no volumes: a point
// counts as inside if it lies in the box's shadow on each of the planes xy, xz and yz.
//
// That never misses a point, and it is right for an upright box, however it is turned about z. It is wrong for
// a box that is tilted as well: points beside its slanted faces are in all three shadows. It is also wrong for
// anything concave. `contains` has neither fault, and takes one test instead of three.
//
//   node examples/three-projections.js
import { connect } from 'pointframe';

/** Turns a vector about an axis. */
function turned(vector, axis, radians) {
  const [i, j] = [(axis + 1) % 3, (axis + 2) % 3];
  const [cos, sin] = [Math.cos(radians), Math.sin(radians)];
  return vector.with(i, cos * vector[i] - sin * vector[j]).with(j, sin * vector[i] + cos * vector[j]);
}

const [length, width, height] = [4.5, 1.9, 1.5];
const boxes = [
  { box: 'level', yaw: 0.6, pitch: 0 },
  { box: 'on a ramp', yaw: 0.6, pitch: 0.3 },
];
const corners = boxes.flatMap(({ box, yaw, pitch }) =>
  Array.from({ length: 8 }, (_, corner) => {
    const own = [length, width, height].map((size, axis) => (corner & (1 << axis) ? size : -size) / 2);
    const [x, y, z] = turned(turned(own, 1, pitch), 2, yaw);
    return { box, x, y, z };
  }),
);

const pf = await connect();
pf.createDataFrame(boxes).createOrReplaceTempView('boxes');
pf.createDataFrame(corners).createOrReplaceTempView('corners');

const counts = await pf.sql(
  `WITH steps AS (SELECT id / 10 - 3 AS step FROM range(61)),
   points AS (SELECT a.step AS x, b.step AS y, c.step AS z FROM steps a, steps b, steps c),
   shadows AS (
     SELECT box,
       ST_ConvexHull(collect_list(ST_Point(x, y))) AS xy,
       ST_ConvexHull(collect_list(ST_Point(x, z))) AS xz,
       ST_ConvexHull(collect_list(ST_Point(y, z))) AS yz
     FROM corners GROUP BY box),
   projected AS (
     SELECT box, count(*) AS in_shadows FROM points JOIN shadows
       ON ST_Covers(xy, ST_Point(x, y)) AND ST_Covers(xz, ST_Point(x, z)) AND ST_Covers(yz, ST_Point(y, z))
     GROUP BY box),
   solids AS (
     SELECT box, cuboid(0, 0, 0, :length, :width, :height,
       cos(yaw / 2) * cos(pitch / 2), -sin(yaw / 2) * sin(pitch / 2),
       cos(yaw / 2) * sin(pitch / 2), sin(yaw / 2) * cos(pitch / 2)) AS volume
     FROM boxes),
   exact AS (SELECT box, count(*) AS in_box FROM points JOIN solids ON contains(volume, x, y, z) GROUP BY box)
   SELECT box, in_box, in_shadows FROM exact JOIN projected USING (box) ORDER BY box`,
  { length, width, height },
);
await counts.show();

await pf.close();
