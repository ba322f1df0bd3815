/** HTTP requests that survive a busy server or a broken connection. */
import { setTimeout } from 'node:timers/promises';
import { messageOf, PointframeError, StorageError } from '../errors.js';

const ATTEMPTS = 6;
const FIRST_PAUSE_MS = 50;
/** An attempt may last this long, and longer by the time that its bytes take on a slow line. */
const PATIENCE_MS = 60_000;
const SLOW_BYTES_PER_MS = 20;

export interface Exchange<T> {
  /** For errors. */
  readonly path: string;
  readonly action: 'read' | 'write';
  /** About how many bytes travel. */
  readonly bytes?: number;
  /** Called for each attempt. */
  send(signal: AbortSignal): Promise<Response>;
  /** Gets every response that is not worth repeating. An error that is not ours counts as a broken connection. */
  receive(response: Response): Promise<T>;
}

export async function exchange<T>(request: Exchange<T>): Promise<T> {
  const { path, action, bytes = 0 } = request;
  for (let attempt = 1; ; attempt++) {
    try {
      const response = await request.send(
        AbortSignal.timeout(Math.ceil(PATIENCE_MS + bytes / SLOW_BYTES_PER_MS)),
      );
      const { status } = response;
      if (status !== 408 && status !== 429 && (status < 500 || status === 501))
        return await request.receive(response);
      await response.body?.cancel();
      throw new Error(`the server answers ${status} ${response.statusText}`);
    } catch (error) {
      if (error instanceof PointframeError) throw error;
      if (attempt === ATTEMPTS) {
        const cause = messageOf((error as Error).cause ?? error) || messageOf(error);
        const message = `${path}: cannot ${action}, after ${ATTEMPTS} attempts: ${cause}.`;
        throw new StorageError(`${action.toUpperCase()}_FAILED`, message, { path }, { cause: error });
      }
    }
    await setTimeout(FIRST_PAUSE_MS * 2 ** attempt * (0.25 + Math.random() / 2));
  }
}

/** The error for a response that says no. `reason` is the server's own. */
export function refusal(
  path: string,
  action: 'read' | 'write',
  response: Response,
  reason?: string,
): StorageError {
  const { status, statusText } = response;
  const code =
    status === 404
      ? 'NOT_FOUND'
      : status === 401 || status === 403
        ? 'ACCESS_DENIED'
        : `${action.toUpperCase()}_FAILED`;
  return new StorageError(
    code,
    `${path}: cannot ${action}: the server answers ${status} ${reason ?? statusText}.`,
    { path, status },
  );
}
