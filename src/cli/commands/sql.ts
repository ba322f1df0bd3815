import { type Command, InvalidArgumentError } from 'commander';
import type { ReadOptions } from '../../formats/index.js';
import { type JobFlags, runJob, wholeNumber, withJobOptions, withReadOptions } from '../job.js';
import type { RowFlags } from '../rows.js';

type Table = readonly [name: string, path: string];

export interface SqlFlags extends JobFlags, ReadOptions, RowFlags {
  readonly table?: readonly Table[];
}

function addTable(text: string, tables: readonly Table[] = []): Table[] {
  const [, name, path] = /^([^=]+)=(.+)$/s.exec(text) ?? [];
  if (!name) throw new InvalidArgumentError('Write it as NAME=PATH.');
  if (tables.some(([other]) => other.toLowerCase() === name.toLowerCase())) {
    throw new InvalidArgumentError(`The table ${name} is given twice.`);
  }
  return [...tables, [name, path]];
}

export function declare(program: Command): void {
  const command = program
    .command('sql')
    .description("Run SQL, in Spark's dialect. A path in quotes is a table.")
    .argument('[query]', 'statements; without them, a prompt or standard input')
    .option('--table <name=path>', 'give a name to files; may be repeated', addTable)
    .option('--out <file>', 'write the rows to a file, in the format of its extension')
    .option('--overwrite', 'replace the file if it exists')
    .option('--max-rows <n>', 'rows to print as a table (default: 100 on a terminal, else all)', wholeNumber)
    .addHelpText(
      'after',
      `\nExample:\n  pointframe sql "SELECT classification, count(*) FROM 'tiles/*.laz' GROUP BY 1"`,
    );
  withReadOptions(withJobOptions(command)).action((query: string | undefined, flags: SqlFlags) =>
    runJob(flags, async (session, signal) =>
      (await import('../sql/run.js')).runSql(query, flags, session, signal),
    ),
  );
}
