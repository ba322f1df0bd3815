import { readFileSync } from 'node:fs';
import t from 'tap';
import { needsSamples, samplePath } from '../../support/environment.js';
import { checkTable } from '../../support/expected-tables.js';

for (const folder of ['formats/arrow', 'driving/av2']) {
  t.test(`every table in ${folder} matches its published figures`, needsSamples, async (t) => {
    const tables = Object.entries(JSON.parse(readFileSync(samplePath(folder, 'expected.json'))));
    const described = tables.filter(([, expected]) => expected.columns);
    t.ok(described.length >= 4);
    for (const [name, expected] of described)
      await t.resolves(checkTable(samplePath(folder, name), expected), name);
  });
}
