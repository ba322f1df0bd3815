import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { isMeshPath, readMesh } from '#dist/formats/index.js';
import { triangulatePolygon } from '#dist/formats/mesh/triangulate.js';
import { listFiles } from '#dist/storage/index.js';
import { needsSamples, samplePath, scratchFolder } from '../support/environment.js';
import { cases, seeded } from '../support/random.js';

const folder = scratchFolder(t);
const meshAt = async (path) => readMesh((await listFiles(path))[0]);

function meshOf(name, contents) {
  writeFileSync(join(folder, name), contents);
  return meshAt(join(folder, name));
}

/** The area and the signed volume. */
function measure({ vertices, faces }) {
  let [area, volume] = [0, 0];
  for (let i = 0; i < faces.length; i += 3) {
    const [a, b, c] = [0, 1, 2].map((k) => [...vertices.subarray(3 * faces[i + k], 3 * faces[i + k] + 3)]);
    const [u, v] = [b, c].map((point) => point.map((value, k) => value - a[k]));
    const normal = [0, 1, 2].map((k) => u[(k + 1) % 3] * v[(k + 2) % 3] - u[(k + 2) % 3] * v[(k + 1) % 3]);
    area += Math.hypot(...normal) / 2;
    volume += normal[0] * a[0] + normal[1] * a[1] + normal[2] * a[2];
  }
  return { area, volume: volume / 6 };
}

t.test(
  'the sample meshes have the triangles, area and volume that trimesh finds',
  needsSamples,
  async (t) => {
    for (const [name, expected] of Object.entries(
      JSON.parse(readFileSync(samplePath('meshes/expected.json'))),
    )) {
      const mesh = await meshAt(samplePath('meshes', name));
      const { area, volume } = measure(mesh);
      t.equal(mesh.faces.length / 3, expected.triangles, name);
      t.ok(Math.abs(area / expected.area - 1) < 1e-6, `${name}: area`);
      if (expected.closed) t.ok(Math.abs(Math.abs(volume) / expected.volume - 1) < 1e-6, `${name}: volume`);
    }
  },
);

// A prism on an L, begun at a corner from which a fan would leave the L.
const outline = [[2, 1], [1, 1], [1, 2], [0, 2], [0, 0], [2, 0]]; // prettier-ignore
const points = [0, 1].flatMap((z) => outline.map(([x, y]) => [x, y, z]));
const sides = outline.map((_, i) => [i, (i + 1) % 6, 6 + ((i + 1) % 6), 6 + i]);
const polygons = [[5, 4, 3, 2, 1, 0], [6, 7, 8, 9, 10, 11], ...sides];
const lines = (rows) => rows.map((row) => `${row.join(' ')}\n`).join('');
const counted = polygons.map((corners) => [corners.length, ...corners]);
const plyHeader = (format) =>
  `ply\nformat ${format} 1.0\nelement vertex 12\nproperty float x\nproperty float y\nproperty float z\n` +
  'element face 8\nproperty list int int vertex_indices\nend_header\n';
const bigEndian = (Type, values) => Buffer.from(Type.from(values.flat()).buffer).swap32();
const obj = lines([...points.map((p) => ['v', ...p]), ...polygons.map((f) => ['f', ...f.map((i) => i + 1)])]);
const off = `OFF\n12 8 0\n${lines(points)}${lines(counted)}`;
const facet = (face) =>
  `facet normal 0 0 0\nouter loop\n${lines(face.map((i) => ['vertex', ...points[i]]))}endloop\nendfacet\n`;

const PRISMS = {
  'text.ply': plyHeader('ascii') + lines(points) + lines(counted),
  'big.ply': Buffer.concat([
    Buffer.from(plyHeader('binary_big_endian')),
    bigEndian(Float32Array, points),
    bigEndian(Int32Array, counted),
  ]),
  'plain.obj': obj,
  'untidy.OBJ': Buffer.from(
    `\ufeff# made by hand\r\n${obj.replace(/f 7 8 /, 'f -6/1/1 8//2 \\\n').replaceAll('\n', '\r\n')}`,
    'utf16le',
  ),
  'plain.off': off,
  'modelnet.off': off.replace('OFF\n', 'OFF'),
  'binary.off': Buffer.concat([
    Buffer.from('OFF BINARY\n'),
    bigEndian(Int32Array, [12, 8, 0]),
    bigEndian(Float32Array, points),
    bigEndian(
      Int32Array,
      counted.map((face) => [...face, 0]),
    ),
  ]),
  'text.stl': `solid an L\n${polygons.map(facet).join('')}endsolid\n`,
};

t.test('a prism with concave faces reads the same from every format', async (t) => {
  for (const [name, contents] of Object.entries(PRISMS)) {
    t.ok(isMeshPath(name));
    t.same(measure(await meshOf(name, contents)), { area: 14, volume: 3 }, name);
  }
  t.notOk(isMeshPath('boxes.parquet'));
});

t.test('triangles cover a random simple polygon exactly, and keep its edges', async (t) => {
  for (let seed = 0; seed < cases(300, 5000); seed++) {
    const random = seeded(seed);
    // A skyline on whole numbers is concave, and has repeated corners and corners in a line.
    const heights = Array.from({ length: 1 + random.int(8) }, () => 1 + random.int(3));
    let ring = [[heights.length, 0], [0, 0], ...heights.flatMap((h, x) => [[x, h], [x + 1, h]])]; // prettier-ignore
    if (random.chance(0.5)) ring = ring.reverse();
    ring.push(...ring.splice(0, random.int(ring.length)));
    const axis = random.int(3);
    const vertices = Float64Array.from(ring.flatMap((point) => point.toSpliced(axis, 0, 7)));
    const faces = [];
    assert.ok(triangulatePolygon(vertices, [...ring.keys()], faces), `seed ${seed}`);
    assert.equal(faces.length, 3 * (ring.length - 2), `seed ${seed}`);
    assert.equal(
      measure({ vertices, faces }).area,
      heights.reduce((sum, h) => sum + h),
      `seed ${seed}`,
    );
  }
  t.pass();
});

t.test('a bad mesh is refused with its file and place', async (t) => {
  await t.rejects(meshOf('a.obj', `${obj}f 1 2 99\n`), /a\.obj, line 21: the face names a vertex/);
  await t.rejects(meshOf('b.obj', 'v 0 0 0\nv 1 one 0\n'), /b\.obj, line 2: the coordinate "one"/);
  await t.rejects(
    meshOf('c.obj', 'v 0 0 0\nv 3 3 0\nv 3 0 0\nv 0 1 0\nf 1 2 3 4\n'),
    /line 5: the face crosses itself/,
  );
  await t.rejects(
    meshOf('d.off', off.slice(0, -10)),
    /declares 12 vertices and 8 faces but the file holds 12 and 7|line 22/,
  );
  await t.rejects(
    meshOf('e.ply', PRISMS['big.ply'].subarray(0, -1)),
    /declares 8 face elements but the file holds 7/,
  );
  await t.rejects(
    meshOf('f.stl', Buffer.alloc(134).fill(0xff, 80, 83)),
    /declares 16777215 triangles but the file holds 1/,
  );
  await t.rejects(meshOf('g.obj', 'v 0 0 0\n'), /has no faces/);
});
