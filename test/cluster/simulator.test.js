import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { build } from 'esbuild';
import t from 'tap';
import { Channel } from '#dist/cluster/net/channel.js';
import { Scheduler } from '#dist/rdd/scheduler/scheduler.js';
import { ROOT, scratchFolder } from '../support/environment.js';
import { cases } from '../support/random.js';
import { simulate } from './simulator.js';

const SEEDS = cases(1000, 20_000);

await t.test(`${SEEDS} seeds give the fault-free answer and leak nothing`, async (t) => {
  const totals = {};
  for (let seed = 1; seed <= SEEDS; seed++) {
    try {
      for (const [what, count] of Object.entries(simulate(seed, { Scheduler, Channel })))
        totals[what] = (totals[what] ?? 0) + count;
    } catch (error) {
      throw new Error(`seed ${seed}: ${error.stack}`, { cause: error });
    }
  }
  const faults = [
    'crash',
    'pause',
    'lost block',
    'eviction',
    'failed task',
    'failed fetch',
    'drain',
    'master restart',
    'lost envelope',
  ];
  for (const what of [
    ...faults,
    'late message',
    'second attempt',
    'cancelled job',
    'stopped job',
    'finished job',
  ]) {
    t.ok(totals[what] > 0, `${what}: ${totals[what]}`);
  }
});

const GUARDS = [
  ['late results are ignored', 'scheduler.ts', 'this.attempts.delete(attempt.id);', ''],
  [
    "a killed attempt's output is refused",
    'scheduler.ts',
    'if (attempt.killed) {',
    'if (attempt.killed && outcome.kind !== "done") {',
  ],
  [
    "a killed attempt's blocks are dropped",
    'scheduler.ts',
    "if (outcome.kind !== 'done') return;",
    'return;',
  ],
  ['a cached partition is accepted once', 'scheduler.ts', 'cache && !cache.has(block.index)', 'cache'],
  ["a lost worker's blocks are forgotten", 'scheduler.ts', 'this.lose(blocks, blocks.indicesOn(id))', '0'],
  ['a partition counts once', 'scheduler.ts', 'if (counted[index] !== EXPECTED) return;', ''],
  ['a changed output undoes its readers', 'scheduler.ts', 'this.undoReaders(shuffle, attempt)', '0'],
  ['a message that is sent again is heard once', 'channel.ts', 'first + offset !== this.received', 'false'],
];

async function buildWithout(t, file, text, replacement) {
  const outfile = join(scratchFolder(t), 'mutant.mjs');
  function mutate({ path }) {
    const source = readFileSync(path, 'utf8');
    assert.ok(source.includes(text), 'the guard is where this test expects it');
    return { contents: source.replace(text, replacement), loader: 'ts' };
  }
  const contents = `export * from './rdd/scheduler/scheduler.js'; export * from './cluster/net/channel.js';`;
  const plugins = [
    { name: 'mutate', setup: (plugin) => plugin.onLoad({ filter: new RegExp(`${file}$`) }, mutate) },
  ];
  await build({
    stdin: { contents, resolveDir: join(ROOT, 'src') },
    bundle: true,
    format: 'esm',
    outfile,
    plugins,
  });
  return import(pathToFileURL(outfile).href);
}

for (const [guard, file, text, replacement] of GUARDS) {
  await t.test(`it notices if this guard is taken out: ${guard}`, async (t) => {
    const mutant = await buildWithout(t, file, text, replacement);
    t.throws(() => {
      for (let seed = 1; seed <= 1000; seed++) simulate(seed, mutant);
    });
  });
}
