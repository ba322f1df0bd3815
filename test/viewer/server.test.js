import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import t from 'tap';
import { connect, features, view, writeStore } from 'pointframe';
import { startMaster, startWorker } from '#dist/cluster/index.js';
import { CLI, needsSamples, samplePath, scratchFolder, USER_ENV } from '../support/environment.js';
import { session } from '../support/session.js';
import { boxFilter, clientOf, tally, viewerOf } from './client.js';
import { town, TOWN_ORIGIN } from './town.js';

t.setTimeout(240_000);

const pf = await session(t);
const columns = town({ width: 110, depth: 130, density: 4 });
const points = pf.createDataFrame(columns);
const rows = await points.collect();
const viewer = await viewerOf(t, points);
const [x0, y0] = TOWN_ORIGIN;
const box = [x0 + 20.5, y0 + 40, 0, x0 + 70, y0 + 100.25, 50];
const inside = rows.filter((row) =>
  [...'xyz'].every((axis, i) => row[axis] >= box[i] && row[axis] <= box[3 + i]),
);
const place = ({ x, y, z }) => [x, y, z].map((at) => Math.round(at * 100)).join();

await t.test('only the token, under our own name and origin, opens the door', async (t) => {
  const { origin, pathname, hostname } = new URL(viewer.url);
  const status = async (path, headers = {}, method = 'GET') => {
    const [response] = await once(request(origin, { path, headers, method }).end(), 'response');
    return response.resume().statusCode;
  };
  t.equal(hostname, '127.0.0.1');
  t.equal(await status(pathname), 200);
  t.equal(await status(pathname.slice(0, -1)), 308);
  t.equal(await status(`${pathname}api/status`, { origin }, 'POST'), 200);
  for (const path of [
    '/',
    '/main.js',
    '/wrong/',
    '/wrong/api/status',
    '/api/node',
    '/saved/1',
    `${pathname.slice(0, -2)}/`,
  ])
    t.equal(await status(path, {}, 'POST'), 403, path);
  t.equal(await status(pathname, { host: 'elsewhere.example' }), 403);
  for (const other of ['http://elsewhere.example', 'null', 'http://127.0.0.1', `${origin}.example`])
    t.equal(await status(`${pathname}api/status`, { origin: other }, 'POST'), 403, other);
  t.equal(await status(`${pathname}api/status`), 404, 'a link or an image starts nothing');
  t.match(Object.fromEntries((await fetch(viewer.url)).headers), {
    'content-security-policy': /^default-src 'self';.*frame-ancestors 'none'/,
    'referrer-policy': 'no-referrer',
  });
  for (const path of ['../server.js', '%2e%2e/server.js', 'saved/../main.js', 'saved/99'])
    t.equal(await status(pathname + path), 404, path);
});

await t.test('a filter is a condition on these points and nothing more', async (t) => {
  const other = join(scratchFolder(t), 'other.csv');
  writeFileSync(other, 'z\n1\n');
  (await pf.read(other)).createOrReplaceTempView('registered');
  const refusals = {
    [`z > (SELECT max(z) FROM '${other}')`]: /subquery/,
    [`EXISTS (SELECT 1 FROM read_csv('${other}'))`]: /subquery/,
    [`true) UNION SELECT * FROM '${other}' --`]: /line 1|column/,
    'z IN (SELECT z FROM registered)': /subquery/,
    'heigth > 2': /heigth/,
    'max(z) > 2': /aggregate/i,
  };
  for (const [filter, message] of Object.entries(refusals)) {
    for (const route of ['filter', 'node', 'classes', 'distributions', 'start']) {
      const rest = {
        node: 0,
        colour: 'class',
        kind: 'save',
        format: 'csv',
        of: ['feature:planarity'],
        radius: 1,
      };
      await t.rejects(viewer.ask(route, { filter, ...rest }), message, route);
    }
  }
  await t.rejects(viewer.ask('start', { kind: 'save', format: '../x.csv' }), /must be one of/);
  await t.rejects(viewer.ask('classes', { box: [1, 2] }), /six numbers/);
  await t.rejects(viewer.ask('node', { node: 1e6, colour: 'class' }), /no node/);
  await t.rejects(viewer.ask('node', { node: 0, colour: 'column:absent' }), /absent/);
  await t.rejects(viewer.ask('filter', { filter: ' '.repeat(70_000) }), /at most 65536 bytes/);
  await t.rejects(viewer.ask('start', { kind: 'classify', model: other }), /one of those given/);
  await t.rejects(viewer.ask('distributions', { of: [] }), /list of texts/);
  await t.rejects(viewer.ask('constructor'), /no such request/);
});

await t.test(
  'nodes have the points that pass the filter, to the centimetre, with their classes and values',
  async (t) => {
    t.ok((await viewer.tree()).length > 1);
    const drawn = await viewer.allPoints({ colour: 'column:intensity', filter: 'z > 44' });
    t.strictSame(
      drawn
        .map((point) => `${place(point)} ${point.class} ${Math.round(point.value)}`)
        .sort()
        .join(),
      rows
        .filter(({ z }) => z > 44)
        .map((row) => `${place(row)} ${row.classification} ${row.intensity}`)
        .sort()
        .join(),
    );
  },
);

await t.test('widgets count all of the points in the box', async (t) => {
  const counted = await viewer.ask('classes', { box });
  t.equal(counted.points, inside.length);
  t.same(
    Object.fromEntries(counted.classes.map(({ label, points }) => [label, points])),
    tally(inside, (row) => row.classification),
  );
  const [{ low, high, classes }] = await viewer.ask('distributions', { box, of: ['column:intensity'] });
  const bin = ({ intensity }) => Math.min(31, Math.floor(((intensity - low) / (high - low)) * 32));
  t.same(
    Object.fromEntries(
      classes.flatMap(({ label, counts }) => counts.flatMap((n, i) => (n ? [[`${label} ${i}`, n]] : []))),
    ),
    tally(inside, (row) => `${row.classification} ${bin(row)}`),
  );
});

await t.test("a selection's features are those that its points have in the whole cloud", async (t) => {
  const filter = 'intensity > 700';
  const whole = features(points, { radius: 1.5, columns: ['saliency_surface'] });
  const expected = await whole
    .filter(`${boxFilter(box)} AND ${filter} AND saliency_surface IS NOT NULL`)
    .collect();

  const [{ classes }] = await viewer.ask('distributions', {
    box,
    filter,
    radius: 1.5,
    of: ['feature:saliency_surface'],
  });
  t.same(
    Object.fromEntries(classes.map(({ label, counts }) => [label, counts.slice(16).reduce((a, b) => a + b)])),
    {
      2: 0,
      5: 0,
      6: 0,
      11: 0,
      ...tally(
        expected.filter((row) => row.saliency_surface >= 0.5),
        (row) => row.classification,
      ),
    },
  );

  const job = await viewer.run({ kind: 'feature', feature: 'saliency_surface', radius: 1.5, box, filter });
  const painted = (await viewer.allPoints({ colour: `job:${job.id}` })).filter(
    ({ value }) => !Number.isNaN(value),
  );
  const values = new Map(expected.map((row) => [place(row), row.saliency_surface]));
  t.equal(painted.length, expected.length);
  t.ok(painted.every((point) => Math.abs(point.value - values.get(place(point))) < 1e-5));
});

await t.test('a large region is computed in pieces, with no seam, on a cluster too', async (t) => {
  const token = 'secret';
  const master = await startMaster({ token, port: 0, timeoutSeconds: 60 });
  const worker = await startWorker({ master: master.url, token, threads: 1 });
  const remote = await connect({ master: master.url, token });
  t.teardown(async () => {
    await remote.close();
    worker.stop();
    master.close();
  });
  const [width, depth] = [901, 451];
  const grid = await remote.sql(
    `SELECT id % ${width} AS x, id DIV ${width} AS y, 0 AS z FROM range(${width * depth})`,
  );
  const { run, allPoints } = await viewerOf(t, grid);
  const arrived = new Set();
  const job = await run({ kind: 'feature', feature: 'neighbors', radius: 1 }, ({ points }) =>
    arrived.add(points),
  );
  t.ok(
    [...arrived].some((points) => points > 0 && points < width * depth),
    'colours come before the end',
  );
  t.match(job, { state: 'done', points: width * depth });
  t.same(
    tally(await allPoints({ colour: `job:${job.id}` }), ({ value }) => Math.round(value)),
    { 3: 4, 4: 2 * (width + depth - 4), 5: (width - 2) * (depth - 2) },
  );
});

await t.test('a saved selection has its points with all their columns', async (t) => {
  const [format] = (await viewer.ask('status')).saveFormats;
  const job = await viewer.run({ kind: 'save', format, box });
  const path = join(scratchFolder(t), 'saved.parquet');
  writeFileSync(path, Buffer.from(await (await fetch(`${viewer.url}saved/${job.id}`)).arrayBuffer()));
  const saved = await pf.read(path);
  t.same(saved.schema, points.schema);
  t.equal(await saved.count(), inside.length);
  t.equal(await saved.except(points.filter(boxFilter(box))).count(), 0);
});

await t.test('right and wrong go by the mapping of classes', async (t) => {
  const pairs = [
    [2, 2],
    [3, 5],
    [6, 5],
    [7, 7],
    [null, 2],
  ];
  const labelled = pf.createDataFrame(pairs.map(([truth, guess], x) => ({ x, y: 0, z: 0, truth, guess })));
  const options = { truth: 'truth', predicted: 'guess', classes: { map: { 3: 5 } }, ignore: [7] };
  const drawn = await (await viewerOf(t, labelled, options)).allPoints({ colour: 'check:column:guess' });
  t.strictSame(
    drawn.sort((a, b) => a.x - b.x).map(({ value }) => value),
    ['right', 'right', 'wrong', NaN, NaN],
  );
});

await t.test(
  'the first colour is one that tells points apart, and attributes are plain numbers',
  async (t) => {
    const opened = (classification, red) =>
      viewerOf(
        t,
        pf.createDataFrame({
          ...Object.fromEntries(['x', 'y', 'z'].map((axis) => [axis, Float64Array.of(0, 1)])),
          ...Object.fromEntries(['red', 'green', 'blue'].map((channel) => [channel, Uint16Array.of(0, red)])),
          classification: Uint8Array.of(0, classification),
          gps_time: new Float64Array(2).fill(306235309.25),
          range: new Float32Array(2).fill(0.1),
        }),
      );
    const viewers = [await opened(2, 9), await opened(0, 9), await opened(0, 0)];
    const summaries = await Promise.all(viewers.map(({ ask }) => ask('status')));
    t.same(
      summaries.map(({ usualColour }) => usualColour),
      ['class', 'rgb', 'column:z'],
    );
    t.has(Object.fromEntries(await viewers[0].ask('point', { node: 0, row: 0 })), {
      gps_time: '306235309.25',
      range: '0.1',
    });
  },
);

await t.test('wrong calls fail at once', async (t) => {
  await t.rejects(view(points.drop('z')), { code: 'NOT_POINTS' });
  await t.rejects(view(Promise.resolve(points)), { code: 'NOT_A_DATAFRAME' });
  await t.rejects(view(points, { truth: 'clasification' }), /classification/);
  await t.rejects(view(points, { volumes: points }), /volume/);
  await t.rejects(view(points, { widgets: [{ title: 'No function' }] }), { code: 'BAD_WIDGET' });
  await t.rejects(view(points, { port: Number(new URL(viewer.url).port) }), /port is in use/);
});

await t.test('degrees are shown in metres, and RGB as it is stored', needsSamples, async (t) => {
  const warnings = [];
  const pf = await session(t, { onWarning: (message) => warnings.push(message) });
  const [{ bounds }] = await (
    await viewerOf(t, await pf.read(samplePath('formats/las/pdal/epsg_4326.las')))
  ).tree();
  t.ok(bounds[3] - bounds[0] > 100);
  t.match(warnings, [/in degrees.*EPSG:326/]);

  const coloured = await pf.read(samplePath('formats/las/laspy/simple.las'));
  const drawn = await (await viewerOf(t, coloured)).allPoints({ colour: 'rgb' });
  const stored = (await coloured.collect()).map(({ red, green, blue }) => (red << 16) | (green << 8) | blue);
  t.same(drawn.map(({ value }) => value).sort(), stored.sort());
});

await t.test(
  "detections lie on the data set's own boxes, whatever their benchmark's coordinates",
  needsSamples,
  async (t) => {
    async function check(folder, detectionsOf) {
      const drive = await pf.readDrive(samplePath(folder));
      const detections = await pf.readDetections(await detectionsOf(drive));
      const { volumes, detections: drawn } = await (
        await viewerOf(t, drive, { detections })
      ).ask('shapes', { sweep: 0 });
      const isOn = (a, b) => a.cuboid.slice(0, 6).every((value, i) => Math.abs(value - b.cuboid[i]) < 1e-6);
      const turnsAlike = (a, b) =>
        Math.abs(a.cuboid.slice(6).reduce((dot, value, i) => dot + value * b.cuboid[6 + i], 0)) > 1 - 1e-9;
      t.ok(volumes.length > 0 && drawn.length === volumes.length, folder);
      t.ok(
        drawn.every((box) => volumes.some((truth) => isOn(box, truth) && turnsAlike(box, truth))),
        folder,
      );
    }
    const folder = scratchFolder(t);
    await check('driving/kitti', () => {
      const labels = readFileSync(samplePath('driving/kitti/training/label_2/000000.txt'), 'utf8');
      writeFileSync(join(folder, '000000.txt'), labels.replace(/\S$/gm, '$& 0.9'));
      return join(folder, '000000.txt');
    });
    await check('metrics/nuscenes/dataset', async ({ volumes }) => {
      const results = {};
      for (const box of await volumes.collect()) {
        (results[box.frame] ??= []).push({
          sample_token: box.frame,
          translation: [box.world_cx, box.world_cy, box.world_cz],
          size: [box.width, box.length, box.height],
          rotation: [box.world_qw, box.world_qx, box.world_qy, box.world_qz],
          detection_name: 'car',
          detection_score: 0.9,
        });
      }
      writeFileSync(join(folder, 'results.json'), JSON.stringify({ results }));
      return join(folder, 'results.json');
    });
    await check('driving/av2', async ({ volumes }) => {
      const published = 'timestamp_ns category length_m width_m height_m qw qx qy qz tx_m ty_m tz_m'.split(
        ' ',
      );
      const own = volumes.select(...published, { log_id: 'log' });
      await own.withColumn('score', '0.9').write(join(folder, 'detections.parquet'));
      return join(folder, 'detections.parquet');
    });
  },
);

await t.test('the command serves a store with a widget of its own, until it is stopped', async (t) => {
  const folder = scratchFolder(t);
  const [store, widget] = ['town.store', 'widget.mjs'].map((name) => join(folder, name));
  await writeStore(points, store);
  writeFileSync(
    widget,
    "export const title = 'Top';\nexport const compute = (points) => points.agg({ top: 'max(z)' });",
  );
  const command = [CLI, 'view', store, '--cache', folder, '--threads', '1', '--json'];
  const child = spawn(process.execPath, [...command, '--widget', widget], {
    env: USER_ENV,
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  t.teardown(() => child.kill());
  const { ask } = clientOf(JSON.parse((await once(child.stdout, 'data'))[0]).url);
  while ((await ask('status')).state === 'opening') await new Promise((resolve) => setTimeout(resolve, 50));
  t.match(await ask('status'), { state: 'ready', rows: rows.length, widgets: ['Top'] });
  t.same((await ask('widget', { widget: 0, box })).table, {
    columns: ['top'],
    rows: [[Math.max(...inside.map(({ z }) => z))]],
  });
  child.kill('SIGINT');
  t.same(await once(child, 'exit'), [0, null]);

  const failed = spawnSync(process.execPath, [...command, '--widget', join(folder, 'absent.mjs')], {
    env: USER_ENV,
    encoding: 'utf8',
  });
  t.match(failed, { status: 2, stderr: /^error: .*absent.mjs: cannot load the widget/ });
});
