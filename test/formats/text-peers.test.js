// Other software reads what the text and scanners' writers write.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import t from 'tap';
import * as c from '#dist/columnar/index.js';
import { needsPeers, peerProgram, python } from '../support/environment.js';
import { writeRows } from '../support/formats.js';
import { scratchFiles } from '../support/text-files.js';

const { at } = scratchFiles(t);

t.test('PDAL reads PLY, PCD, XYZ, PTS and CSV', needsPeers, async (t) => {
  const schema = [
    { name: 'x', type: c.FLOAT64, metadata: { crs: 'EPSG:28992' } },
    ...['y', 'z'].map((name) => ({ name, type: c.FLOAT64 })),
    ...['intensity', 'red', 'green', 'blue'].map((name) => ({ name, type: c.UINT16 })),
  ];
  const rows = [0, 1, 2].map((i) => ({
    x: 493994.875 + i,
    y: -2.25,
    z: i,
    intensity: 7,
    red: 1,
    green: 2,
    blue: 250 + i,
  }));
  const outputs = [
    ['ply'],
    ['ply', 'text'],
    ['ply', 'big-endian'],
    ['pcd'],
    ['pcd', 'text'],
    ['xyz'],
    ['pts'],
    ['csv'],
  ];
  const paths = outputs.map(([extension], i) => at(`${i}.${extension}`));
  for (const [i, [, storage]] of outputs.entries()) await writeRows(paths[i], schema, rows, { storage });
  const readers = paths.map((filename) =>
    /(xyz|csv)$/.test(filename) ? { type: 'readers.text', filename } : filename,
  );
  const writer = {
    type: 'writers.text',
    filename: at('back.txt'),
    order: 'X,Y,Z,Blue',
    keep_unspecified: false,
    write_header: false,
  };
  execFileSync(peerProgram('pdal'), ['pipeline', '--stdin'], {
    input: JSON.stringify([...readers, { type: 'filters.merge' }, writer]),
  });
  const found = readFileSync(at('back.txt'), 'utf8').trim().split('\n');
  t.same(
    found.map((line) => line.split(',').map(Number)),
    outputs.flatMap(() => rows.map(({ x, y, z, blue }) => [x, y, z, blue])),
  );
});

const READ_BACK = `
import json, sys, pyarrow as pa, pyarrow.csv as csv, pyarrow.json
def plain(table):
    at = table['at'].cast(pa.timestamp('ns', 'UTC')).cast(pa.int64())
    return [[repr(value) for value in column.to_pylist()] for column in (table['id'], table['f'], table['s'], at)]
tabs = csv.ParseOptions(delimiter='\\t')
print(json.dumps([plain(csv.read_csv(sys.argv[1])), plain(csv.read_csv(sys.argv[2], parse_options=tabs)), plain(pyarrow.json.read_json(sys.argv[3]))]))
`;

t.test('pyarrow reads CSV, TSV and JSON Lines with every digit', needsPeers, async (t) => {
  const schema = Object.entries({ id: c.INT64, f: c.FLOAT64, s: c.STRING, at: c.TIMESTAMP }).map(
    ([name, type]) => ({ name, type }),
  );
  const rows = [
    { id: 2n ** 63n - 1n, f: 0.1 + 0.2, s: 'a,\t"b"', at: 1577934245123456789n },
    { id: null, f: 1, s: 'é', at: null },
  ];
  const paths = ['a.csv.gz', 'a.tsv', 'a.jsonl.gz'].map(at);
  for (const path of paths) await writeRows(path, schema, rows);
  const columns = [
    ['9223372036854775807', 'None'],
    ['0.30000000000000004', '1.0'],
    [`'a,\\t"b"'`, "'é'"],
    ['1577934245123456789', 'None'],
  ];
  t.same(python(READ_BACK, ...paths), [columns, columns, columns]);
});
