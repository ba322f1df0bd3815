/** The interactive prompt. A statement runs at its semicolon, and an error or Ctrl-C ends only that statement. */
import { createInterface } from 'node:readline';
import { splitStatements } from '../../dataframe/index.js';
import { JobError, PointframeError } from '../../errors.js';
import type { Session } from '../../session/index.js';

const CLEAR_LINE = '\r\x1b[K';
const GREETING =
  "End a statement with ;. Try SHOW TABLES; or DESCRIBE 'path';. Tab completes names, and Ctrl-D leaves.";

/** The views and their columns that begin as the line's last word does. */
function complete({ context: { views } }: Session, line: string): [string[], string] {
  const word = /\w*$/.exec(line)![0];
  const names = [...views].flatMap(([name, { columns }]) => [name, ...columns.map((column) => column.name)]);
  return [[...new Set(names)].filter((name) => word !== '' && name.startsWith(word)), word];
}

export async function prompt(
  session: Session,
  run: (text: string, signal: AbortSignal) => Promise<void>,
): Promise<void> {
  const lines = createInterface({
    input: process.stdin,
    output: process.stderr,
    historySize: 1000,
    completer: (line: string) => complete(session, line),
  });
  let pending = '';
  let running: AbortController | undefined;
  let isClosed = false;
  const ask = (): void => {
    lines.setPrompt(pending ? '...> ' : 'sql> ');
    if (!isClosed) lines.prompt();
  };
  lines.on('close', () => (isClosed = true));
  lines.on('SIGINT', () => {
    if (running) return running.abort(new JobError('INTERRUPTED', 'Interrupted.'));
    pending = '';
    lines.write(null, { ctrl: true, name: 'e' });
    lines.write(null, { ctrl: true, name: 'u' });
    ask();
  });

  console.error(GREETING);
  ask();
  for await (const line of lines) {
    if (!pending && /^\s*(exit|quit)\s*;?\s*$/i.test(line)) break;
    const { statements, rest } = splitStatements(`${pending}${line}\n`);
    pending = rest ?? '';
    running = new AbortController();
    // Pasted lines arrive together, and leave a prompt behind them.
    if (statements.length > 0 && lines.line === '') process.stderr.write(CLEAR_LINE);
    try {
      for (const text of statements) await run(text, running.signal);
    } catch (error) {
      if (!(error instanceof PointframeError)) throw error;
      console.error(`error: ${error.message}`);
      pending = '';
    }
    running = undefined;
    ask();
  }
  if (isClosed) console.error();
  lines.close();
}
