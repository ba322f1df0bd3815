// Reading and writing files as the engine does, but in this thread and with no engine.
import { batchFromRows, batchToRows } from '#dist/columnar/index.js';
import { writerNamed } from '#dist/formats/in-task.js';
import { openFiles, writerFor } from '#dist/formats/index.js';
import { loadFunction } from '#dist/plain-data.js';
import { createFile } from '#dist/storage/index.js';
import { copyBatch, lent } from './columns.js';

/** The borrowed batches of a source. `select` names columns; `ranges` is an object of ranges by name. */
export async function* scan(source, { select, ranges = {}, mayMatter = () => true, warn = () => {} } = {}) {
  const columns = select ?? source.schema.map((field) => field.name);
  const plan = source.plan({ columns, ranges: new Map(Object.entries(ranges)) });
  const read = await loadFunction(plan.reader);
  const context = { warn, mayMatter, setInputFile() {} };
  // Cloning proves that what travels to a task is plain data.
  for (const split of plan.splits)
    yield* read(structuredClone(plan.reader.params), structuredClone(split), context);
}

/** `{ source, schema, batches, warnings }`. Takes the options of reading, and those of `scan`. */
export async function readBatches(paths, { select, ranges, mayMatter, ...options } = {}) {
  const warnings = [];
  const warn = (message) => void (warnings.includes(message) || warnings.push(message));
  const source = await openFiles(paths, options, warn);
  const fields = [...source.schema, ...source.hidden];
  const schema = select?.map((name) => fields.find((field) => field.name === name)) ?? source.schema;
  const batches = [];
  for await (const batch of scan(source, { select, ranges, mayMatter, warn })) batches.push(copyBatch(batch));
  return { source, schema, batches, warnings };
}

export async function readRows(paths, options) {
  const { schema, batches } = await readBatches(paths, options);
  return batches.flatMap((batch) => batchToRows(schema, batch));
}

/** Writes `batches`, an array, as `tasks` tasks would. Returns the warnings. */
export async function writeBatches(path, schema, batches, { tasks = 1, ...options } = {}) {
  const warnings = [];
  const { format, writer } = await writerFor(path, options);
  const warn = (message) => void (warnings.includes(message) || warnings.push(message));
  const settings = await writer.prepare(schema, options, warn);
  async function* chunks() {
    for (let task = 0; task < tasks; task++) {
      const [start, end] = [task, task + 1].map((at) => Math.floor((at * batches.length) / tasks));
      const encoded = (await writerNamed(format)).encode(
        lent(batches.slice(start, end)),
        structuredClone(settings),
      );
      for await (const { bytes, rows, info } of encoded) {
        yield { bytes: new Uint8Array(bytes), rows, info: structuredClone(info) };
      }
    }
  }
  const output = await createFile(path, options);
  try {
    await writer.assemble(chunks(), output, settings, warn);
  } finally {
    await output.discard();
  }
  return warnings;
}

export const writeRows = (path, schema, rows, options) =>
  writeBatches(path, schema, [batchFromRows(schema, rows)], options);
