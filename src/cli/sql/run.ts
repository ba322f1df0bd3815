/** Runs the statements of the `sql` command, wherever they come from. */
import { buffer } from 'node:stream/consumers';
import { type DataFrame, frameOfSql, splitStatements } from '../../dataframe/index.js';
import { UsageError } from '../../errors.js';
import type { Session } from '../../session/index.js';
import type { SqlFlags } from '../commands/sql.js';
import { readOptionsOf } from '../job.js';
import { emitRows } from '../rows.js';

/** Windows' shells and editors also save scripts as UTF-16. */
function decode(bytes: Buffer): string {
  const encoding = { fffe: 'utf-16le', feff: 'utf-16be' }[bytes.toString('hex', 0, 2)];
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    throw new UsageError('BAD_ENCODING', 'Standard input is not UTF-8 text. Save the script as UTF-8.');
  }
}

export async function runSql(
  query: string | undefined,
  flags: SqlFlags,
  session: Session,
  signal: AbortSignal,
): Promise<void> {
  const readOptions = { ...readOptionsOf(flags), attachToPointsOnly: true };
  for (const [name, path] of flags.table ?? [])
    (await session.read(path, readOptions)).createOrReplaceTempView(name);
  const prepare = (text: string): Promise<DataFrame> =>
    frameOfSql(session.context, text, undefined, readOptions);
  const hasOneResult = flags.json === true || flags.out !== undefined;

  const show = async (frame: DataFrame, cancel: AbortSignal): Promise<void> => {
    if (frame.columns.length === 0) return;
    const { plan, columns } = frame.relation;
    const isPlan = plan.kind === 'local' && columns.length === 1 && columns[0].name === 'plan';
    if (isPlan && !hasOneResult) console.log((await frame.first())?.plan);
    else await emitRows(frame, flags, cancel);
  };

  if (query === undefined && process.stdin.isTTY) {
    if (flags.out !== undefined)
      throw new UsageError('BAD_OPTION', '--out needs a query, as an argument or on standard input.');
    const { prompt } = await import('./prompt.js');
    return prompt(session, async (text, cancel) => show(await prepare(text), cancel));
  }

  const { statements, rest } = splitStatements(query ?? decode(await buffer(process.stdin)));
  if (rest !== undefined) statements.push(rest);
  if (statements.length === 0) throw new UsageError('NO_QUERY', 'There is no SQL to run.');
  let result: DataFrame | undefined;
  for (const text of statements) {
    signal.throwIfAborted();
    const frame = await prepare(text);
    if (!hasOneResult) await show(frame, signal);
    else if (frame.columns.length > 0) {
      if (result) session.context.engine.warn('With --json or --out, only the last query is run.');
      result = frame;
    }
  }
  if (result) await show(result, signal);
  else if (flags.out !== undefined) throw new UsageError('NO_QUERY', '--out needs a query that gives rows.');
  else if (flags.json) console.log('[]');
}
