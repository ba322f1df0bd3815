// One job of bench/store.bench.js on pointframe, in a process of its own. Prints a line of JSON.
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { connect, writeStore } from 'pointframe';
import { digest, measure } from './measure.js';

const RANGE = `
  SELECT count(*) AS points, coalesce(sum(intensity), 0) AS total FROM points
  WHERE x BETWEEN :xmin AND :xmax AND y BETWEEN :ymin AND :ymax AND z BETWEEN :zmin AND :zmax`;
const JOINED = `
  SELECT id, count(*) AS points, sum(intensity) AS total FROM points JOIN (
    SELECT id, cuboid((xmin + xmax) / 2, (ymin + ymax) / 2, (zmin + zmax) / 2, xmax - xmin, ymax - ymin, zmax - zmin) AS box
    FROM boxes) ON contains(box, x, y, z)
  GROUP BY id`;
const SURVEY_METRES = 1000;

const text = { type: 'string' };
const { job, data, store, threads, runs, memory, copies, compression } = parseArgs({
  options: {
    job: text,
    data: text,
    store: text,
    threads: text,
    runs: text,
    memory: text,
    copies: text,
    compression: text,
  },
}).values;
const pf = await connect({ threads: Number(threads), memory });

/** The survey, and copies of it that lie beside it, five in a row. */
async function index() {
  const survey = await pf.read(join(data, 'points'));
  let points = survey;
  for (let copy = 1; copy < Number(copies ?? 1); copy++) {
    const [x, y] = [copy % 5, Math.floor(copy / 5)].map((tiles) => tiles * SURVEY_METRES);
    points = points.union(survey.withColumns({ x: `x + ${x}`, y: `y + ${y}` }));
  }
  return measure(async () => (await writeStore(points, store, { compression })).rows, { runs: 1 });
}

/** One query after another, each parsed and planned anew, as the peer runs them. */
async function ranges() {
  const boxes = await (await pf.read(join(data, 'queries.parquet'))).collect();
  (await pf.read(store)).createOrReplaceTempView('points');
  async function run() {
    let lines = '';
    for (const box of boxes) {
      const [{ points, total }] = await (await pf.sql(RANGE, box)).collect();
      lines += `${points},${total}\n`;
    }
    return digest(lines);
  }
  return measure(run, { runs: Number(runs) });
}

/** The same boxes in one query. */
async function joined() {
  const boxes = await (await pf.read(join(data, 'queries.parquet'))).collect();
  pf.createDataFrame(boxes.map((box, id) => ({ id, ...box }))).createOrReplaceTempView('boxes');
  (await pf.read(store)).createOrReplaceTempView('points');
  async function run() {
    const lines = boxes.map(() => '0,0\n');
    for (const { id, points, total } of await (await pf.sql(JOINED)).collect())
      lines[id] = `${points},${total}\n`;
    return digest(lines.join(''));
  }
  return measure(run, { runs: Number(runs) });
}

const { result, ...timing } = await { index, ranges, joined }[job]();
console.log(JSON.stringify({ ...timing, checksum: result }));
await pf.close();
