// The scores of nuscenes-devkit and av2-api, from files as they are submitted.
import { spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { score } from 'pointframe';
import t from 'tap';
import { CLI, needsSamples, samplePath, scratchFolder } from '../support/environment.js';
import { session } from '../support/session.js';

t.setTimeout(180_000);
const pf = await session(t, { onWarning: () => {} });
const expectedOf = (metric) =>
  JSON.parse(readFileSync(samplePath('metrics', metric, 'expected.json'), 'utf8'));

/** The paths at which a figure of `wanted` is missing from `found`, or off by more than 1e-6. */
function differences(found, wanted, path = '') {
  if (wanted === null || typeof wanted !== 'object') {
    const isNear =
      wanted === null ? found === null : typeof found === 'number' && Math.abs(found - wanted) <= 1e-6;
    return isNear ? [] : [`${path}: ${found} is not ${wanted}`];
  }
  return Object.keys(wanted).flatMap((key) => differences(found?.[key], wanted[key], `${path}/${key}`));
}

for (const [metric, figures] of [
  ['nuscenes', ['meanAp', 'nds', 'ate', 'ase', 'aoe', 'ave', 'aae']],
  ['av2', ['meanAp', 'cds', 'ate', 'ase', 'aoe']],
]) {
  t.test(`${metric}: every figure of every class is the makers'`, needsSamples, async (t) => {
    const expected = expectedOf(metric);
    const [truth, detections] = [expected.truth, expected.detections].map((path) =>
      samplePath('metrics', metric, path),
    );
    const args = [CLI, 'score', truth, detections, '--metric', metric, '--json'];
    const { status, stdout, stderr } = spawnSync(process.execPath, [...args, '--require', 'meanAp > 0.9'], {
      encoding: 'utf8',
    });
    t.equal(status, 3, stderr);
    const classes = Object.entries(expected.classes).map(
      ([name, { truePositivesByThreshold: hits, ...rest }]) => [
        name,
        { ...rest, ...(hits && { tp: hits[2] }) },
      ],
    );
    const wanted = {
      ...Object.fromEntries(figures.map((name) => [name, expected[name]])),
      truths: expected.counts.truthsEvaluated,
      detections: expected.counts.detectionsEvaluated,
      classes: Object.fromEntries(classes),
    };
    t.strictSame(differences(JSON.parse(stdout), wanted), []);

    const scores = await score(await pf.readDrive(truth), await pf.readDetections(detections), {
      metric,
      by: 'log',
    });
    t.strictSame(differences(scores.toJSON(), wanted), [], 'in the library too');
    const outcomes = await scores.boxes.groupBy('outcome').count().collect();
    t.strictSame(
      Object.fromEntries(outcomes.map(({ outcome, count }) => [outcome, count])),
      await scores.errors.agg({ tp: 'int(sum(tp))', fp: 'int(sum(fp))', fn: 'int(sum(fn))' }).first(),
    );
  });
}

t.test('a slice scores as its frames do alone', needsSamples, async (t) => {
  const drive = await pf.readDrive(samplePath('metrics/nuscenes/dataset'));
  const detections = await pf.readDetections(samplePath('metrics/nuscenes/detections.json'));
  const { slices } = (await score(drive, detections, { metric: 'nuscenes', by: 'log' })).toJSON();
  t.equal(slices.length, 2);
  const alone = await score(drive, detections, { metric: 'nuscenes', frames: [slices[1].log] });
  t.hasStrict(alone.toJSON(), { frames: 6, nds: slices[1].nds, classes: slices[1].classes });
  await t.rejects(score(drive, detections, { metric: 'nuscenes', frames: ['nowhere'] }), /names nowhere/);
  await t.rejects(score(drive.volumes, detections, { metric: 'nuscenes' }), /with the poses/);
});

t.test('a nuScenes submission is read in pieces, and its faults are placed', async (t) => {
  const path = join(scratchFolder(t), 'results.json');
  const detection = (i) => ({
    sample_token: `s${i >> 9}`,
    translation: [i, 2, 3],
    size: [1, 4, 2],
    rotation: [1, 0, 0, 0],
    velocity: [0, 7],
    detection_name: 'car',
    detection_score: 0.5,
    attribute_name: '',
  });
  const submission = (count) => {
    const results = { none: [] };
    for (let i = 0; i < count; i++) (results[`s${i >> 9}`] ??= []).push(detection(i));
    return JSON.stringify({ results, meta: { use_lidar: true } }, null, 1);
  };
  const read = async (text) => {
    writeFileSync(path, text);
    const detections = await pf.readDetections(path);
    return detections
      .agg({ n: 'count(*)', x: 'sum(volume.cx)', length: 'max(volume.length)', moving: 'count(vy)' })
      .first();
  };
  const n = 20_000;
  t.ok(submission(n).length > 4 << 20);
  t.same(await read(submission(n)), { n, x: (n * (n - 1)) / 2, length: 4, moving: n });
  t.has(await read(submission(0)), { n: 0 });
  const small = submission(3);
  t.has(await read(small.replace('7', 'NaN')), { n: 3, moving: 2 });
  await t.rejects(read(small.slice(0, 400)), /results.json: the submission is cut off/);
  await t.rejects(
    read(small.replace('0.5', '"high"')),
    /results.json: the detection at byte \d+ .*detection_score/,
  );
  await t.rejects(read(small.replace('4,', '')), /size must be 3/);
  await t.rejects(read(small.replace('},\n   {', '},\n   ')), /detection at byte/);
});
