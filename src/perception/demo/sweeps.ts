/** The demo's spinning lidar: casts its rays at the street, one revolution a batch. */
import {
  type Batch,
  type Column,
  constantColumn,
  fixedColumn,
  FLOAT32,
  INT64,
  type Schema,
  UINT8,
} from '../../columnar/index.js';
import type { Source, SplitReader } from '../../formats/index.js';
import { seededRandom } from './random.js';
import { CLASS_CODES, MAX_RANGE, SWEEPS, type Thing, thingsAt, timestampOf } from './street.js';

const BEAMS = 32;
const BEARINGS = 1024;
const SENSOR_HEIGHT = 1.9;
const SWEEPS_PER_TASK = 10;
/** An annotation is a little larger than its object. */
const MARGIN = 0.04;
const RANGE_NOISE = 0.025;

const ELEVATIONS = Array.from({ length: BEAMS }, (_, beam) => 0.2 - 0.63 * (1 - beam / (BEAMS - 1)) ** 1.4);
const SINES = ELEVATIONS.map(Math.sin);
const COSINES = ELEVATIONS.map(Math.cos);
const bearingOf = (column: number): number => (2 * Math.PI * column) / BEARINGS;

/** Shortens the rays that meet the thing first. */
function castAt({ x, y, yawRad, shape, kind }: Thing, ranges: Float64Array, classes: Uint8Array): void {
  const sensorX = -x * Math.cos(yawRad) - y * Math.sin(yawRad);
  const sensorY = x * Math.sin(yawRad) - y * Math.cos(yawRad);
  for (let column = 0; column < BEARINGS; column++) {
    const dx = Math.cos(bearingOf(column) - yawRad);
    const dy = Math.sin(bearingOf(column) - yawRad);
    for (const block of shape) {
      // The stretch over the block's footprint, as distances along the ground, serves all beams.
      const x0 = (block[0] + MARGIN - sensorX) / dx;
      const x1 = (block[3] - MARGIN - sensorX) / dx;
      const y0 = (block[1] + MARGIN - sensorY) / dy;
      const y1 = (block[4] - MARGIN - sensorY) / dy;
      const near = Math.max(Math.min(x0, x1), Math.min(y0, y1), 0);
      const far = Math.min(Math.max(x0, x1), Math.max(y0, y1));
      for (let beam = 0; near < far && beam < BEAMS; beam++) {
        const z0 = (block[2] + MARGIN - SENSOR_HEIGHT) / SINES[beam];
        const z1 = (block[5] - MARGIN - SENSOR_HEIGHT) / SINES[beam];
        const enter = Math.max(near / COSINES[beam], Math.min(z0, z1));
        const ray = column * BEAMS + beam;
        if (enter >= Math.min(far / COSINES[beam], Math.max(z0, z1), ranges[ray])) continue;
        ranges[ray] = enter;
        classes[ray] = CLASS_CODES[kind];
      }
    }
  }
}

function sweepColumns(sweep: number): Record<string, Column> {
  const ranges = new Float64Array(BEARINGS * BEAMS);
  for (let ray = 0; ray < ranges.length; ray++) {
    ranges[ray] = SENSOR_HEIGHT / Math.max(-SINES[ray % BEAMS], 0);
  }
  const classes = new Uint8Array(ranges.length).fill(CLASS_CODES.ground);
  for (const thing of thingsAt(sweep)) castAt(thing, ranges, classes);

  const between = seededRandom(sweep + 2);
  const [x, y, z] = [0, 1, 2].map(() => new Float32Array(ranges.length));
  let count = 0;
  for (let ray = 0; ray < ranges.length; ray++) {
    if (ranges[ray] > MAX_RANGE || between(0, 1) < 0.03) continue;
    const range = ranges[ray] + between(-RANGE_NOISE, RANGE_NOISE);
    const bearing = bearingOf(Math.floor(ray / BEAMS));
    x[count] = range * COSINES[ray % BEAMS] * Math.cos(bearing);
    y[count] = range * COSINES[ray % BEAMS] * Math.sin(bearing);
    z[count] = range * SINES[ray % BEAMS] + SENSOR_HEIGHT;
    classes[count++] = classes[ray];
  }
  return {
    timestamp: constantColumn(fixedColumn(INT64, BigInt64Array.of(timestampOf(sweep))), count),
    x: fixedColumn(FLOAT32, x.subarray(0, count)),
    y: fixedColumn(FLOAT32, y.subarray(0, count)),
    z: fixedColumn(FLOAT32, z.subarray(0, count)),
    classification: fixedColumn(UINT8, classes.subarray(0, count)),
  };
}

/** A split is its first sweep. */
export const readSweeps: SplitReader<readonly string[], number> = async function* (names, first) {
  for (let sweep = first; sweep < first + SWEEPS_PER_TASK; sweep++) {
    const columns = sweepColumns(sweep);
    yield { length: columns.x.length, columns: names.map((name) => columns[name]) } satisfies Batch;
  }
};

const SCHEMA: Schema = [
  { name: 'timestamp', type: INT64 },
  ...['x', 'y', 'z'].map((name) => ({ name, type: FLOAT32 })),
  { name: 'classification', type: UINT8 },
];

export const SWEEP_SOURCE: Source = {
  description: 'simulated lidar',
  schema: SCHEMA,
  hidden: [],
  plan: ({ columns }) => ({
    splits: Array.from({ length: SWEEPS / SWEEPS_PER_TASK }, (_, task) => task * SWEEPS_PER_TASK),
    reader: { module: 'perception/demo/sweeps.js', name: 'readSweeps', params: columns },
    rows: SWEEPS * BEARINGS * BEAMS,
    summary: `${SWEEPS} sweeps`,
  }),
};
