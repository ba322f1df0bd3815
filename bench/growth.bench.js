// Each command on an input and on ten times that input, with a budget of 1 GB: its time and its peak memory.
// Arguments may name the commands to run. The viewer has a suite of its own.
import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readdirSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { connect } from 'pointframe';
import { printTable } from './support/measure.js';
import { dataSet, ROOT } from './support/peers.js';

const CLASSES = join(ROOT, 'bench/support/validate-classes.json');
const COMMANDS = [
  'contains points boxes.parquet --out counts.parquet',
  'label points boxes.parquet --out labelled.parquet',
  'check points boxes.parquet --out findings.parquet',
  `validate points boxes.parquet --predicted classification --classes classes.json --by range`,
  'score boxes.parquet found.parquet --metric iou',
  'evaluate points --truth classification --predicted classification',
  ['sql', "SELECT classification, count(*), avg(z) FROM 'tiles' GROUP BY 1"],
  'info tiles --stats',
  'convert tiles tiles.parquet',
  'index tiles store',
  'query store --near X,Y,0 --k 1000',
  'features tiles features.parquet --radius 1',
  'train tiles --model survey.model',
  'classify tiles classified/ --model survey.model',
].map((command) => (Array.isArray(command) ? command : command.split(' ')));

/** A folder with 100 sweeps of `join-dense` and one tile of `survey`, or `times` as many. */
async function inputs(pf, times) {
  const folder = mkdtempSync(join(tmpdir(), 'pointframe-bench-'));
  process.on('exit', () => rmSync(folder, { recursive: true }));
  const [drive, tiles] = [dataSet('join-dense'), join(dataSet('survey'), 'laz')];
  const boxes = await pf.read(join(drive, 'boxes.parquet'));
  const sweeps = await boxes
    .select('timestamp')
    .distinct()
    .orderBy('timestamp')
    .take(100 * times);
  const early = (frame) => frame.filter((row) => row.timestamp.le(sweeps.at(-1).timestamp));
  await early(await pf.read(join(drive, 'points'))).write(join(folder, 'points/all.parquet'));
  await early(boxes).write(join(folder, 'boxes.parquet'));
  await early(boxes)
    .withColumns({ cx: 'cx + rand(1)', score: 'rand(2)' })
    .write(join(folder, 'found.parquet'));
  symlinkSync(CLASSES, join(folder, 'classes.json'));
  mkdirSync(join(folder, 'tiles'));
  for (const name of readdirSync(tiles).slice(0, times))
    symlinkSync(join(tiles, name), join(folder, 'tiles', name));
  const { x, y } = await (await pf.read(join(folder, 'tiles'))).first();
  return { folder, place: `${x},${y}` };
}

function run({ folder, place }, words) {
  const node = ['--import', join(ROOT, 'bench/support/print-usage.js'), join(ROOT, 'dist/cli/main.js')];
  const args = [
    ...node,
    ...words.map((word) => word.replace('X,Y', place)),
    '--threads',
    '2',
    '--memory',
    '1GB',
  ];
  const start = performance.now();
  const { status, stderr } = spawnSync(process.execPath, args, {
    cwd: folder,
    encoding: 'utf8',
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  if (status !== 0) throw new Error(`${words.join(' ')} failed: ${stderr}`);
  return { seconds: (performance.now() - start) / 1000, ...JSON.parse(stderr.trim().split('\n').at(-1)) };
}

const pf = await connect();
const sizes = [await inputs(pf, 1), await inputs(pf, 10)];
await pf.close();

const wanted = process.argv.slice(2);
printTable(
  ['Command', 'Seconds', 'At ten times', 'CPU time grows', 'Peak MB', 'At ten times'],
  COMMANDS.filter(([name]) => wanted.length === 0 || wanted.includes(name)).map((words) => {
    const [once, tenTimes] = sizes.map((size) => run(size, words));
    return [
      `\`${words[0]}\``,
      once.seconds,
      tenTimes.seconds,
      tenTimes.cpu / once.cpu,
      once.peak,
      tenTimes.peak,
    ];
  }),
);
