import { readFileSync } from 'node:fs';
import t from 'tap';
import { needsSamples, samplePath } from '../../support/environment.js';
import { checkTable } from '../../support/expected-tables.js';
import { readRows } from '../../support/formats.js';

const folder = samplePath('formats/parquet');

t.test('every sample matches its published figures', needsSamples, async (t) => {
  for (const [name, expected] of Object.entries(JSON.parse(readFileSync(`${folder}/expected.json`)))) {
    await t.resolves(checkTable(`${folder}/${name}`, expected), name);
  }
});

t.test('the delta encodings give the values in their makers’ tables', needsSamples, async (t) => {
  for (const name of ['delta_binary_packed', 'delta_byte_array', 'delta_encoding_optional_column']) {
    const rows = await readRows(`${folder}/parquet-testing/${name}.parquet`);
    const lines = readFileSync(`${folder}/parquet-testing/${name}_expect.csv`, 'utf8').trim().split('\n');
    const found = rows.map((row) => Object.values(row).join(','));
    t.equal(found.join('\n'), lines.slice(1).join('\n').replaceAll('"', ''), name);
  }
});
