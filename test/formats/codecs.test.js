import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { codecKernel, decompressor } from '#dist/formats/codecs/index.js';
import { HeapBlock } from '#dist/wasm/index.js';
import { needsPeers, python, scratchFolder } from '../support/environment.js';
import { seeded } from '../support/random.js';

const [source, target, table] = [new HeapBlock(), new HeapBlock(), new HeapBlock()];

function onHeap(bytes) {
  const view = source.reserve(bytes.length);
  view.set(bytes);
  return view;
}

/** Noise, with repeats of every period and length. Seed 0 is noise alone, over more than one of Snappy's blocks. */
function sampleBytes(seed) {
  const random = seeded(seed);
  const bytes = Buffer.alloc(seed < 2 ? 140_000 : random.pick([1, 20, 3000]));
  for (let at = 0; at < bytes.length;) {
    const distance = seed > 0 && random.chance(0.5) ? 1 + random.int(random.pick([9, 5000])) : Infinity;
    for (let left = random.int(random.pick([12, 400])); left > 0 && at < bytes.length; left--, at++) {
      bytes[at] = distance <= at ? bytes[at - distance] : random.int(256);
    }
  }
  return bytes;
}

t.test('each codec agrees with pyarrow’s, and refuses cut-off data', needsPeers, async (t) => {
  const samples = Array.from({ length: 12 }, (_, seed) => sampleBytes(seed));
  const ours = samples.map((bytes) => {
    const to = target.reserve(2 * bytes.length + 32);
    const size = codecKernel().snappyCompress(
      onHeap(bytes).byteOffset,
      bytes.length,
      to.byteOffset,
      table.reserve(1 << 15).byteOffset,
    );
    return Buffer.from(to.subarray(0, size)).toString('hex');
  });
  const folder = scratchFolder(t);
  writeFileSync(join(folder, 'ours'), JSON.stringify(ours.map((hex, i) => [hex, samples[i].length])));
  const theirs = python(
    `import json, sys, pyarrow as pa
plain = [pa.decompress(bytes.fromhex(data), size, 'snappy') for data, size in json.load(open(sys.argv[1]))]
names = {'snappy': 'snappy', 'lz4-raw': 'lz4_raw', 'lz4-frame': 'lz4', 'zstd': 'zstd', 'gzip': 'gzip', 'brotli': 'brotli'}
print(json.dumps({ours: [pa.compress(data, name, asbytes=True).hex() for data in plain] for ours, name in names.items()}))`,
    join(folder, 'ours'),
  );
  for (const [codec, packed] of Object.entries(theirs)) {
    const decompress = await decompressor(codec);
    for (const [seed, bytes] of samples.entries()) {
      const stored = Buffer.from(packed[seed], 'hex');
      assert.ok(bytes.equals(decompress(onHeap(stored), bytes.length, target)), `${codec}, seed ${seed}`);
      assert.throws(() => decompress(onHeap(stored.subarray(0, -1)), bytes.length, target));
      assert.throws(() => decompress(onHeap(stored), bytes.length + 1, target));
      assert.throws(() => decompress(onHeap(stored), 2 ** 31 - 1, target), /claim to hold/);
    }
    t.pass(codec);
  }
});

t.test('the checksum of LZ4 frames is xxHash32', async (t) => {
  const hash = (text) =>
    (codecKernel().xxHash32(onHeap(Buffer.from(text)).byteOffset, text.length) >>> 0).toString(16);
  t.same(['', 'abc', 'Nobody inspects the spammish repetition'].map(hash), [
    '2cc5d05',
    '32d153ff',
    'e2293b2f',
  ]);
});
