import assert from 'node:assert/strict';
import { inspect } from 'node:util';
import t from 'tap';
import { compareKeys, decodeLists, encodeLists, encodeValue, hashKey } from '#dist/rdd/values/index.js';
import { cases, seeded } from '../../support/random.js';
import { COLUMNS, VALUES } from './samples.js';

/** Values of one shape, so that they make a column, but now and then one that breaks it. */
function generator(random, depth) {
  const kind = random.int(depth > 2 ? 4 : 8);
  const parts = kind < 4 ? [] : Array.from({ length: random.int(4) }, () => generator(random, depth + 1));
  const some = () => parts.filter(() => random.chance(0.97)).map((part) => part());
  const named = () => some().map((value, i) => [['b', 'a', '__proto__'][i], value]);
  const make = [
    () => random.int(3),
    () => random.next(),
    () => random.pick(['a', 'é', '\ud83d', '\ude00']).repeat(random.int(3)),
    () => random.pick(VALUES),
    some,
    () => Object.fromEntries(random.chance(0.97) ? named() : named().reverse()),
    () => new Map(named()),
    () => new Set(some()),
  ][kind];
  return () => (random.chance(0.02) ? random.pick(VALUES) : make());
}

const shown = (value) => inspect(value, { depth: null });

t.test('no value changes on the way, and its bytes follow from it alone', async () => {
  assert.deepEqual(decodeLists(encodeLists([VALUES, ...COLUMNS])), [VALUES, ...COLUMNS]);
  for (let seed = 0; seed < cases(500, 20_000); seed++) {
    const random = seeded(seed);
    const values = Array.from({ length: random.int(12) }, generator(random, 0));
    const bytes = encodeLists([values]);
    const [back] = decodeLists(bytes);
    assert.equal(shown(back), shown(values), `seed ${seed}`);
    assert.deepEqual(encodeLists([back]), bytes, `seed ${seed}`);
  }
});

t.test('keys have one order, with which their hashes agree', async () => {
  for (let seed = 0; seed < cases(300, 10_000); seed++) {
    const keys = Array.from({ length: 8 }, generator(seeded(seed), 1));
    const sorted = [...keys, ...decodeLists(encodeLists([keys]))[0]]
      .map((key) => ({ key }))
      .sort((a, b) => compareKeys(a.key, b.key));
    for (const [i, { key: a }] of sorted.entries()) {
      assert.ok(sorted.filter(({ key }) => compareKeys(a, key) === 0).length >= 2, `seed ${seed}`);
      for (const { key: b } of sorted.slice(i)) {
        assert.ok(compareKeys(a, b) <= 0 && compareKeys(b, a) >= 0, `seed ${seed}`);
        if (compareKeys(a, b) === 0) assert.equal(hashKey(a), hashKey(b), `seed ${seed}`);
      }
    }
  }
});

t.test('what is outside the set is refused by name', async (t) => {
  const ring = { next: [] };
  ring.next.push(ring);
  class Row extends Array {}
  const refused = [
    [{ f() {} }, 'value.f is a function'],
    [[1, Symbol('s')], 'value[1] is a symbol'],
    [new Map([[1, Promise.resolve()]]), 'value[entry 0][1] is an instance of Promise'],
    [new Row(), 'value is an instance of Row'],
    [ring, 'value.next[0] is a value that contains itself'],
  ];
  for (const [value, message] of refused)
    t.throws(() => encodeValue(value), { code: 'UNSUPPORTED_VALUE', message });
  t.throws(() => hashKey(ring), { code: 'UNSUPPORTED_VALUE' });
});
