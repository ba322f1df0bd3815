// A store's life: what it keeps, writers that race or die, and damage.
import { spawnSync } from 'node:child_process';
import {
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import glob from 'fast-glob';
import {
  compactStore,
  crsOf,
  features,
  knn,
  randomForest,
  repartitionByMorton,
  vacuumStore,
  writeStore,
} from 'pointframe';
import t from 'tap';
import { inspectParquet } from '#dist/formats/parquet/footer.js';
import { createExclusive, listFiles, withFile } from '#dist/storage/index.js';
import { KEYS, needsSeaweed, seaweed } from '../storage/servers.js';
import { needsPeers, python, ROOT, scratchFolder } from '../support/environment.js';
import { session } from '../support/session.js';

t.setTimeout(300_000);
const folder = scratchFolder(t);
const warnings = [];
const pf = await session(t, { onWarning: (message) => warnings.push(message) });

const pointsSql = (from, to) =>
  `SELECT CAST(id AS int) AS id, id * 7 % 31 + 0.25 AS x, id * 11 % 29 + 0.5 AS y, id % 3 + 0.0 AS z FROM range(${from}, ${to})`;
const points = (from, to) => pf.sql(pointsSql(from, to));
const idsOf = async (frame) => (await frame.orderBy('id').collect()).map(({ id }) => id);
const upTo = (count) => Array.from({ length: count }, (_, id) => id);
const segmentsIn = (path) => readdirSync(path).filter((name) => name.includes('part-'));

t.test('a store keeps every column and the CRS, and takes computed ones', async (t) => {
  const [las, path] = [join(folder, 'in.las'), join(folder, 'kept')];
  await (await points(0, 300)).drop('id').write(las, { scale: 0.25 });
  const source = (await pf.read(las, { crs: 'EPSG:2154' })).withColumns({
    label: "concat('p', x)",
    normal: 'array(x, NULL)',
    at: 'point(x, y, z)',
    time: "CAST('2026-01-01 00:00:00.000000001' AS timestamp)",
  });
  t.same(await writeStore(source, path), { rows: 300, totalRows: 300 });
  const store = await pf.read(path);
  t.strictSame(store.schema, source.schema);
  t.equal(crsOf(store), 'EPSG:2154');
  t.strictSame(await store.orderBy('x', 'y').collect(), await source.orderBy('x', 'y').collect());
  t.equal(await store.select('_file', '_row').distinct().count(), 300);
  t.equal(await (await pf.read([path, las])).filter('x < 1').count(), 20);

  await t.rejects(writeStore(source, path), { code: 'OUTPUT_EXISTS' });
  const utm = await pf.read(las, { crs: 'EPSG:25831' });
  await t.rejects(writeStore(utm, path, { append: true }), { code: 'CRS_MISMATCH' });
  await t.rejects(writeStore(source.withColumn('label', 'x'), path, { append: true }), {
    code: 'SCHEMA_MISMATCH',
  });
  await t.rejects(writeStore(source, folder, { overwrite: true }), { code: 'OUTPUT_PROTECTED' });
  await t.rejects(writeStore(source, las, { overwrite: true }), /is a file/);

  await writeStore(store.withColumn('height', 'z - 1'), path, { overwrite: true });
  await writeStore(source, path, { append: true });
  const heights = await (await pf.read(path)).agg({ all: 'count(*)', known: 'count(height)' }).first();
  t.same(heights, { all: 600, known: 300 });
  t.equal(segmentsIn(path).length, 2);
});

t.test('row groups that end early, for their width, are still found', async (t) => {
  const path = join(folder, 'wide');
  await writeStore(
    (await points(0, 40)).withColumn('note', "repeat(concat(id, ' '), 300000)").coalesce(1),
    path,
  );
  const store = await pf.read(path);
  t.same(
    await idsOf(store.filter('x > 15').select('id')),
    upTo(40).filter((id) => (id * 7) % 31 >= 15),
  );
});

async function raceWriters(t, path) {
  const append = async (from) => writeStore(await points(from, from + 50), path, { append: true });
  await Promise.all([0, 50, 100, 150].map(append));
  const before = await pf.read(path);
  t.same(await idsOf(before), upTo(200));

  await append(200);
  const outcomes = await Promise.allSettled([compactStore(before), compactStore(before), append(250)]);
  t.same(
    outcomes.flatMap(({ reason }) => reason?.code ?? []),
    ['STORE_CONFLICT'],
  );
  t.same(await idsOf(before), upTo(200), 'a reader keeps the old store');
  t.same(await vacuumStore(path), { segments: 4 });
  t.same(await idsOf(await pf.read(path)), upTo(300));

  const firsts = await Promise.allSettled(
    [before, before].map(async () => writeStore(await points(0, 5), `${path}-new`)),
  );
  t.same(
    firsts.flatMap(({ reason }) => reason?.code ?? []),
    ['OUTPUT_EXISTS'],
  );
  const claims = await Promise.all(upTo(8).map((i) => createExclusive(`${path}-claim`, Buffer.from(`${i}`))));
  t.equal(claims.filter(Boolean).length, 1);
}

t.test('of writers at once, none is silently lost', (t) => raceWriters(t, join(folder, 'raced')));

t.test('nor on S3', needsSeaweed, async (t) => {
  const { endpoint } = await seaweed(t);
  Object.assign(process.env, {
    AWS_ENDPOINT_URL_S3: endpoint,
    AWS_CONFIG_FILE: join(folder, 'none'),
    AWS_SHARED_CREDENTIALS_FILE: join(folder, 'none'),
    AWS_ACCESS_KEY_ID: KEYS.accessKeyId,
    AWS_SECRET_ACCESS_KEY: KEYS.secretAccessKey,
  });
  await raceWriters(t, 's3://test/survey');
});

t.test('replacing a store by what was read from it keeps a later append', async (t) => {
  const empty = join(folder, 'empty');
  await writeStore(await points(0, 0), empty);
  const model = await randomForest({ features: ['x'], label: 'id', trees: 1 }).fit(await points(0, 3));
  const ways = {
    column: (store) => store.withColumn('top', 'z > 1'),
    cache: (store) => store.cache(),
    features: (store) => features(store, { radius: 2 }),
    predictions: (store) => model.transform(store),
    neighbours: (store) => knn(store, { k: 2 }),
    overlap: (store) => repartitionByMorton(store, { overlap: 0 }),
    'beside another': (_, path) => pf.read([path, empty]),
    link(_, path) {
      symlinkSync(path, `${path}-link`);
      return pf.read(`${path}-link`);
    },
  };
  for (const [name, derive] of Object.entries(ways)) {
    const path = join(folder, `replaced-${name}`);
    await writeStore(await points(0, 10), path);
    const derived = await derive(await pf.read(path), path);
    await writeStore(await points(10, 20), path, { append: true });
    await writeStore(derived, path, { overwrite: true });
    t.same(await idsOf(await pf.read(path)), upTo(20), name);
    await t.rejects(writeStore(derived, path, { overwrite: true }), { code: 'STORE_CONFLICT' });
    await writeStore(await points(0, 5), path, { overwrite: true });
    t.same(await idsOf(await pf.read(path)), upTo(5), 'other points replace them all');
  }
});

t.test('appending and compacting keep the way in which a store was built', async (t) => {
  const path = join(folder, 'packed');
  await writeStore(await points(0, 50), path, { compression: 'zstd', rowGroupRows: 1, curves: 2 });
  await writeStore(await points(50, 60), path, { append: true });
  await compactStore(await pf.read(path));
  await vacuumStore(path);
  const [file] = glob.sync('*/*.parquet', { cwd: path, absolute: true });
  t.has((await withFile((await listFiles(file))[0], (input) => inspectParquet(input, {}))).details, {
    compression: 'zstd',
    rowGroups: 60,
  });
  t.equal(glob.sync('*/*.curve1', { cwd: path }).length, 1);
});

t.test('wrong calls say what is wrong, and write nothing', async (t) => {
  const [frame, path] = [await points(0, 5), join(folder, 'never')];
  await t.rejects(writeStore(points(0, 5), path), { code: 'NOT_A_DATAFRAME' });
  await t.rejects(compactStore(path), { code: 'NOT_A_DATAFRAME' });
  await t.rejects(writeStore(frame), /Name the store's folder/);
  await t.rejects(writeStore(frame, path, { compression: 'lzma' }), /compression is one of/);
  t.notOk(existsSync(path));
});

/** Appends or compacts in a process that is killed as it calls `fs.promises[step]`, or just after. */
function dieAt(step, when, action, path) {
  const script = `
    import fs from 'node:fs';
    import { syncBuiltinESMExports } from 'node:module';
    const real = fs.promises.${step};
    fs.promises.${step} = async (...args) => {
      if (${when === 'after'}) await real(...args);
      process.kill(process.pid, 'SIGKILL');
    };
    syncBuiltinESMExports();
    const { compactStore, connect, writeStore } = await import('pointframe');
    const [pf, [path, sql]] = [await connect({ threads: 0 }), process.argv.slice(1)];
    if (${action === 'compact'}) await compactStore(await pf.read(path));
    else await writeStore(await pf.sql(sql), path, { append: true });`;
  const args = ['--input-type=module', '-e', script, path, pointsSql(50, 100)];
  return spawnSync(process.execPath, args, { cwd: ROOT, env: { ...process.env, TMPDIR: folder } }).signal;
}

t.test('a killed writer leaves the old store or the new', async (t) => {
  for (const [step, when, action, rows] of [
    ['rename', 'before', 'append', 50],
    ['link', 'before', 'append', 50],
    ['link', 'after', 'append', 100],
    ['link', 'before', 'compact', 50],
  ]) {
    const path = join(folder, `${step}-${when}-${action}`);
    await writeStore(await points(0, 50), path);
    t.equal(dieAt(step, when, action, path), 'SIGKILL');
    t.same(await idsOf(await pf.read(path)), upTo(rows));
    await writeStore(await points(rows, 120), path, { append: true });
    t.same(await idsOf(await pf.read(path)), upTo(120));
    t.same(glob.sync('**/*.partial', { cwd: path, dot: true, onlyFiles: false }), []);
  }
  t.match(warnings.at(-1), /no manifest lists it/);
});

t.test('damage is named', async (t) => {
  const sound = join(folder, 'sound');
  await writeStore(await points(0, 500), sound);
  const edit = (change) => (file) => writeFileSync(file, change(readFileSync(file, 'latin1')), 'latin1');
  const flip = (at) =>
    edit(
      (text) => text.slice(0, at) + String.fromCharCode(text.at(at).charCodeAt(0) ^ 1) + text.slice(at + 1),
    );
  const faults = [
    ['*.parquet', rmSync, /00000\.parquet: this file of the store is missing/],
    ['*.parquet', (file) => truncateSync(file, 100), /00000\.parquet: .* has 100 bytes/],
    ['*.parquet', flip(200), /00000\.parquet.*checksum/],
    ['*.parquet', flip(-40), /00000\.parquet: the footer .* is damaged/],
    ['*.index', rmSync, /row-groups\.index: .* missing/],
    ['*.index', flip(40), /row-groups\.index: .* damaged/],
    ['*.json', rmSync, /manifest is missing/],
    ['*.json', (file) => truncateSync(file, 100), /manifest is damaged/],
    ['*.json', edit((text) => text.replace('"origin":[0', '"origin":[9')), /manifest is damaged/],
    ['*.json', edit((text) => text.replace('"version":1', '"version":2')), /has version 2.*Upgrade/],
  ];
  for (const [i, [pattern, harm, message]] of faults.entries()) {
    const path = join(folder, 'harmed', `${i}`);
    mkdirSync(path, { recursive: true });
    cpSync(sound, path, { recursive: true });
    harm(glob.sync(`*/${pattern}`, { cwd: path, absolute: true })[0]);
    await t.rejects(async () => (await pf.read(path)).collect(), message);
  }
});

t.test('DuckDB reads the files as plain Parquet', needsPeers, async (t) => {
  const path = join(folder, 'plain');
  for (const from of [0, 100])
    await writeStore(await points(from, from + 100), path, { append: true, curves: 2 });
  const script = `import duckdb, json, sys
print(json.dumps(duckdb.read_parquet(sys.argv[1]).order("id").fetchall()))`;
  const expected = (await (await points(0, 200)).collect()).map(Object.values);
  t.same(python(script, `${path}/part-*/*.parquet`), expected);
});

// The folder holds two appends of these points, on two curves, as version 1 wrote them. It is never made again.
t.test('a store of version 1 opens whole, and can be added to', async (t) => {
  const path = join(folder, 'version-1');
  cpSync(join(import.meta.dirname, 'store-version-1'), path, { recursive: true });
  const [store, expected] = [await pf.read(path), await points(0, 120)];
  t.equal(crsOf(store), 'EPSG:2154');
  for (const filter of ['true', ...upTo(8).map((i) => `x BETWEEN ${4 * i} AND ${4 * i + 5} AND y > 14`)]) {
    t.strictSame(await store.filter(filter).orderBy('id').collect(), await expected.filter(filter).collect());
  }
  await writeStore(await points(120, 130), path, { append: true });
  t.same(await idsOf(await pf.read(path)), upTo(130));
});
