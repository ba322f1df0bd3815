// Every mutated file gives rows, or a format error that a check raised on purpose.
import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import t from 'tap';
import * as c from '#dist/columnar/index.js';
import { isMeshPath, readMesh } from '#dist/formats/index.js';
import { listFiles } from '#dist/storage/index.js';
import { e57File, sealPages } from '../support/e57.js';
import { writeRows } from '../support/formats.js';
import { cases, seeded } from '../support/random.js';
import { readAll, scratchFiles } from '../support/text-files.js';

const { at } = scratchFiles(t);
const TOKENS = ['\n', '\r', ' ', ',', ';', '"', '#', '-', '.', '0', '\\', '{', '}', '[', ']', '<', '\0', '4294967295', '99999999999999999999', 'nan', 'null']; // prettier-ignore

function mutated(original, random) {
  let bytes = Buffer.from(original);
  for (let edits = 1 + random.int(3); edits > 0; edits--) {
    const place = random.int(bytes.length);
    const splice = (removed, added) =>
      Buffer.concat([bytes.subarray(0, place), Buffer.from(added), bytes.subarray(place + removed)]);
    const token = random.pick(TOKENS);
    const edit = random.int(10);
    if (edit < 3) bytes[place] = random.int(256);
    else if (edit < 6) bytes.write(token, place);
    else if (edit < 8) bytes = splice(0, token);
    else bytes = splice(edit < 9 ? 1 + random.int(20) : bytes.length, '');
  }
  return bytes;
}

async function written(name, schema, storage) {
  const rows = Array.from({ length: 12 }, (_, i) => ({
    x: i + 1.5,
    y: -i,
    z: 3,
    n: [i, 2],
    s: `a, "${i}"`,
    t: BigInt(i),
  }));
  await writeRows(at(name), schema, rows, { storage, overwrite: true });
  return [name, readFileSync(at(name))];
}

const xyz = ['x', 'y', 'z'].map((name) => ({ name, type: c.FLOAT32 }));
const all = [
  ...xyz,
  { name: 'n', type: c.listOf(c.INT16) },
  { name: 's', type: c.STRING },
  { name: 't', type: c.TIMESTAMP },
];
const axes = ['X', 'Y', 'Z'].map((axis) => ({
  name: `cartesian${axis}`,
  values: [1, 2, 3],
  minimum: -5n,
  maximum: 900n,
  scale: 0.1,
}));
const npyHeader = "{'descr': [('x', '<f4'), ('n', '<u2', (2,))], 'fortran_order': False, 'shape': (3,), }\n";
const corners = '0 0 0\n1 0 0\n1 1 0\n0 1 0\n';
const seeds = [
  ...(await Promise.all(
    ['csv', 'json', 'jsonl', 'xyz', 'pts'].map((extension) => written(`a.${extension}`, all)),
  )),
  ...(await Promise.all(['text', 'binary'].map((storage) => written(`${storage}.ply`, all, storage)))),
  ...(await Promise.all(
    ['text', 'binary', 'compressed'].map((storage) => written(`${storage}.pcd`, all, storage)),
  )),
  await written('fixed.ply', xyz, 'big-endian'),
  [
    'european.csv',
    Buffer.from('\ufeffTitle\r\n# note\r\nx;y;z\r\nm;m;m\r\n1,5;2;3\r\n4;5,25;6\r\n', 'utf16le'),
  ],
  ['a.csv.gz', gzipSync('x,y\n1,2\n3,4\n')],
  [
    'a.e57',
    e57File([
      {
        fields: [...axes, { name: 'intensity', values: [1, 2, 3] }],
        xml: '<pose><rotation><w>1</w></rotation></pose>',
      },
    ]),
  ],
  [
    'a.npy',
    Buffer.from(
      `\x93NUMPY\x01\0${String.fromCharCode(npyHeader.length)}\0${npyHeader}${'abcdefgh'.repeat(3)}`,
      'latin1',
    ),
  ],
  ['a.bin', Buffer.from(Float32Array.of(5, 6, 7, 0.5, 8, 9, 1, 0.25).buffer)],
  ['mesh.obj', `${corners.replace(/^(?=.)/gm, 'v ')}f 1/1 2 3 -1\n`],
  ['mesh.off', `OFF\n4 1 0\n${corners}4 0 1 2 3\n`],
  [
    'mesh.stl',
    `solid\nfacet\nouter loop\n${corners.replace(/^(?=.)/gm, 'vertex ')}endloop\nendfacet\nendsolid\n`,
  ],
  ['mesh-binary.stl', Buffer.alloc(134).fill(1, 80, 81)],
  [
    'mesh.ply',
    `ply\nformat ascii 1.0\nelement vertex 4\n${xyz.map(({ name }) => `property float ${name}\n`).join('')}element face 1\nproperty list uchar int vertex_indices\nend_header\n${corners}4 0 1 2 3\n`,
  ],
];

for (const [name, original] of seeds) {
  t.test(`mutations of ${name}`, async (t) => {
    const path = at(name);
    const read = async (options) =>
      name.startsWith('mesh') && isMeshPath(name)
        ? readMesh((await listFiles(path))[0])
        : readAll(path, options);
    writeFileSync(path, original);
    await t.resolves(read());
    for (let seed = 0; seed < cases(60, 1000); seed++) {
      const random = seeded(seed);
      const bytes = mutated(original, random);
      // With sound checksums, the damage reaches the parser.
      writeFileSync(path, name.endsWith('e57') ? sealPages(bytes) : bytes);
      await read({ allowTruncated: random.chance(0.5) }).catch((error) => {
        assert.ok(
          error.name === 'FormatError' && !error.cause && error.message.includes(name),
          `seed ${seed}: ${(error.cause ?? error).stack}`,
        );
      });
    }
  });
}
