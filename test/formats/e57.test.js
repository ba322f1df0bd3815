import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import t from 'tap';
import { concatBatches } from '#dist/columnar/index.js';
import { e57File } from '../support/e57.js';
import { readBatches } from '../support/formats.js';
import { seeded } from '../support/random.js';
import { scratchFiles } from '../support/text-files.js';

const { at, read } = scratchFiles(t);
const cartesian = (...axes) => axes.map((values, i) => ({ name: `cartesian${'XYZ'[i]}`, values }));

t.test('scans of different kinds read as one cloud, each moved by its pose', async (t) => {
  const halfTurn =
    '<pose><rotation><w/><x/><y/><z>2</z></rotation><translation><x>10</x><y>20</y><z>30</z></translation></pose>';
  const state = { name: 'cartesianInvalidState', values: [0, 2], minimum: 0n, maximum: 2n };
  const spherical = ['Range', 'Azimuth', 'Elevation'].map((name, i) => ({
    name: `spherical${name}`,
    values: [i ? 0 : 5],
  }));
  const scans = [
    {
      xml: halfTurn,
      fields: [
        ...cartesian([1, 0], [2, 0], [3, 0]),
        state,
        { name: 'intensity', values: [7, 8], minimum: 0n, maximum: 255n },
      ],
    },
    { fields: [...spherical, { name: 'intensity', values: [-3], minimum: -4n, maximum: 4n, scale: 0.5 }] },
  ];
  const { rows, schema } = await read(
    'a.e57',
    e57File(scans, '<coordinateMetadata><![CDATA[EPSG:2154]]></coordinateMetadata>'),
  );
  t.strictSame(rows, [
    { x: 9, y: 18, z: 33, cartesian_invalid_state: 0, intensity: 7, scan: 0 },
    { x: NaN, y: NaN, z: NaN, cartesian_invalid_state: 2, intensity: 8, scan: 0 },
    { x: 5, y: 0, z: 0, cartesian_invalid_state: null, intensity: -1.5, scan: 1 },
  ]);
  t.equal(schema[0].metadata.crs, 'EPSG:2154');
});

t.test('integers of every width are unpacked', async (t) => {
  const random = seeded(1);
  const word = () => BigInt(random.int(2 ** 32));
  const fields = Array.from({ length: 65 }, (_, bits) => {
    const minimum = -(2n ** BigInt(bits) / 2n);
    const values = Array.from({ length: 50 }, () => minimum + BigInt.asUintN(bits, (word() << 32n) | word()));
    return { name: `f${bits}`, values, minimum, maximum: minimum + 2n ** BigInt(bits) - 1n };
  });
  const zeros = new Array(50).fill(0);
  const { rows } = await read('a.e57', e57File([{ fields: [...cartesian(zeros, zeros, zeros), ...fields] }]));
  for (const { name, values } of fields)
    t.strictSame(
      rows.map((row) => BigInt(row[name])),
      values,
      name,
    );
});

t.test('a large scan is sliced between packets, in the middle of values', async (t) => {
  const x = Float64Array.from({ length: 700_000 }, (_, i) => i);
  const rowIndex = { name: 'rowIndex', values: Uint8Array.from(x, (i) => i % 7), minimum: 0n, maximum: 6n };
  writeFileSync(at('big.e57'), e57File([{ fields: [...cartesian(x, x, x), rowIndex] }]));
  const { source, schema, batches } = await readBatches(at('big.e57'), { select: ['z', 'row_index'] });
  t.equal(source.files[0].summary.slices.length, 2);
  const { columns } = concatBatches(
    schema.map((field) => field.type),
    batches,
  );
  assert.deepEqual(
    columns.map((column) => column.values),
    [x, rowIndex.values],
  );
});

t.test('damage is found', async (t) => {
  const values = Array.from({ length: 500 }, (_, i) => i);
  const fields = cartesian(values, values, values);
  const flipped = e57File([{ fields }]);
  flipped[3000] ^= 1;
  await t.rejects(read('a.e57', flipped), /the page at byte 2048 fails its checksum/);
  await t.rejects(read('a.e57', flipped.subarray(0, 5000)), /declares 13312 bytes but the file holds 5000/);
  const claiming = e57File([{ fields, records: 9e12 }]);
  await t.rejects(
    read('a.e57', claiming, { select: [] }),
    /declares 9000000000000 points in scan 0 but the file holds 500/,
  );
  t.equal((await read('a.e57', claiming, { allowTruncated: true })).rows.length, 500);
});

t.test('XML is read with its entities, and a fault in it is placed', async (t) => {
  const file = (xml) => e57File([{ fields: cartesian([1], [2], [3]) }], xml);
  const { schema } = await read(
    'a.e57',
    file('<!-- <a> --><coordinateMetadata>EPSG&#58;2154</coordinateMetadata>'),
  );
  t.equal(schema[0].metadata.crs, 'EPSG:2154');
  await t.rejects(read('a.e57', file('\n<guid></name>')), {
    code: 'FILE_DAMAGED',
    message: /a.e57: .*guid \(line 2, column 7\)/,
  });
  await t.rejects(read('a.e57', file('<a>'.repeat(50_000) + '</a>'.repeat(50_000))), {
    code: 'FILE_DAMAGED',
  });
});
