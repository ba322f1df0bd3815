import { spawn } from 'node:child_process';
import { pipeline } from 'node:stream/promises';
import { FormatError, UsageError } from '../../errors.js';
import type { InputFile } from '../../storage/index.js';

const PIECE_BYTES = 1 << 20;
const KEPT_ERROR_CHARACTERS = 500;

/** The output of a program that is fed the file. The program is ended if the caller stops early. */
export async function* pipeThrough(
  file: InputFile,
  program: string,
  args: readonly string[],
): AsyncGenerator<Uint8Array> {
  const { path, size } = file;
  const child = spawn(program, args);
  let complaint = '';
  child.stderr
    .setEncoding('utf8')
    .on('data', (text: string) => (complaint = (complaint + text).slice(-KEPT_ERROR_CHARACTERS)));
  const ended = new Promise<Error | string | number | null>((resolve) => {
    child.once('error', resolve).once('close', (status, signal) => resolve(signal ?? status));
  });

  let readFailure: Error | undefined;
  async function* pieces(): AsyncGenerator<Uint8Array> {
    for (let at = 0; at < size; at += PIECE_BYTES) {
      yield await file.read(at, Math.min(PIECE_BYTES, size - at)).catch((error: Error) => {
        throw (readFailure = error);
      });
    }
  }
  // A program may stop reading early, or open the file by its path: its exit status says whether all is well.
  const fed = pipeline(pieces, child.stdin).catch(() => {});
  try {
    yield* child.stdout as AsyncIterable<Uint8Array>;
    const outcome = await ended;
    if (readFailure) throw readFailure;
    if (outcome instanceof Error) {
      throw new UsageError('BAD_READER', `${path}: the reader cannot run ${program}: ${outcome.message}.`, {
        path,
      });
    }
    if (outcome !== 0) {
      throw new FormatError(
        'PROGRAM_FAILED',
        `${path}: ${program} ended with ${outcome}. ${complaint.trim()}`.trim(),
        { path },
      );
    }
  } finally {
    child.kill('SIGKILL');
    child.stdin.destroy();
    await fed;
  }
}
