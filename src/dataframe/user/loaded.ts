/** Calls of users' functions, and their code. A call holds only a label, so that plans stay small and comparable. */
import { QueryError } from '../../errors.js';
import type { TypeDefinition } from './conversions.js';

/** The `options` of a call whose name begins with `user_defined`. Its identity leads to the code. */
export interface UserLabel {
  readonly id: number;
  readonly name: string;
  readonly kind: 'row' | 'batch' | 'aggregate';
  readonly nulls: boolean;
}

/** What is shipped: the user's function or functions, and the definitions of the types that they meet. */
export interface UserCode<Body> {
  readonly body: Body;
  readonly types: readonly TypeDefinition[];
}

/** What the running task has made of the code, by label. */
export const loadedCode = new WeakMap<object, unknown>();

export function loadedFor<Loaded>(label: unknown): Loaded {
  const loaded = loadedCode.get(label as object);
  if (loaded) return loaded as Loaded;
  throw new QueryError(
    'MISPLACED_FUNCTION',
    `\`${(label as UserLabel).name}\` runs only in tasks, so it cannot stand where a constant is needed.`,
  );
}
