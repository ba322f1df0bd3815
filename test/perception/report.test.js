import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { score, validate } from 'pointframe';
import t from 'tap';
import { kittiFiles, runCommand, turnedNuScenes, warnedSession, writeFiles } from '../support/drives.js';
import { needsSamples, samplePath, scratchFolder } from '../support/environment.js';
import { launch, needsChromium } from '../viewer/browser.js';

const { pf } = await warnedSession(t);
const frameOf = (rows) => pf.createDataFrame(rows);

function opened(folder) {
  const [html, json] = ['html', 'json'].map((kind) => readFileSync(join(folder, `report.${kind}`), 'utf8'));
  const fault = /.{0,40}(NaN|undefined|Infinity|\[object).{0,40}/.exec(html);
  if (fault) throw new Error(`The page has ${fault[0]}`);
  return { folder, html, figures: JSON.parse(json) };
}

const CUBOID = 'cuboid(cx, cy, cz, length, width, height, yaw)';
const reporting = (measure) => async (t, inputs, options) => {
  const report = scratchFolder(t);
  return { result: await measure(inputs, { ...options, report }), ...opened(report) };
};
const scored = reporting(([truth, found], options) => score(truth, found, { metric: 'iou', ...options }));
const validated = reporting(({ points, volumes }, options) =>
  validate({ points, volumes: volumes.withColumn('volume', CUBOID) }, { predicted: 'predicted', ...options }),
);

const box = (frame, name, cx, more) => ({
  ...{ frame, class: name, cx, cy: 0, cz: 0, length: 4, width: 2, height: 2, yaw: 0 },
  ...more,
});
const byClass = (rows) => Object.fromEntries(rows.map(({ class: name, ...row }) => [name, row]));
const pick = (rows, ...names) => rows.map((row) => names.map((name) => row[name]));

const TRUTH = [
  box('a', 'car', 5),
  box('a', 'car', 25),
  box('b', 'car', 5),
  box('b', 'van', 15),
  box('b', 'van', 45),
];
// Frame a is right. In b, a car is found, a van is taken for a car, a van is found, and a van is invented.
const FOUND = [
  box('a', 'car', 5, { score: 0.9 }),
  box('a', 'car', 25, { score: 0.6 }),
  box('b', 'car', 5, { score: 0.7 }),
  box('b', 'car', 15, { score: 0.8 }),
  box('b', 'van', 45, { score: 0.5 }),
  box('b', 'van', 60, { score: 0.9 }),
];
const POINTS = [
  ['a', 5, 'car'],
  ['a', 25, 'background'],
  ['a', 35, 'background'],
  ['b', 5, 'car'],
  ['b', 15, 'car'],
  ['b', 35, 'van'],
  ['b', 45, null],
].map(([frame, x, predicted]) => ({ frame, x, y: 0, z: 0, predicted }));
const [truth, found, points] = [TRUTH, FOUND, POINTS].map(frameOf);

t.test('the figures of boxes, worked out by hand', async (t) => {
  const { result, figures, html } = await scored(t, [truth, found]);
  t.strictSame(figures.classes, byClass(await result.classes.collect()));
  t.strictSame(figures.confusion, {
    classes: ['car', 'van'],
    counts: [
      [3, 0],
      [1, 1],
    ],
    unpredicted: [0, 0],
    unfounded: [0, 1],
  });
  t.strictSame(pick(figures.byRange, 'from', 'to', 'truths', 'detections', 'meanRecall'), [
    [0, 10, 2, 2, 1],
    [10, 20, 1, 1, 0],
    [20, 30, 1, 1, 1],
    [40, 50, 1, 1, 1],
    [50, 75, 0, 1, null],
  ]);
  t.strictSame(pick(figures.overTime, 'precision', 'recall'), [
    [1, 1],
    [2 / 4, 2 / 3],
  ]);
  t.strictSame(figures.worstFrames, [{ keys: { frame: 'b' }, errors: 3, tp: 2, fp: 2, fn: 1, position: 1 }]);
  const drawn = [...html.split('</svg><svg')[0].matchAll(/class="box (false|missed)"><title>(.*?)</g)];
  t.strictSame(pick(drawn, 1, 2), [
    ['false', 'van 0.90'],
    ['false', 'car 0.80'],
    ['missed', 'van'],
  ]);
});

t.test('the figures of points, worked out by hand', async (t) => {
  const { result, figures } = await validated(t, { points, volumes: truth }, { on: ['frame'], by: 'range' });
  t.hasStrict(figures, { kind: 'segmentation', frames: 2, rows: 7, meanIou: result.meanIou });
  t.strictSame(figures.confusion, {
    classes: ['background', 'car', 'van'],
    counts: [
      [1, 0, 1],
      [1, 2, 0],
      [0, 1, 0],
    ],
    unpredicted: [0, 0, 1],
  });
  t.strictSame(
    pick(figures.byRange, 'from', 'rows', 'overallAccuracy', 'meanIou'),
    pick(await result.summary.collect(), 'range_from', 'rows', 'overallAccuracy', 'meanIou'),
  );
  t.strictSame(pick(figures.overTime, 'tp', 'fp', 'fn'), [
    [1, 0, 1],
    [1, 2, 2],
  ]);
  t.strictSame(pick(figures.worstFrames, 'keys', 'errors'), [
    [{ frame: 'b' }, 3],
    [{ frame: 'a' }, 1],
  ]);
});

t.test('the figures of an Argoverse 2 log are those of the DataFrames', needsSamples, async (t) => {
  const drive = await pf.readDrive(samplePath('driving/av2/sensor/val'));
  const detections = await pf.readDetections(samplePath('metrics/av2/detections.feather'));
  const { result, figures } = await scored(t, [drive, detections], { metric: 'av2' });
  t.same(figures.classes, byClass(await result.classes.collect()));
  const errors = await result.errors.orderBy('timestamp').collect();
  t.strictSame(pick(figures.overTime, 'tp', 'fp', 'fn'), pick(errors, 'tp', 'fp', 'fn'));
  t.equal(figures.worstFrames[0].errors, Math.max(...errors.map(({ fp, fn }) => fp + fn)));
  const curve = await result.curves.filter("class = 'BICYCLE' AND threshold = '2'").collect();
  t.strictSame(figures.curves.BICYCLE[2].precision, pick(curve, 'precision').flat());
  const { classes, counts, unpredicted } = figures.confusion;
  t.strictSame(
    counts.map((row, i) => row.reduce((sum, count) => sum + count, unpredicted[i])),
    classes.map((name) => figures.classes[name].truths),
  );
  const band = await score(drive, detections, { metric: 'av2', by: 'range >= 50 AND range < 75 AS middle' });
  t.same(
    figures.byRange.find(({ from }) => from === 50).classes,
    byClass(await band.classes.filter('middle').drop('middle').collect()),
  );
});

t.test('nothing to measure, and nothing wrong', async (t) => {
  const blind = await scored(t, [truth, found.limit(0)]);
  t.hasStrict(blind.figures, { meanAp: 0, framesWithoutDetections: 2, confusion: { unpredicted: [3, 2] } });
  t.match(blind.html, 'There is no detection in 2 frames.');
  const empty = await scored(t, [truth.limit(0), found], { frames: ['a', 'b'] });
  t.equal(empty.figures.meanAp, null);
  t.match(empty.html, '<dt>mAP</dt><dd>–');
  const perfect = await scored(t, [truth, truth.withColumn('score', '1')]);
  t.match(perfect.html, 'No frame has an error.');
  t.notMatch(perfect.html, 'Where it fails');
  const none = await validated(
    t,
    { points: points.limit(0), volumes: truth },
    { on: ['frame'], require: 'meanIou > 0' },
  );
  t.hasStrict(none.figures, { rows: 0, frames: 0, meanIou: null, requirements: [{ passed: false }] });
  t.match(none.html, 'There is nothing to measure.');
  const bare = await validated(t, { points, volumes: truth.limit(0) }, { on: ['frame'] });
  t.equal(bare.figures.worstFrames[0].errors, 4);
});

t.test('files stand for frames, without the folders that they share', async (t) => {
  const folder = writeFiles(scratchFolder(t), {
    'private/a/1.csv': 'x,y,z,predicted\n5,0,0,van\n',
    'private/b/1.csv': 'x,y,z,predicted\n5,0,0,van\n5,0,0,van\n',
  });
  const drive = { points: await pf.read(`${folder}/private/*/*.csv`), volumes: truth.drop('frame').limit(1) };
  const { figures, html } = await validated(t, drive);
  t.strictSame(pick(figures.worstFrames, 'keys', 'errors'), [
    [{ _file: 'b/1.csv' }, 2],
    [{ _file: 'a/1.csv' }, 1],
  ]);
  t.notMatch(html + JSON.stringify(figures), 'private');
});

/** Whether the dots of the first close-up lie about the middle of its missed box, as the probes around it do. */
function isBoxOnPoints(html) {
  const view = html.split('Where its errors are densest')[1].split('</svg>')[0];
  const numbers = (pattern) =>
    pattern
      .exec(view)[1]
      .match(/-?[\d.]+/g)
      .map(Number);
  const [dots, corners] = [
    [[], []],
    [[], []],
  ];
  const steps = numbers(/class="dots plain" d="M.5 .5(.*?)"/);
  for (let [i, u, v] = [0, 0.5, 0.5]; i < steps.length; u += steps[i + 2], i += 3) {
    dots[0].push((u += steps[i]));
    dots[1].push((v += steps[i + 1]));
  }
  numbers(/class="box missed">.*?d="(.*?)"/).forEach((value, i) => corners[i % 2].push(value));
  return [0, 1].every((k) =>
    [Math.min, Math.max].every((end) => Math.abs(end(...dots[k]) - end(...corners[k])) < 3),
  );
}

t.test("boxes in a camera's or the world's coordinates are drawn on their points", async (t) => {
  const far = { sample_token: '0123', translation: [400, 1210, 0], size: [1, 1, 1], rotation: [1, 0, 0, 0] };
  const named = { velocity: [0, 0], detection_name: 'bus', detection_score: 0.5, attribute_name: '' };
  const kitti = kittiFiles();
  const labels = 'training/label_2/000007.txt';
  const sets = {
    kitti: { ...kitti, [labels]: kitti[labels].replace('5 6 7 8', '5 6 70 80'), 'found/000007.txt': '' },
    nuscenes: {
      ...turnedNuScenes(),
      'found.json': { meta: {}, results: { '0123': [{ ...far, ...named }] } },
    },
  };
  for (const [metric, files] of Object.entries(sets)) {
    const folder = writeFiles(scratchFolder(t), files);
    const [from, detections] = metric === 'kitti' ? ['training', 'found'] : ['.', 'found.json'];
    const run = runCommand(folder, 'score', from, detections, '--metric', metric, '--report', 'out');
    t.match(run.stdout, 'The report is out/report.html', run.stderr);
    t.ok(isBoxOnPoints(opened(join(folder, 'out')).html), metric);
  }
});

t.test('the command writes a report although a requirement fails, and replaces none unasked', async (t) => {
  const folder = writeFiles(scratchFolder(t), { ...kittiFiles(), 'out/notes.txt': 'mine' });
  const args = ['validate', 'training', '--predicted', "'Car'", '--report', 'out', '--json'];
  const first = runCommand(folder, ...args, '--require', 'meanIou > 0.9');
  t.equal(first.status, 3, first.stderr);
  const before = opened(join(folder, 'out'));
  t.hasStrict(before.figures, JSON.parse(first.stdout));
  t.match(runCommand(folder, ...args), { status: 1, stderr: /report\.html.*overwrite/s });
  t.strictSame(opened(join(folder, 'out')), before);
  t.equal(runCommand(folder, ...args, '--overwrite').status, 0);
  t.strictSame(opened(join(folder, 'out')).figures.requirements, []);
  t.strictSame(readdirSync(join(folder, 'out')).sort(), ['notes.txt', 'report.html', 'report.json']);
  await t.rejects(score(truth, found, { metric: 'iou', by: 'nothing', report: join(folder, 'new') }));
  t.notOk(existsSync(join(folder, 'new/report.html')));
});

t.test('in a browser, names are text and nothing is fetched', needsChromium, async (t) => {
  const mark = (name) => `"'></title></svg><u>${name}</u>&amp;`;
  const rename = (name) => ({ car: mark('car'), van: '__proto__' })[name] ?? name;
  const marked = (rows, column) =>
    frameOf(
      rows.map((row) => ({
        ...row,
        [column]: rename(row[column]),
        log: mark(`log ${row.frame}`),
        frame: mark(row.frame),
      })),
    );
  const volumes = marked(TRUTH, 'class');
  const options = { title: mark('title'), by: 'log', require: "recall > 1 WHERE class != '<u>'" };
  const reports = [
    await scored(t, [volumes, marked(FOUND, 'class')], options),
    await validated(
      t,
      { points: marked(POINTS, 'predicted'), volumes },
      { ...options, on: ['log', 'frame'] },
    ),
  ];
  const browser = await launch();
  t.teardown(() => browser.close());
  const page = await browser.newPage({ offline: true, viewport: { width: 420, height: 800 } });
  const events = [];
  page.on('request', (request) => events.push(request.url()));
  page.on('console', (message) => events.push(message.text()));
  for (const { folder } of reports) {
    const url = pathToFileURL(join(folder, 'report.html')).href;
    await page.goto(url);
    t.strictSame(events.splice(0), [url]);
    t.equal(await page.locator('u, script').count(), 0);
    t.match(await page.title(), mark('title'));
    const names = await page.locator('#classes tbody th').allTextContents();
    t.strictSame(
      names.filter((name) => name !== 'background'),
      [mark('car'), '__proto__'],
    );
    t.match(await page.locator('#frame1 figcaption').textContent(), `${mark('log b')} / ${mark('b')}`);
    t.equal(await page.locator('#logs tbody th').first().textContent(), mark('log b'));
    t.equal(await page.evaluate('document.documentElement.scrollWidth'), 420, 'it fits a phone');
  }
});
