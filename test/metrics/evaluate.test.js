import { spawnSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { evaluate } from 'pointframe';
import t from 'tap';
import { loadClasses } from '#dist/metrics/index.js';
import { CLI, scratchFolder } from '../support/environment.js';
import { session } from '../support/session.js';

const warnings = [];
const pf = await session(t, { onWarning: (message) => warnings.push(message) });
const COLUMNS = { truth: 'label', predicted: 'guess' };
const CASES = [
  ...[
    [2, 2, 5],
    [2, 2, 10],
    [2, 2, 40],
    [2, 6, 45],
  ],
  ...[
    [6, 6, 20],
    [6, 2, 50],
    [6, 9, 60],
    [7, 2, 5],
  ],
];
const points = pf.createDataFrame(CASES.map(([label, guess, range]) => ({ label, guess, range })));
const CSV = ['label,guess,range', ...CASES].join('\n');

t.test('a matrix worked out by hand', async (t) => {
  const result = await evaluate(points, { ...COLUMNS, ignore: [7] });
  t.strictSame(result.toJSON().confusion, {
    classes: ['2', '6', '9'],
    counts: [
      [3, 1, 0],
      [1, 1, 1],
      [0, 0, 0],
    ],
    unpredicted: [0, 0, 0],
  });
  t.strictSame((await result.classes.collect()).map(Object.values), [
    ['2', 4, 4, 3, 1, 1, 3 / 4, 3 / 4, 3 / 4, 3 / 5],
    ['6', 3, 2, 1, 1, 2, 1 / 2, 1 / 3, 2 / 5, 1 / 4],
    ['9', 0, 1, 0, 1, 0, 0, null, 0, 0],
  ]);
  t.hasStrict(result, { rows: 7, ignored: 1, overallAccuracy: 4 / 7, meanIou: (3 / 5 + 1 / 4) / 3 });
});

t.test('slices have every class, and means over those that occur', async (t) => {
  const result = await evaluate(points, { ...COLUMNS, ignore: [7], by: 'range < 30 AS near' });
  t.strictSame(await result.summary.collect(), [
    { near: false, rows: 4, overallAccuracy: 1 / 4, meanIou: 1 / 9 },
    { near: true, rows: 3, overallAccuracy: 1, meanIou: 1 },
  ]);
  t.hasStrict(result.toJSON().slices[1].classes, { 2: { iou: 1 }, 9: { iou: null } });
  await t.rejects(evaluate(points, { ...COLUMNS, by: 'range AS iou' }), /another name/);
});

t.test('nulls, no rows, and columns that are no labels', async (t) => {
  const holes = pf.createDataFrame({ label: ['a', 'a', null], guess: ['a', null, 'a'] });
  t.hasStrict((await evaluate(holes, COLUMNS)).toJSON(), {
    ignored: 1,
    classes: { a: { recall: 0.5, precision: 1 } },
    confusion: { unpredicted: [1] },
  });
  t.match(warnings.splice(0), [/no true label are left out: 1/, /count as missed: 1/]);
  const none = await evaluate(points.limit(0), { ...COLUMNS, require: 'rows >= 0' });
  t.hasStrict(none, { rows: 0, overallAccuracy: null, meanIou: null, requirements: [{ passed: false }] });
  const many = pf.createDataFrame({ label: Float64Array.from({ length: 3000 }, (_, i) => i / 7) });
  await t.rejects(evaluate(many, { truth: 'label', predicted: 'label' }), /Are they classes/);
});

t.test('names and mappings, by side and by file', async (t) => {
  const folder = scratchFolder(t);
  for (const name of ['ahn', 'ign']) {
    mkdirSync(join(folder, name));
    writeFileSync(join(folder, name, 'a.csv'), 'label,guess\n1,0\n2,1\n3,0\n8,1\n');
  }
  const classes = {
    names: { 2: 'ground', 5: 'plants' },
    map: { 3: 5, 1: null },
    predicted: { 0: 'plants', 1: 2 },
    inputs: { 'ahn/*.csv': { 1: 'plants' } },
  };
  const frame = await pf.read(join(folder, '*/a.csv'));
  t.hasStrict((await evaluate(frame, { ...COLUMNS, classes })).toJSON(), {
    ignored: 1,
    confusion: {
      classes: ['ground', 'plants', '8'],
      counts: [
        [2, 0, 0],
        [0, 3, 0],
        [2, 0, 0],
      ],
    },
  });
  t.match(warnings.splice(0), [/covers these true labels.*: 8 \(2\)/]);
  const mapped = (await loadClasses({ classes })).column('label', frame.relation.columns[0].type, 'truth');
  t.strictSame(
    (await frame.select({ mapped }).collect()).map((row) => row.mapped),
    ['plants', 'ground', 'plants', '8', null, 'ground', 'plants', '8'],
  );
  const path = join(folder, 'classes.json');
  for (const [text, fault] of [
    ['{', /not JSON/],
    ['{"2": "ground"}', /"2" is none/],
    ['{"map": {"2": []}}', /"map" must/],
  ]) {
    writeFileSync(path, text);
    await t.rejects(evaluate(frame, { ...COLUMNS, classes: path }), fault);
  }
});

t.test('requirements', async (t) => {
  const verdict = async (require, by) =>
    (await evaluate(points, { ...COLUMNS, require, by })).requirements[0];
  const passes = async (...args) => (await verdict(...args)).passed;
  t.equal(await passes('overallAccuracy = 0.5'), true);
  t.equal(await passes('recall = 1 WHERE class = 2 AND range < 30'), true);
  t.equal(await passes('recall = 1 WHERE range BETWEEN 0 AND 40 AND class IN (2, 6)'), true);
  t.equal(await passes('rows = 3 WHERE range < 6 OR range > 50 AND label = 6'), true);
  t.strictSame((await verdict('recall > 0.5 WHERE truths > 1')).failures, [{ class: '6', recall: 1 / 3 }]);
  t.strictSame((await verdict('recall >= 0')).failures, [{ class: '9', recall: null }], 'null fails');
  t.hasStrict(await verdict('recall >= 0 WHERE class = 3'), { passed: false, tested: 0 });
  t.hasStrict(await verdict('rows >= 0 WHERE range > 99'), { passed: false, tested: 0 });
  t.strictSame((await verdict('recall = 1 WHERE class = 2', 'range < 30 AS near')).failures, [
    { near: false, class: '2', recall: 0.5 },
  ]);
  t.hasStrict(await verdict('recall = 1 WHERE ((class = 2) AND (range < 30 AND range BETWEEN 1 AND 99))'), {
    passed: true,
    tested: 1,
  });
  t.strictSame((await verdict("recall > 0 WHERE class IN ('2', 'misspelt')")).failures, [
    { class: 'misspelt', recall: null },
  ]);
  t.equal(await passes("recall > 0 WHERE class NOT IN ('7', '9', 'misspelt')"), true);
  t.strictSame((await verdict('fn < 5 WHERE class = 6 AND range < 15')).failures, [{ class: '6', fn: null }]);
  await t.rejects(verdict('avg(recall) > 0'), /^(?![^]*no column)/);
  await t.rejects(
    evaluate(points.withColumn('class', 'label'), {
      ...COLUMNS,
      require: 'recall > 0 WHERE class = 2 OR range < 9',
    }),
    /picks both classes and input rows/,
  );
  await t.rejects(verdict('recal > 0'), /recal[^]*each class \(class, truths/);
  await t.rejects(verdict('recall > 0 WHERE rang < 3'), /rang/);
});

t.test('the command', async (t) => {
  const path = join(scratchFolder(t), 'points.csv');
  writeFileSync(path, CSV);
  const args = [CLI, 'evaluate', path, '--truth', 'label', '--predicted', 'guess'];
  const run = (...more) => spawnSync(process.execPath, [...args, ...more], { encoding: 'utf8' });
  const met = run('--json', '--ignore', '7', '--require', 'meanIou > 0.2');
  t.equal(met.status, 0);
  t.hasStrict(JSON.parse(met.stdout), { overallAccuracy: 4 / 7, classes: { 6: { f1: 0.4 } } });
  const unmet = run('--require', 'meanIou > 0.1', '--require', 'iou > 0.4 WHERE class = 6');
  t.equal(unmet.status, 3);
  t.match(
    unmet.stdout,
    'passed: meanIou > 0.1\nFAILED: iou > 0.4 WHERE class = 6\n  class = "6", iou = 0.25',
  );
  t.equal(run('--require', 'iou >').status, 2);
});
