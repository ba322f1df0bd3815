import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { trainClassifier } from 'pointframe';
import t from 'tap';
import { townTile } from '../../examples/support/town.js';
import { CLI, scratchFolder } from '../support/environment.js';
import { session } from '../support/session.js';

t.setTimeout(300_000);

const pf = await session(t, { onWarning() {} });
const folder = scratchFolder(t);
const at = (...names) => join(folder, ...names);
const run = (...args) =>
  spawnSync(process.execPath, [CLI, ...args, '--threads', '0'], {
    cwd: folder,
    encoding: 'utf8',
  });
const rowsOf = async (...names) => (await pf.read(at(...names))).collect();

// The second survey calls its trees 1. The tiles to label have no classes but noise, and two are all but empty.
for (const name of ['surveys', 'tiles']) mkdirSync(at(name));
const town = (left) => pf.createDataFrame(townTile(left, 0, 30, 2)).withColumn('gps_time', 'x * 1000');
await town(0).write(at('surveys/first.laz'));
await town(30)
  .withColumn('classification', 'if(classification = 5, 1, classification)')
  .write(at('surveys/second.laz'));
const blank = (left) =>
  town(left).withColumns({ truth: 'classification', classification: 'if(y < 1, 7, 0)' });
await blank(60).write(at('tiles/a.laz'));
await blank(90).write(at('tiles/b.las'), { scale: 0.001 });
await blank(120).limit(2).write(at('tiles/two.laz'));
await blank(120).limit(0).write(at('tiles/none.laz'));
const classes = { names: { 2: 'ground', 5: 'tree', 6: 'house' }, inputs: { 'second.*': { 1: 'tree' } } };
writeFileSync(at('classes.json'), JSON.stringify(classes));

await t.test('train warns of surveys whose codes differ, and --classes reconciles them', async (t) => {
  const plain = run('train', 'surveys', '--model', 'plain.model', '--learner', 'logistic');
  t.match(plain.stderr, /class 1 is in second.laz but not in first.laz; class 5 is in first.laz/);
  t.match(
    plain.stdout,
    /did not see the points where x > .*meanIou.*from 3,600 points of the classes 1, 2, 5, 6/s,
  );

  const { stdout, stderr } = run(
    'train',
    'surveys',
    '--model',
    'town.model',
    '--classes',
    'classes.json',
    '--json',
  );
  t.equal(stderr, '');
  const { rows, classes, heldOut } = JSON.parse(stdout);
  t.same(
    [rows, classes.map(({ code, name }) => `${code} ${name}`)],
    [3600, ['2 ground', '5 tree', '6 house']],
  );
  t.ok(heldOut.overallAccuracy > 0.9);
});

await t.test('tiles come out as the same tiles, with only their classes changed', async (t) => {
  const { stdout, stderr } = run(
    'classify',
    'tiles',
    'out',
    '--model',
    'town.model',
    '--truth',
    'truth',
    '--json',
  );
  t.match(JSON.parse(stdout), { rows: 3602, files: 4 }, stderr);
  t.ok(JSON.parse(stdout).scores.meanIou > 0.9);
  t.same(
    readdirSync(at('out')).filter((name) => !name.startsWith('.')),
    readdirSync(at('tiles')),
  );
  for (const name of readdirSync(at('tiles'))) {
    const [before, after] = await Promise.all(['tiles', 'out'].map((side) => rowsOf(side, name)));
    const predicted = before.map((row, i) => (row.classification === 7 ? 7 : after[i].predicted));
    t.same(
      after,
      before.map((row, i) => ({ ...row, classification: predicted[i], predicted: predicted[i] })),
    );
  }
});

await t.test('other formats keep the class, and get the same labels', async (t) => {
  t.equal(run('classify', 'tiles', 'all.parquet', '--model', 'town.model').status, 0);
  const [all, tiles] = await Promise.all([rowsOf('all.parquet'), rowsOf('out')]);
  t.same(new Set(all.map(({ classification }) => classification)), new Set([0, 7]));
  t.same(
    all.map(({ predicted }) => predicted),
    tiles.map(({ predicted }) => predicted),
  );
});

await t.test('mistakes are named, and leave no file', async (t) => {
  writeFileSync(at('bare.csv'), 'x,y,z\n1,2,3\n');
  for (const [status, message, ...args] of [
    [1, /No point has a label/, 'train', 'tiles', '--model', 'new.model'],
    [1, /town.model.*exists/, 'train', 'surveys', '--model', 'town.model'],
    [1, /degrees/, 'train', 'surveys', '--model', 'new.model', '--crs', 'EPSG:4326'],
    [1, /needs intensity and number_of_returns/, 'classify', 'bare.csv', 'new.csv', '--model', 'town.model'],
    [1, /bare.csv: this is not a model/, 'classify', 'tiles', 'new.csv', '--model', 'bare.csv'],
    [2, /adaptive recipe/, 'classify', 'tiles', 'new.csv', '--model', 'town.model', '--voxel', '5'],
  ]) {
    t.match(run(...args), { status, stderr: message });
  }
  t.notOk(existsSync(at('new.model')) || existsSync(at('new.csv')));
});

await t.test('what cannot be written or read whole is refused before any feature is computed', async (t) => {
  // A model of class 64, and tiles in which no point would get it.
  const { classifier } = await trainClassifier(
    town(0).withColumn('classification', 'if(classification = 6, 64, classification)'),
    { learner: 'logistic', holdOut: false },
  );
  await classifier.save(at('wide.model'));
  const ground = town(60).filter('classification = 2').limit(50);
  await ground.write(at('old/new.laz'));
  await ground.write(at('old/old.laz'), { lasVersion: '1.2' });
  t.match(run('classify', 'old', 'wide', '--model', 'wide.model'), {
    status: 1,
    stderr:
      /old.laz: point format 1 holds classes from 0 to 31, and the model has 64. Write with --point-format 6/,
  });
  t.match(run('classify', 'old', 'wide', '--model', 'wide.model', '--point-format', '6'), { status: 0 });

  // The scoring would fail, if it came first.
  t.match(run('classify', 'tiles', 'all.parquet', '--model', 'town.model', '--truth', 'classification'), {
    status: 1,
    stderr: /all.parquet exists/,
  });

  await ground.write(at('uneven/a.parquet'));
  await ground.drop('intensity').write(at('uneven/b.parquet'));
  t.match(run('classify', 'uneven', 'uneven.parquet', '--model', 'town.model'), {
    status: 1,
    stderr: /needs intensity, which the points of .*b.parquet lack/,
  });
});

await t.test('every tile gets `predicted`, also where only some had one', async (t) => {
  const few = town(60).limit(50);
  await few.withColumn('predicted', '0.5').write(at('again/a.parquet'));
  await few.write(at('again/b.parquet'));
  t.match(run('classify', 'again', 'twice', '--model', 'town.model'), { status: 0 });
  const [a, b] = await Promise.all(['a', 'b'].map((name) => rowsOf('twice', `${name}.parquet`)));
  t.strictSame(a, b);
  t.ok(b.every(({ predicted }) => [2, 5, 6].includes(predicted)));
});
