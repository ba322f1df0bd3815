import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { cpSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { Socket } from 'node:net';
import path, { basename, join } from 'node:path';
import { promisify } from 'node:util';
import Flatbush from 'flatbush';
import * as predicates from 'robust-predicates';
import t from 'tap';
import { ROOT, scratchFolder } from '../../support/environment.js';
import { session } from '../../support/session.js';

const pf = await session(t, { threads: 1 });
const inTask = (fn) => pf.parallelize([3]).map(fn).first();
const same = async (fn) => assert.deepEqual(await inTask(fn), fn(3));

await t.test('values are copied when the transformation is called', async (t) => {
  let offset = 1;
  const table = { weights: Float32Array.of(1, 2), names: new Set(['a']) };
  const rdd = pf.parallelize([1]).map((n) => [n + offset, table]);
  offset = 2;
  t.strictSame(await rdd.first(), [2, table]);
  const seen = [];
  t.same(
    await pf
      .range(3)
      .map((n) => seen.push(n))
      .collect(),
    [1, 1, 1],
    'no task sees the changes of another',
  );
});

await t.test('what was one object or one buffer stays one', async () => {
  const boxes = [{ id: 1 }, { id: 2 }];
  const labels = new Map(boxes.map((box) => [box, `box ${box.id}`]));
  const [first] = boxes;
  await same(() => [boxes.map((box) => labels.get(box)), boxes.indexOf(first)]);
  const float = new Float32Array(2);
  const views = { words: new Uint32Array(float.buffer, 4), bytes: Buffer.from(float.buffer) };
  await same((n) => ((float[1] = n), [views.words[0], views.bytes[7]]));
  const [other, whole] = [new Uint8Array(4), new ArrayBuffer(2)];
  const [view, part] = [new DataView(other.buffer), new Uint8Array(whole, 1)];
  await same((n) => (view.setUint8(2, n), (part[0] = n), [other[2], new Uint8Array(whole)[1]]));
});

await t.test('everyday native objects are made anew', async () => {
  const [encoder, decoder, url] = [new TextEncoder(), new TextDecoder('utf-16le'), new URL('file:///a/b')];
  await same((n) => [decoder.decode(encoder.encode(`${n}0`)), url.pathname]);
  const doubled = promisify((n, done) => done(null, 2 * n));
  assert.equal(
    await pf
      .parallelize([3])
      .mapPartitions(async ([n]) => [await doubled(n)])
      .first(),
    6,
  );
});

await t.test('what was done to a class after its definition travels too', async () => {
  function Base(n) {
    Object.defineProperty(this, 'n', { value: n });
  }
  Object.defineProperty(Base.prototype, 'twice', {
    get() {
      return 2 * this.n;
    },
  });
  function Derived(n) {
    Base.call(this, n);
  }
  Object.setPrototypeOf(Derived.prototype, Base.prototype);
  class Patched {
    answer() {
      return 1;
    }
  }
  Patched.prototype.answer = () => 2;
  const made = new Derived(5);
  await same((n) => [new Derived(n).twice, made.twice, new Patched().answer()]);
});

await t.test('what would silently differ in a task is refused', async (t) => {
  class Settings {
    static #scale = 1;
    static scale = (scale) => (Settings.#scale = scale ?? Settings.#scale);
  }
  t.throws(() => inTask(() => Settings.scale()), /the static `#scale`/);
  t.throws(() => inTask(() => process.argv[2]), /`process.argv` is different in a task/);
  await t.rejects(
    pf
      .range(1)
      .filter(() => Promise.resolve(false))
      .count(),
    /cannot wait for a promise/,
  );
});

await t.test('functions, classes and their instances travel', async () => {
  const factorial = (n) => (n < 2 ? 1 : n * factorial(n - 1));
  const times = (by) => (n) => n * by;
  const tools = {
    base: 5,
    steps: new Map([['a', [times(2), times(7)]]]),
    shift(n) {
      return n + this.base;
    },
    *each() {
      yield tools.base;
    },
  };
  tools.self = tools;
  const make = (n) => new Square(n);
  class Shape {
    static made = 0;
    describe() {
      return `${this.constructor.name} ${this.area} ${make(1).area}`;
    }
  }
  class Square extends Shape {
    constructor(side) {
      super();
      this.side = side;
    }
    get area() {
      return this.side ** 2;
    }
  }
  function Old(n) {
    this.n = n;
  }
  Old.prototype.next = function () {
    return this.n + 1;
  };
  Shape.made = 4;
  const [square, shift] = [new Square(4), tools.shift.bind(tools, 1)];
  await same(factorial);
  await same((n) => [
    tools.self.shift(n),
    [...tools.each()],
    tools.steps.get('a').map((step) => step(n)),
    shift(),
  ]);
  await same((n) => [square.describe(), make(n).describe(), Shape.made, new Old(n).next(), typeof window]);
});

await t.test("Node's modules and installed packages are imported by the task", async (t) => {
  const require = createRequire(import.meta.url);
  const { isDynamicPattern } = require('fast-glob');
  const { orient2d } = await import('robust-predicates');
  const { hypot } = Math;
  const { argv } = process;
  await same(() => argv);
  await same((n) => [
    basename('/a/b'),
    path.posix.join('a', 'b'),
    hypot(n, 4),
    Buffer.from('a'),
    require('node:os').EOL,
  ]);
  await same((n) => [
    new Flatbush(n).numItems,
    predicates.incircle(0, 0, 1, 0, 0, 1, n, n),
    orient2d(0, 0, 1, 0, 0, n),
    isDynamicPattern('*'),
  ]);
  t.same(
    await pf
      .range(1)
      .mapPartitions(async () => [(await import('node:path')).sep])
      .collect(),
    [path.sep],
  );
});

await t.test('what cannot travel fails at once, by name', async (t) => {
  const [rdd, frame, socket, weak, tag] = [
    pf.range(1),
    pf.createDataFrame([{ a: 1 }]),
    new Socket(),
    new WeakMap(),
    Symbol('tag'),
  ];
  const settings = { limit: 1, links: [socket] };
  const helper = () => settings;
  let total = 0;
  class Job {
    #secret = 1;
    reader = () => this.#secret;
  }
  const job = new Job();
  const refused = [
    [() => pf.range(1), '`pf` is a session'],
    [() => rdd.count(), '`rdd` is an RDD'],
    [() => frame, '`frame` is a DataFrame'],
    [() => helper(), '`settings.links[0]` (used by `helper`) is an instance of Socket'],
    [() => weak, '`weak` is an instance of WeakMap'],
    [() => tag, '`tag` is a symbol'],
    [(n) => (total += n), '`total` is assigned to'],
    [() => job, '`job` is an instance of Job'],
    [job.reader, 'it uses `this`'],
    [() => import.meta.url, 'it uses `import.meta`'],
    [new Function('return missing'), '`missing` is not defined'],
  ];
  for (const [fn, message] of refused) t.throws(() => rdd.map(fn), { code: 'CANNOT_TRAVEL', message });
  const foreign = (await session(t)).broadcast(1);
  t.throws(() => rdd.map(() => foreign.value), { message: 'of another session' });
});

for (const [type, threads] of [
  ['module', 1],
  ['commonjs', 1],
  ['module', 0],
]) {
  await t.test(`under tsx, as ${type}, on ${threads} threads`, async (t) => {
    const folder = scratchFolder(t);
    cpSync(join(import.meta.dirname, 'programs'), folder, { recursive: true });
    writeFileSync(join(folder, 'package.json'), JSON.stringify({ type }));
    mkdirSync(join(folder, 'node_modules'));
    symlinkSync(ROOT, join(folder, 'node_modules/pointframe'));
    for (const name of ['fast-glob', 'robust-predicates', 'tsx'])
      symlinkSync(join(ROOT, 'node_modules', name), join(folder, 'node_modules', name));
    const options = { cwd: folder, env: { PATH: process.env.PATH } };
    const { stdout, stderr } = await promisify(execFile)(
      process.execPath,
      ['--import', 'tsx', 'main.ts', threads],
      options,
    );
    const { results, stack } = JSON.parse(stdout);
    t.same([results, stderr], [[107, true, 'A', '\n', 'b', true, -1], '']);
    t.match(stack, /RangeError: X,X\/\n.*fail .*helpers\.ts:14:11\)\n.*main\.ts:27:/);
  });
}

await t.test('the parsers and the inspector load only when a function is copied', async (t) => {
  const program = `import { createRequire } from 'node:module'; import { connect } from 'pointframe';
    const loaded = () => [...process.moduleLoadList, ...Object.keys(createRequire(import.meta.url).cache)]
      .filter((name) => /^NativeModule inspector$|node_modules.(acorn|eslint-scope).dist/.test(name)).length;
    const pf = await connect({ threads: 0 });
    await pf.createDataFrame([{ a: 1 }]).filter('a > 0').count();
    const before = loaded();
    pf.range(1).map((n) => n);
    console.log(before, loaded());`;
  // The test runner adds a loader to every child's environment, and that loads the inspector.
  const args = ['-u', 'NODE_OPTIONS', process.execPath, '--input-type=module', '-e', program];
  t.equal((await promisify(execFile)('env', args, { cwd: ROOT })).stdout, '0 3\n');
});
