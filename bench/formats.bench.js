// Reading LAS and LAZ beside laspy, and how reading and converting scale. `--quick` uses an eighth of the data.
import assert from 'node:assert/strict';
import { linkSync, mkdirSync, mkdtempSync, readdirSync, rmSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { parseArgs } from 'node:util';
import { connect } from 'pointframe';
import {
  digest,
  measure,
  printTable,
  printTargets,
  requireEqualChecksums,
  runOurs,
} from './support/measure.js';
import { dataSet, runPeer } from './support/peers.js';

const THREADS = 2;
const ORIGIN = [650_000, 6_860_000, 0];
const AXES = ['x', 'y', 'z'];
const SCALE = 0.01;

/** The count of each class and the sums of x, y and z. With `everyField`, the other columns' greatest values too. */
async function totals(pf, path, { everyField, origin = [0, 0, 0] }) {
  const points = await pf.read(path);
  const others = everyField
    ? points.columns.filter((name) => ![...AXES, 'classification'].includes(name))
    : [];
  const sums = AXES.map((axis, i) => [axis, origin[i] ? `sum(${axis} - ${origin[i]})` : `sum(${axis})`]);
  const results = [['n', 'count(*)'], ...sums, ...others.map((name) => [name, `max(${name})`])];
  const classes = await points.groupBy('classification').agg(Object.fromEntries(results)).collect();
  return classes.sort((a, b) => a.classification - b.classification);
}

/** That of decode.py. Sums are exact to a step of the scale only about the survey's origin, so they are taken again. */
async function checksumOf(timed, pf, path) {
  const exact = await totals(pf, path, { origin: ORIGIN });
  const sums = AXES.map((axis, i) =>
    exact.reduce((sum, row, at) => {
      assert.ok(
        Math.abs((row[axis] + row.n * ORIGIN[i]) / timed[at][axis] - 1) < 1e-10,
        'the timed sums differ',
      );
      return sum + Math.round(row[axis] / SCALE);
    }, 0),
  );
  return digest(
    [...timed.map(({ classification, n }) => [classification, n]), sums].map((row) => `${row}\n`).join(''),
  );
}

/** What runs in a process of its own, and how often. */
const JOBS = {
  decode: {
    runs: 4,
    run: (pf, path, query) => totals(pf, path, { everyField: query === 'laz' }),
    checksumOf,
  },
  open: { runs: 3, run: async (pf, path) => (await pf.read(path)).count() },
  convert: { runs: 1, run: async (pf, path, output) => (await (await pf.read(path)).write(output)).rows },
};

const ours = (...args) => runOurs(import.meta.filename, args);

/** A folder with `copies` links to each of `paths`. */
function linked(folder, paths, copies = 1) {
  mkdirSync(folder, { recursive: true });
  for (let copy = 0; copy < copies; copy++) {
    paths.forEach((path, i) => linkSync(path, join(folder, `${copy}-${i}${path.slice(-4)}`)));
  }
  return folder;
}

function againstLaspy(folders) {
  const names = { las: 'LAS', 'laz-xyzc': 'LAZ, position and class', laz: 'LAZ, every field' };
  const atLeast = { las: 0.8, 'laz-xyzc': 1.5, laz: 1 };
  const results = Object.keys(names).map((query) => {
    const folder = folders[query.slice(0, 3)];
    const laspy = runPeer('decode.py', [
      '--engine',
      'laspy',
      '--data',
      folder,
      '--query',
      query,
      '--threads',
      THREADS,
    ]);
    const pointframe = ours('decode', folder, query);
    requireEqualChecksums({ laspy, pointframe });
    return { query, laspy, pointframe };
  });
  printTable(
    ['Reading', 'pointframe (s)', 'laspy with lazrs (s)'],
    results.map(({ query, pointframe, laspy }) => [names[query], pointframe.seconds, laspy.seconds]),
  );
  return results.map(({ query, laspy, pointframe }) => ({
    name: `${names[query]}: speed against laspy`,
    value: laspy.seconds / pointframe.seconds,
    atLeast: atLeast[query],
  }));
}

async function convertedTiles(folder, scratch, format) {
  const converted = join(scratch, format);
  mkdirSync(converted);
  const pf = await connect({ threads: THREADS });
  for (const name of readdirSync(folder))
    await (await pf.read(join(folder, name))).write(join(converted, `${name}.${format}`));
  await pf.close();
  return converted;
}

async function oneLargeFile(folders, scratch) {
  const targets = [];
  for (const format of ['las', 'laz', 'parquet', 'arrow']) {
    const path = join(scratch, `large.${format}`);
    ours('convert', folders.las, path);
    const folder = folders[format] ?? (await convertedTiles(folders.las, scratch, format));
    const [large, tiles] = [path, folder].map((input) => ours('decode', input, 'xyzc'));
    requireEqualChecksums({ large, tiles });
    rmSync(path);
    targets.push({
      name: `${format}: time for one large file against tiles`,
      value: large.seconds / tiles.seconds,
      atMost: 1.15,
    });
  }
  return targets;
}

async function manyTiles(tile, scratch, count) {
  const small = join(scratch, 'small.laz');
  const pf = await connect({ threads: 1 });
  await (await pf.read(tile)).limit(100).write(small);
  await pf.close();
  const [few, many] = [count / 10, count].map((copies) =>
    ours('open', linked(join(scratch, `small-${copies}`), [small], copies)),
  );
  printTable(
    ['Tiles', 'Opening and counting (s)'],
    [
      [count / 10, few.seconds],
      [count, many.seconds],
    ],
  );
  return {
    name: `Time for each of ${count} tiles against ${count / 10}`,
    value: many.seconds / few.seconds / 10,
    atMost: 1.2,
  };
}

function convertingMore(tiles, scratch) {
  const folders = [1, 10].map((copies) => linked(join(scratch, `times-${copies}`), tiles, copies));
  const rows = [];
  const targets = ['laz', 'parquet'].map((format) => {
    const [once, tenTimes] = folders.map((folder, i) => {
      const output = join(scratch, `converted.${format}`);
      const result = ours('convert', folder, output);
      rows.push([
        `LAS to ${format}${i ? ', ten times as much' : ''}`,
        result.checksum,
        result.seconds,
        result.peak_rss_mb,
        statSync(output).size / 1e6,
      ]);
      rmSync(output);
      return result;
    });
    return {
      name: `LAS to ${format}: memory for ten times as much`,
      value: tenTimes.peak_rss_mb / once.peak_rss_mb,
      atMost: 1.2,
    };
  });
  printTable(['Converting', 'Points', 'Seconds', 'Peak memory (MB)', 'Output (MB)'], rows);
  return targets;
}

async function suite(quick) {
  const survey = dataSet('survey');
  // Beside the data, since links cannot cross file systems.
  const scratch = mkdtempSync(join(dirname(survey), 'formats-'));
  try {
    const tilesOf = (format) =>
      readdirSync(join(survey, format))
        .sort()
        .slice(0, quick ? 2 : undefined)
        .map((name) => join(survey, format, name));
    const folders = {
      las: linked(join(scratch, 'las'), tilesOf('las')),
      laz: linked(join(scratch, 'laz'), tilesOf('laz')),
    };
    printTargets([
      ...againstLaspy(folders),
      ...(await oneLargeFile(folders, scratch)),
      await manyTiles(tilesOf('las')[0], scratch, quick ? 1000 : 10_000),
      ...convertingMore(tilesOf('las'), scratch),
    ]);
  } finally {
    rmSync(scratch, { recursive: true });
  }
}

const { values, positionals } = parseArgs({
  options: { quick: { type: 'boolean' } },
  allowPositionals: true,
});
if (positionals.length === 0) {
  await suite(values.quick);
} else {
  const [name, ...args] = positionals;
  const pf = await connect({ threads: THREADS });
  const { result, ...figures } = await measure(() => JOBS[name].run(pf, ...args), { runs: JOBS[name].runs });
  const checksum = (await JOBS[name].checksumOf?.(result, pf, ...args)) ?? result;
  await pf.close();
  console.log(JSON.stringify({ ...figures, checksum }));
}
