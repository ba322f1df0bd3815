/** A file behind HTTP range requests. */
import { StorageError } from '../errors.js';
import type { FileEntry, InputFile } from './contract.js';
import { fileChanged, inputFile } from './input-file.js';

/** Headers are read in small steps, and a round trip costs more than this many bytes do. */
const LEAST_BYTES = 64 << 10;
/** From a server that knows no ranges, a file up to this size is fetched whole. */
const LARGEST_WHOLE_BYTES = 64 << 20;

/** Sends a GET with these headers, and passes a successful response to `receive`. */
export type Get = <T>(
  headers: Record<string, string>,
  bytes: number,
  receive: (response: Response) => Promise<T>,
) => Promise<T>;

export function versionOf({ headers }: Response): string {
  return (headers.get('etag') ?? headers.get('last-modified') ?? '').replace(/^W\/|"/g, '');
}

export function noRanges(path: string): StorageError {
  return new StorageError(
    'NO_RANGES',
    `${path}: the server does not serve byte ranges, and the file is not known to be under ${LARGEST_WHOLE_BYTES >> 20} MiB. Download it first.`,
    { path },
  );
}

async function receiveInto(response: Response, target: Uint8Array): Promise<void> {
  let done = 0;
  for await (const piece of response.body as AsyncIterable<Uint8Array>) {
    if (done + piece.length > target.length)
      throw new Error('the server sent more bytes than were asked for');
    target.set(piece, done);
    done += piece.length;
  }
  if (done < target.length) throw new Error(`the server sent ${done} of ${target.length} bytes`);
}

export function remoteFile(entry: FileEntry, get: Get): InputFile {
  const { path, size } = entry;
  let held = { offset: 0, bytes: new Uint8Array(0) };

  /** Fills `target`, unless the server sends the whole file, which is then held. */
  const fetchRange = (target: Uint8Array, offset: number): Promise<boolean> => {
    const range = `${offset}-${offset + target.length - 1}`;
    return get({ range: `bytes=${range}` }, target.length, async (response) => {
      const [, sent, total] =
        /^bytes (\d+-\d+)\/(\d+)$/.exec(response.headers.get('content-range') ?? '') ?? [];
      if (versionOf(response) !== entry.version || (total && Number(total) !== size)) throw fileChanged(path);
      if (response.status === 206) {
        if (sent !== range) throw new Error(`the server sent bytes ${sent} for bytes ${range}`);
        await receiveInto(response, target);
        return true;
      }
      if (size > LARGEST_WHOLE_BYTES) throw noRanges(path);
      const bytes = new Uint8Array(size);
      await receiveInto(response, bytes);
      held = { offset: 0, bytes };
      return false;
    });
  };

  function copyHeld(target: Uint8Array, offset: number): boolean {
    const start = offset - held.offset;
    if (start < 0 || start + target.length > held.bytes.length) return false;
    target.set(held.bytes.subarray(start, start + target.length));
    return true;
  }

  return inputFile(entry, {
    remote: true,
    async fill(target, offset) {
      if (copyHeld(target, offset)) return;
      if (target.length >= LEAST_BYTES) {
        if (!(await fetchRange(target, offset))) copyHeld(target, offset);
        return;
      }
      const start = Math.max(0, Math.min(offset, size - LEAST_BYTES));
      const bytes = new Uint8Array(Math.min(LEAST_BYTES, size));
      if (await fetchRange(bytes, start)) held = { offset: start, bytes };
      copyHeld(target, offset);
    },
  });
}
