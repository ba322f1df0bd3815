// Made-up files under the names that the manual's code uses.
import { execFileSync } from 'node:child_process';
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { connect, features, writeStore } from 'pointframe';
import { townTile } from '../../examples/support/town.js';
import {
  BOX,
  kittiFiles,
  npyBytes,
  probes,
  shifted,
  sweepBytes,
  turnedNuScenes,
  writeFiles,
  yawQuaternion,
} from '../support/drives.js';
import { CLI } from '../support/environment.js';

const [EAST, NORTH] = [650100, 6860100];
const LOG = 'av2/sensor/val/first';
const TIMES = [1_000_000_000n, 1_100_000_000n];

const square = (side, properties) => ({
  type: 'Feature',
  properties,
  geometry: {
    type: 'Polygon',
    coordinates: [
      [
        [0, 0],
        [side, 0],
        [side, side],
        [0, side],
        [0, 0],
      ].map((corner) => shifted(corner, [EAST, NORTH])),
    ],
  },
});
const polygons = (...list) => ({
  type: 'FeatureCollection',
  crs: { type: 'name', properties: { name: 'EPSG:2154' } },
  features: list,
});

async function writeSurveys(pf, folder) {
  const at = (name) => join(folder, name);
  for (const [i, name] of ['south', 'north'].entries())
    await pf.createDataFrame(townTile(EAST, NORTH + 30 * i, 30, 3)).write(at(`plain/${name}.laz`));
  for (const name of ['south', 'north'])
    await (await pf.read(at(`plain/${name}.laz`), { crs: 'EPSG:2154' })).write(at(`survey/${name}.laz`));
  for (const name of ['labelled', 'unlabelled', 'tiles', 'new-flight'])
    cpSync(at('survey'), at(name), { recursive: true });
  for (const name of ['tile.laz', 'checked.laz']) cpSync(at('survey/south.laz'), at(name));

  const tile = await pf.read(at('tile.laz'));
  const scored = tile.withColumns({
    label: 'classification',
    predicted: 'if(intensity > 1390, 2, classification)',
  });
  await scored.write(at('scored.laz'));
  execFileSync(process.execPath, [CLI, 'convert', at('scored.laz'), at('scored/*.laz')]);
  await writeStore(tile, at('indexed'));
  const table = features(tile, { radius: 2 }).withColumn('x', `x - ${EAST} + 485`);
  await table.write(at('table.parquet'));
  writeFiles(folder, {
    'site.geojson': polygons(square(20, {})),
    'parcels.geojson': polygons(square(20, { owner: 'town' })),
    'footprints.geojson': polygons(square(12, { id: 1 })),
    'poles.csv': `name,x,y,z\nfirst,${EAST + 15},${NORTH + 15},100\n`,
    'export.txt': 'a1 1.5 2.5 3.5\na2 4.5 5.5 6.5\n',
  });
}

async function writeDrives(pf, folder) {
  const write = (rows, name) => pf.createDataFrame(rows).write(join(folder, name));
  const [qw, qx, qy, qz] = yawQuaternion(30);
  const [[cx, cy, cz], [length, width, height]] = [BOX.centre, BOX.size];
  const still = { qw: 1, qx: 0, qy: 0, qz: 0, tx_m: 0, ty_m: 0, tz_m: 0 };
  const boxes = TIMES.map((timestamp_ns) => ({
    ...{ timestamp_ns, track_uuid: 'walker', category: 'PEDESTRIAN', num_interior_pts: 8 },
    ...{ length_m: length, width_m: width, height_m: height, qw, qx, qy, qz, tx_m: cx, ty_m: cy, tz_m: cz },
  }));
  await write(boxes, `${LOG}/annotations.feather`);
  await write(
    boxes.map((box) => ({ ...box, log_id: 'first', score: 0.9 })),
    'detections.feather',
  );
  await write(
    TIMES.map((timestamp_ns) => ({ timestamp_ns, ...still })),
    `${LOG}/city_SE3_egovehicle.feather`,
  );
  await write([{ sensor_name: 'up_lidar', ...still }], `${LOG}/calibration/egovehicle_SE3_sensor.feather`);
  for (const time of TIMES) {
    await write(
      probes().map(([x, y, z]) => ({ x, y, z, offset_ns: 0n })),
      `${LOG}/sensors/lidar/${time}.feather`,
    );
    const predicted = Uint8Array.from(probes(), (_, row) => (row < 8 ? 2 : 0));
    writeFiles(folder, { [`out/first/${time}.npy`]: npyBytes(predicted, '|u1') });
  }
  const cuboid = { timestamp: 0n, id: 1, class: 'car', cx, cy, cz, length, width, height, yaw: 0 };
  await write([cuboid], 'boxes.parquet');
  await write([{ ...cuboid, score: 0.9 }], 'found.parquet');

  const nuScenes = turnedNuScenes();
  const [{ translation, size, rotation }] = nuScenes['v1.0-mini/sample_annotation.json'];
  const found = { sample_token: '0123', translation, size, rotation, velocity: [0, 0], attribute_name: '' };
  writeFiles(join(folder, 'nuscenes'), nuScenes);
  writeFiles(join(folder, 'kitti'), kittiFiles());
  writeFiles(folder, {
    '000000.bin': sweepBytes(probes(), 0.5),
    'results.json': { results: { '0123': [{ ...found, detection_name: 'car', detection_score: 0.9 }] } },
    'val-scenes.txt': 'scene-0001\n',
    'classes.json': { names: ['background', 'vehicle', 'pedestrian'], truth: { PEDESTRIAN: 'pedestrian' } },
  });
  execFileSync(process.execPath, [CLI, 'demo', '--out', join(folder, 'drive')]);
}

export async function writeManualFiles(folder) {
  const pf = await connect();
  await writeSurveys(pf, folder);
  await writeDrives(pf, folder);
  await pf.close();
  return writeFiles(folder, {
    'logs/today.txt': 'the first sweep and the second sweep\n',
    'model.js': 'export const predict = (point) => point.z > 2;\n',
    'report.sql': 'SELECT count(*) FROM points;\n',
    'package.json': { type: 'module' },
  });
}
