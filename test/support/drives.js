// Small data sets in their published layouts, written without the code under test.
import { spawnSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { CLI } from './environment.js';
import { session } from './session.js';

/** Writes text, typed arrays, or anything else as JSON, by paths from `folder`. */
export function writeFiles(folder, files) {
  for (const [name, content] of Object.entries(files)) {
    const path = join(folder, name);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(
      path,
      typeof content === 'string' || ArrayBuffer.isView(content) ? content : JSON.stringify(content),
    );
  }
  return folder;
}

export async function warnedSession(t, options) {
  const warnings = [];
  return { pf: await session(t, { ...options, onWarning: (message) => warnings.push(message) }), warnings };
}

export const runCommand = (cwd, ...args) =>
  spawnSync(process.execPath, [CLI, ...args, '--threads', '1'], {
    cwd,
    encoding: 'utf8',
  });

/** Turns a point about the axis 0, 1 or 2. */
export function turn(point, axis, degrees) {
  const [a, b] = [(axis + 1) % 3, (axis + 2) % 3];
  const [cos, sin] = [Math.cos, Math.sin].map((f) => f((degrees * Math.PI) / 180));
  return Object.assign([...point], {
    [a]: cos * point[a] - sin * point[b],
    [b]: sin * point[a] + cos * point[b],
  });
}

export const shifted = (point, by) => point.map((value, k) => value + by[k]);
export const yawQuaternion = (degrees) => [
  Math.cos((degrees * Math.PI) / 360),
  0,
  0,
  Math.sin((degrees * Math.PI) / 360),
];

export const BOX = { centre: [10, 5, -0.5], size: [4, 2, 1.4] };

/** Rows 0 to 7 lie just inside the corners of BOX after `rotate`, and the 24 others just beyond one face each. */
export function probes(rotate = (point) => turn(point, 2, 30)) {
  const corners = [0, 1, 2, 3, 4, 5, 6, 7].map((bits) =>
    BOX.size.map((side, k) => side * ((bits >> k) & 1 ? 0.49 : -0.49)),
  );
  const beyond = [0, 1, 2].flatMap((k) => corners.map((corner) => corner.with(k, corner[k] * 1.04)));
  return [...corners, ...beyond].map((point) => shifted(rotate(point), BOX.centre));
}

export const sweepBytes = (points, ...rest) =>
  Float32Array.from(points.flatMap((point) => [...point, ...rest]));

export function npyBytes(values, descr) {
  const header =
    `{'descr': '${descr}', 'fortran_order': False, 'shape': (${values.length},), }`.padEnd(117) + '\n';
  return Buffer.concat([
    Buffer.from(`\x93NUMPY\x01\x00\x76\x00${header}`, 'latin1'),
    Buffer.from(values.buffer),
  ]);
}

/** The camera looks along the lidar's x, from (0.3, 0, −0.1). Its rectification is a quarter turn about that axis. */
export const KITTI_CALIBRATION =
  'P0: 1 2 3\nR0_rect: 0 -1 0 1 0 0 0 0 1\nTr_velo_to_cam: 0 0 -1 -0.1 0 1 0 0 1 0 0 -0.3\n';

/** BOX turned by 30°, whose bottom is at (−5, 1.1, 9.7) for that camera. */
export const kittiFiles = (log = 'training', frame = '000007') => ({
  [`${log}/velodyne/${frame}.bin`]: sweepBytes(probes(), 0.5),
  [`${log}/calib/${frame}.txt`]: KITTI_CALIBRATION,
  [`${log}/label_2/${frame}.txt`]: `DontCare -1 -1 -10 1 2 3 4 -1 -1 -1 -1000 -1000 -1000 -10\nCar 0 1 0 5 6 7 8 1.4 2 4 -5 1.1 9.7 ${(-2 * Math.PI) / 3}\n`,
});

/** One sample. `vehicle` and `sensor` are poses, and `boxes` have `translation`, `size` and `rotation`. */
export function nuScenesFiles({ vehicle, sensor, boxes, sweep }) {
  const tables = {
    scene: [{ token: 'sc', name: 'scene-0001' }],
    sample: [{ token: '0123', scene_token: 'sc', timestamp: 1532402927647951 }],
    sample_data: ['LIDAR_TOP', 'CAM_FRONT'].map((channel) => ({
      token: channel === 'LIDAR_TOP' ? 'sweep' : 'picture',
      sample_token: '0123',
      ego_pose_token: 'pose',
      calibrated_sensor_token: 'lidar',
      timestamp: 1532402927647951,
      is_key_frame: true,
      filename: `samples/${channel}/n0__${channel}__1.pcd.bin`,
    })),
    ego_pose: [{ token: 'pose', ...vehicle }],
    calibrated_sensor: [{ token: 'lidar', ...sensor }],
    category: [{ token: 'car', name: 'vehicle.car' }],
    attribute: [],
    instance: boxes.map((_, i) => ({ token: `${i}`, category_token: 'car' })),
    sample_annotation: boxes.map((box, i) => ({
      token: `a${i}`,
      sample_token: '0123',
      instance_token: `${i}`,
      ...box,
    })),
  };
  const named = Object.entries(tables).map(([name, rows]) => [`v1.0-mini/${name}.json`, rows]);
  return { ...Object.fromEntries(named), 'samples/LIDAR_TOP/n0__LIDAR_TOP__1.pcd.bin': sweep };
}

/** BOX turned by 30°, seen by a sensor that is turned by −90° on a vehicle that is turned by 140°. */
export function turnedNuScenes() {
  const sensor = { translation: [1, 0, 2], rotation: yawQuaternion(-90) };
  const vehicle = { translation: [400, 1200, 0], rotation: yawQuaternion(140) };
  const inVehicle = shifted(turn(BOX.centre, 2, -90), sensor.translation);
  const translation = shifted(turn(inVehicle, 2, 140), vehicle.translation);
  const boxes = [{ translation, size: [2, 4, 1.4], rotation: yawQuaternion(80), num_lidar_pts: 8 }];
  return nuScenesFiles({ vehicle, sensor, boxes, sweep: sweepBytes(probes(), 9, 3) });
}
