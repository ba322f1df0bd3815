import type { Session } from './session.js';
import { type ConnectOptions, startEngine } from './start-engine.js';

export type { Session } from './session.js';
export { parseSize } from './sizes.js';
export type { ConnectOptions } from './start-engine.js';

/** Starts a session on this machine's cores, or with `master` on a cluster. */
export async function connect(options: ConnectOptions = {}): Promise<Session> {
  const engine = await startEngine(options);
  const { Session } = await import('./session.js');
  return new Session(engine, options);
}
