// A made-up drive: ten seconds down a street, with the points that a lidar might see of it.

const KINDS = [
  { class: 'car', length: 4.4, width: 1.9, height: 1.6, cy: -3.2, speed: 0 },
  { class: 'car', length: 4.6, width: 1.9, height: 1.5, cy: 3.4, speed: -9 },
  { class: 'pedestrian', length: 0.8, width: 0.8, height: 1.8, cy: 8, speed: 1.2 },
  { class: 'truck', length: 9, width: 2.6, height: 3.4, cy: -7.5, speed: 0 },
  { class: 'cyclist', length: 1.8, width: 0.7, height: 1.7, cy: 5.8, speed: 4 },
];
const OWN_SPEED = 8;
const REACH_M = 80;

/** Cuboids and points, both with a `timestamp`, as seen from the vehicle. */
export function street() {
  const [volumes, points] = [[], []];
  for (let frame = 0; frame < 50; frame++) {
    const timestamp = 1_700_000_000_000_000_000n + BigInt(frame) * 200_000_000n;
    for (let id = 0; id < 90; id++) {
      const { speed, ...kind } = KINDS[id % KINDS.length];
      const cx = -80 + 3.7 * id + ((speed - OWN_SPEED) * frame) / 5;
      if (Math.abs(cx) > REACH_M) continue;
      volumes.push({ timestamp, id, ...kind, cx, cz: kind.height / 2, yaw: 0 });
      // The side that faces the vehicle, more thinly with distance.
      const y = kind.cy - 0.45 * Math.sign(kind.cy) * kind.width;
      for (let u = 0.05; u < kind.length; u += 0.1 + Math.abs(cx) / 50)
        points.push({ timestamp, x: cx - kind.length / 2 + u, y, z: 1 });
    }
    for (let x = -REACH_M; x < REACH_M; x += 0.3 + Math.abs(x) / 30)
      points.push({ timestamp, x, y: -11, z: 2 }, { timestamp, x, y: 11, z: 2 });
  }
  return { volumes, points };
}
