// Small files made in a test, read back as rows.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { batchToRows, typeName } from '#dist/columnar/index.js';
import { scratchFolder } from './environment.js';
import { readBatches } from './formats.js';

/** `{ rows, types, warnings, schema, slices }`, with `types` as the names of the types by column. */
export async function readAll(path, options) {
  const { source, schema, batches, warnings } = await readBatches(path, options);
  return {
    rows: batches.flatMap((batch) => batchToRows(schema, batch)),
    types: Object.fromEntries(schema.map(({ name, type }) => [name, typeName(type)])),
    slices: source.files[0].summary.slices.length,
    schema,
    warnings,
  };
}

/** `at(name)` is a path in a scratch folder, and `read(name, contents, options)` writes and reads a file there. */
export function scratchFiles(t) {
  const folder = scratchFolder(t);
  const at = (name) => join(folder, name);
  function read(name, contents, options) {
    writeFileSync(at(name), contents);
    return readAll(at(name), options);
  }
  return { at, read };
}
