// The main job without the bounding-box step: each point is tested against every box of its sweep.
// A volume join has no such mode, so these are written as a user would have to.
import { sum } from 'pointframe';

/** Corner c of a box is on the upper side of axis k where bit k of c is set. */
const TRIANGLES = [0, 1, 3, 0, 3, 2, 4, 5, 7, 4, 7, 6, 0, 1, 5, 0, 5, 4, 2, 3, 7, 2, 7, 6, 0, 2, 6, 0, 6, 4, 1, 3, 7, 1, 7, 5]; // prettier-ignore

function trianglesOf({ cx, cy, cz, length, width, height, qw, qx, qy, qz }) {
  const corner = (bits) => {
    const [x, y, z] = [length, width, height].map((side, k) => side * (((bits >> k) & 1) - 0.5));
    const [u, v, w] = [2 * (qy * z - qz * y), 2 * (qz * x - qx * z), 2 * (qx * y - qy * x)];
    return [
      cx + x + qw * u + qy * w - qz * v,
      cy + y + qw * v + qz * u - qx * w,
      cz + z + qw * w + qx * v - qy * u,
    ];
  };
  return Float64Array.from(TRIANGLES.flatMap(corner));
}

/** Whether a ray straight up from the point crosses an odd number of the triangles. */
function encloses(t, x, y, z) {
  let inside = false;
  for (let at = 0; at < t.length; at += 9) {
    const ax = t[at] - x;
    const ay = t[at + 1] - y;
    const bx = t[at + 3] - x;
    const by = t[at + 4] - y;
    const cx = t[at + 6] - x;
    const cy = t[at + 7] - y;
    const a = bx * cy - by * cx;
    const b = cx * ay - cy * ax;
    const c = ax * by - ay * bx;
    if (a * b > 0 && b * c > 0 && (a * t[at + 2] + b * t[at + 5] + c * t[at + 8]) / (a + b + c) > z)
      inside = !inside;
  }
  return inside;
}

async function byRays(pf, points, boxes) {
  const bySweep = new Map();
  for (const box of await boxes.drop('volume').collect()) {
    bySweep.set(box.timestamp, [...(bySweep.get(box.timestamp) ?? []), [box.id, trianglesOf(box)]]);
  }
  const sweeps = pf.broadcast(bySweep);
  const countBatch = ({ timestamp, x, y, z }, length) => {
    const counts = { id: [], n: [] };
    for (let from = 0, to = 0; from < length; from = to) {
      while (to < length && timestamp[to] === timestamp[from]) to++;
      for (const [id, triangles] of sweeps.value.get(timestamp[from]) ?? []) {
        let n = 0;
        for (let row = from; row < to; row++) if (encloses(triangles, x[row], y[row], z[row])) n++;
        counts.id.push(id);
        counts.n.push(n);
      }
    }
    return counts;
  };
  return points
    .select('timestamp', 'x', 'y', 'z')
    .mapBatches(countBatch, { id: 'int64', n: 'int32' })
    .groupBy('id')
    .agg({ points: sum('n') });
}

const byProjection = (pf, points, boxes) =>
  points.join(boxes, 'timestamp').groupBy('id').agg({ points: 'count_if(contains(volume, x, y, z))' });

export const EVERY_PAIR = { 'every-cuboid': byProjection, 'every-ray': byRays };
