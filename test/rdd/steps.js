// Partition functions for the engine's tests, and helpers that build jobs from them. Packets hold JSON.
import { appendFileSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { FormatError } from '#dist/errors.js';
import { readWholeFile } from '#dist/storage/index.js';

export const encode = (value) => Buffer.from(JSON.stringify(value));
export const decode = (packet) => JSON.parse(Buffer.from(packet).toString());
export const step = (name, params, rest) => ({
  name,
  fn: { module: import.meta.url, name, params },
  ...rest,
});

export async function collect(engine, dataset, options) {
  const values = [];
  for await (const { packet } of engine.run(dataset, options)) values.push(decode(packet));
  return values;
}

/** The numbers from 0, `each` to a partition. */
export const numbers = (engine, partitions, each) =>
  engine.source(
    Array.from({ length: partitions }, (_, index) => [index * each, (index + 1) * each]),
    step('range'),
  );

export const through = (engine, parent, name, params, rest) =>
  engine.transform([parent], step(name, params, rest));

export const shuffled = (engine, parent, reducers) =>
  engine.readShuffle(engine.shuffle(through(engine, parent, 'route', { reducers }), reducers));

/** What `shuffled` makes of a list of numbers. */
export const inShuffledOrder = (values, reducers) =>
  values.toSorted((a, b) => (a % reducers) - (b % reducers));

export const upTo = (count) => Array.from({ length: count }, (_, index) => index);

export const logged = (path) =>
  existsSync(path) ? readFileSync(path, 'utf8').split('\n').slice(0, -1).map(JSON.parse) : [];

/** Waits for a condition, and gives its value. */
export async function until(condition, seconds = 30) {
  for (const end = Date.now() + 1000 * seconds; Date.now() < end; await sleep(20)) {
    const value = await condition();
    if (value) return value;
  }
  throw new Error(`Still not so after ${seconds} s: ${condition}`);
}

export async function* expectEqual(expected, [splits]) {
  for await (const split of splits)
    yield encode(
      isDeepStrictEqual(split, expected) && Object.is(split.zero, -0) && split.array instanceof Float64Array,
    );
}

export async function* discard(_, [input]) {
  for await (const packet of input) if (packet.length === 0) yield packet;
}

export async function* range(_, [splits]) {
  for await (const [from, to] of splits) for (let value = from; value < to; value++) yield encode(value);
}

export async function* add({ amount }, [input]) {
  for await (const packet of input) yield encode(decode(packet) + amount);
}

export async function* zip(_, [left, right]) {
  const others = right[Symbol.asyncIterator]();
  for await (const packet of left) yield encode([decode(packet), decode((await others.next()).value)]);
}

export async function* route({ reducers }, [input]) {
  for await (const packet of input) yield { reducer: decode(packet) % reducers, packet };
}

export async function* routeAtRandom({ reducers }, [input]) {
  for await (const packet of input) yield { reducer: Math.floor(Math.random() * reducers), packet };
}

/** Pads each value with spaces, which JSON ignores. */
export async function* pad({ bytes }, [input]) {
  for await (const packet of input) {
    const padded = Buffer.alloc(bytes, ' ');
    padded.set(packet);
    yield padded;
  }
}

/** Logs that the partition is being computed, and where; with `each`, logs every packet. */
export async function* log({ path, each }, [input], { partition }) {
  const note = () => appendFileSync(path, `${JSON.stringify({ partition, pid: process.pid })}\n`);
  if (!each) note();
  for await (const packet of input) {
    if (each) note();
    yield packet;
  }
}

export async function* delay({ ms, spin, only }, [input], task) {
  if (only === undefined || only === task.partition) {
    if (!spin) await sleep(ms);
    for (const end = Date.now() + ms; spin && Date.now() < end;);
  }
  yield* input;
}

/** Waits until a file exists. */
export async function* gate({ path, only }, [input], task) {
  while ((only?.includes(task.partition) ?? true) && !existsSync(path)) {
    task.checkCancelled();
    await sleep(10);
  }
  yield* input;
}

export async function* tally({ accumulator } = {}, [input], task) {
  for await (const packet of input) {
    task.count('packets', 1);
    if (accumulator) task.accumulate(accumulator, packet);
    yield packet;
  }
}

const MISHAPS = {
  throw() {
    throw Object.assign(new TypeError('no such luck'), { code: 'E_LUCK' });
  },
  format() {
    throw new FormatError('BAD_MAGIC', 'a.las: not a LAS file.', { offset: 4n });
  },
  exit: () => process.exit(3),

  spin() {
    for (;;);
  },
  hoard() {
    for (const hoard = []; ;) hoard.push(new Array(1e5).fill(0.5));
  },
};

/** Has a mishap in one partition, after so many packets; with `once`, only if that file is not there yet. */
export async function* mishap({ kind, partition, after = 0, once }, [input], task) {
  task.setInputFile(`part-${task.partition}.txt`);
  let passed = 0;
  for await (const packet of input) {
    if (task.partition === partition && passed++ === after && !(once && existsSync(once))) {
      if (once) writeFileSync(once, '');
      if (after > 0) await sleep(100);
      await MISHAPS[kind]();
    }
    yield packet;
  }
}

export async function* jitter(_, [input]) {
  for await (const packet of input) yield encode(decode(packet) + Math.random());
}

let built = 0;
let disposed = 0;

export async function* lookUp({ id }, [input], task) {
  const build = async () => (built++, (await task.broadcast(id)).map(decode));
  const table = await task.derived(id, 'table', build, () => disposed++);
  for await (const packet of input) yield encode({ value: table[decode(packet)], built, disposed });
}

export async function* chatter(_, [input], task) {
  console.log('hello from', task.partition);
  console.error('trouble');
  task.warn('mind the gap');
  yield* input;
}

export async function* useMemory({ bytes }, [input], task) {
  const fits = task.reserve().tryResize(bytes);
  const spill = task.spillFile();
  const indices = [];
  for await (const packet of input) indices.push(spill.append(packet));
  yield encode({ fits, values: indices.reverse().map((index) => decode(spill.read(index))) });
}

/** A split is a file's entry, or that as JSON. */
export async function* readNumbers(_, [splits]) {
  for await (const split of splits) {
    const text = Buffer.from(
      await readWholeFile(typeof split === 'string' ? JSON.parse(split) : split),
    ).toString();
    for (const line of text.split('\n')) yield encode(Number(line));
  }
}

/** Gives the times between which it held the memory. */
export async function* holdMemory({ bytes, ms }, _, task) {
  task.reserve().resize(bytes);
  const start = Date.now();
  await sleep(ms);
  yield encode([start, Date.now()]);
}

export async function* nothing() {}
