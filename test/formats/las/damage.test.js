import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { splitBatch } from '#dist/columnar/index.js';
import { FormatError } from '#dist/errors.js';
import { openFiles } from '#dist/formats/index.js';
import { HeapBlock, heapMemory } from '#dist/wasm/index.js';
import { needsSamples, samplePath, scratchFolder } from '../../support/environment.js';
import { readBatches, writeBatches } from '../../support/formats.js';
import { cases, seeded } from '../../support/random.js';
import { readColumns, restlessPoints, samples, table } from './points.js';

const folder = scratchFolder(t);
const saved = (bytes) => {
  writeFileSync(join(folder, 'changed.laz'), bytes);
  return join(folder, 'changed.laz');
};
const changed = (bytes, change) => {
  const copy = Buffer.from(bytes);
  change(copy);
  return saved(copy);
};

async function fileOf(name, schema, batches, options) {
  await writeBatches(join(folder, name), schema, batches, {
    overwrite: true,
    scale: 1,
    offset: 0,
    ...options,
  });
  return readFileSync(join(folder, name));
}

const POINTS = 120_000;
const line = Array.from({ length: POINTS }, (_, row) => row * 3 + ((row * row) % 7));
const lineTable = table({ x: ['float64', line], y: ['float64', line], z: ['float64', line] });
const las = await fileOf('line.las', ...lineTable);
const layered = await fileOf('line.laz', ...lineTable);
const pointwise = await fileOf('line.laz', ...lineTable, { pointFormat: 0 });

t.test('a file that is cut off is an error with both counts, or is read as far as it goes', async (t) => {
  for (const [bytes, least, most] of [
    [las, 59_990, 60_000],
    [layered, 50_000, 50_000],
    [pointwise, 55_000, 65_000],
  ]) {
    const path = saved(bytes.subarray(0, bytes.length / 2));
    const { length, values, warnings } = await readColumns(path, { allowTruncated: true });
    t.ok(length >= least && length <= most, `${length} points`);
    assert.deepEqual([...values.z], line.slice(0, length));
    const message = new RegExp(
      `changed.laz: the header declares ${POINTS} points but the file holds ${length}`,
    );
    t.match(warnings, [message]);
    await t.rejects(
      openFiles(path, {}, () => {}),
      { code: 'LAS_TRUNCATED', message },
    );
  }
});

t.test('a wrong count is never believed', async (t) => {
  const counting = (bytes, points) => changed(bytes, (copy) => copy.writeBigUInt64LE(BigInt(points), 247));
  for (const bytes of [las, layered, pointwise]) {
    await t.rejects(
      openFiles(counting(bytes, 2 ** 50), {}, () => {}),
      { code: 'LAS_TRUNCATED' },
    );
    await t.rejects(readBatches(counting(bytes, POINTS + 1000)), FormatError);
  }
  t.match((await readBatches(counting(las, 10))).warnings, [
    /declares 10 points, and the file has room for 120000/,
  ]);
  await t.rejects(readBatches(counting(layered, POINTS - 1)), {
    message: /declares 119999 points but the file holds 120000/,
  });
  await t.rejects(readBatches(counting(pointwise, POINTS - 1000)), { code: 'LAZ_DAMAGED' });
});

t.test('points are found without the table of chunks, and with its offset at the end', async (t) => {
  for (const bytes of [layered, pointwise]) {
    const pointer = bytes.subarray(bytes.readUInt32LE(96)).subarray(0, 8);
    const cut = await readColumns(saved(bytes.subarray(0, Number(pointer.readBigUInt64LE()))));
    assert.deepEqual([...cut.values.x], line);
    t.match(cut.warnings, [/table of chunks is missing/]);
    const streamed = changed(Buffer.concat([bytes, pointer]), (copy) =>
      copy.writeBigInt64LE(-1n, bytes.readUInt32LE(96)),
    );
    t.has(await readColumns(streamed), { length: POINTS, warnings: { length: 0 } });
  }
});

t.test('bounds prune a file, unless they are seen to be wrong', async (t) => {
  const beyond = { ranges: { x: { min: 1e6 } } };
  t.equal((await readColumns(saved(las), beyond)).length, 0);
  const zeroed = await readColumns(
    changed(layered, (copy) => copy.fill(0, 179, 227)),
    beyond,
  );
  t.has(zeroed, { length: POINTS });
  t.match(zeroed.warnings, [/bounds do not hold the points/]);

  const strayed = changed(las, (copy) => copy.writeInt32LE(2e6, copy.readUInt32LE(96) + 30 * 777));
  t.match((await readColumns(strayed)).warnings, [/outside the bounds.*ignoreBounds/]);
  t.ok((await readColumns(strayed, { ...beyond, ignoreBounds: true })).values.x.includes(2e6));
});

t.test('a COPC hierarchy that runs in circles is passed over', needsSamples, async (t) => {
  const path = changed(readFileSync(samplePath('formats/copc/laspy/simple.copc.laz')), (copy) => {
    const root = Number(copy.readBigUInt64LE(375 + 54 + 40));
    copy.writeBigUInt64LE(BigInt(root), root + 16);
    copy.writeInt32LE(32, root + 24);
    copy.writeInt32LE(-1, root + 28);
  });
  const { length, warnings } = await readColumns(path);
  t.equal(length, 1065);
  t.match(warnings, [/hierarchy does not fit/]);
});

/** Makes every block of the heap end in a fence, and returns a function that checks those released so far. */
function fenceBlocks(t) {
  const { reserve, release } = HeapBlock.prototype;
  const fences = new Map();
  let broken = 0;
  const lift = (block) => {
    if (fences.get(block)?.some((byte) => byte !== 0xa5)) broken++;
    fences.delete(block);
  };
  HeapBlock.prototype.reserve = function (bytes) {
    lift(this);
    const view = reserve.call(this, bytes + 4096).subarray(0, bytes);
    fences.set(this, new Uint8Array(heapMemory().buffer, this.address + bytes + 64, 4096).fill(0xa5));
    return view;
  };
  HeapBlock.prototype.release = function () {
    lift(this);
    release.call(this);
  };
  t.teardown(() => Object.assign(HeapBlock.prototype, { reserve, release }));
  return () => ({ broken, held: fences.size });
}

function mutate(original, random) {
  const bytes = Buffer.from(original);
  const regions = [
    [0, 375],
    [0, bytes.readUInt32LE(96) + 120],
    [0, bytes.length],
    [bytes.length - 60, bytes.length],
  ];
  for (let left = 1 + random.int(3); left > 0; left--) {
    const [start, end] = random.pick(regions);
    const at = Math.min(start + random.int(end - start), bytes.length - 1);
    const kind = random.int(4);
    if (kind === 0) bytes[at] ^= 1 << random.int(8);
    else if (kind === 1)
      bytes.fill(random.pick([0, 255, 127]), at, Math.min(bytes.length, at + random.pick([2, 4, 8, 500])));
    else for (let i = random.int(kind === 2 ? 2 : 300); i >= 0; i--) bytes[at + i] = random.int(256);
  }
  return random.chance(0.1) ? bytes.subarray(0, random.int(bytes.length)) : bytes;
}

t.test('a mutated file gives rows or a format error, and stays within its memory', async (t) => {
  const fenced = fenceBlocks(t);
  const originals = [];
  for (const pointFormat of [0, 5, 6, 10]) {
    const [schema, [batch]] = restlessPoints(pointFormat, 600, pointFormat);
    schema[0].metadata = { crs: 'EPSG:2263+6360' };
    const lasVersion = pointFormat === 0 ? '1.2' : '1.4';
    for (const [name, tasks] of [
      ['a.las', 1],
      ['a.laz', 1],
      ['a.laz', 2],
    ]) {
      originals.push(
        await fileOf(name, schema, [...splitBatch(batch, 300)], { pointFormat, lasVersion, tasks }),
      );
    }
  }
  if (!needsSamples.skip) {
    const small = samples(['formats/las', 'formats/laz', 'formats/copc']).filter(
      ({ name }) => !name.includes('pasture'),
    );
    originals.push(...small.map(({ path }) => readFileSync(path)).filter(({ length }) => length < 70_000));
  }
  const outcomes = { rows: 0, errors: 0 };
  for (let seed = 0; seed < cases(800, 8000); seed++) {
    const random = seeded(seed);
    const path = saved(mutate(random.pick(originals), random));
    try {
      await readBatches(path, { allowTruncated: random.chance(0.5) });
      outcomes.rows++;
    } catch (error) {
      // An error with a cause is one that the reader did not foresee.
      assert.ok(
        error instanceof FormatError && !error.cause && error.message.includes(path),
        `seed ${seed}: ${(error.cause ?? error).stack}`,
      );
      outcomes.errors++;
    }
    assert.deepEqual(fenced(), { broken: 0, held: 0 }, `seed ${seed}`);
  }
  t.ok(outcomes.rows > 100 && outcomes.errors > 100, JSON.stringify(outcomes));
});
