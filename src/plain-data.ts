/**
 * What may travel between the driver and its tasks as part of a description: trees of these values,
 * with no class instances and no functions. Interfaces made only of such values count too.
 */
export type PlainData =
  null | undefined | boolean | number | bigint | string | Uint8Array | readonly PlainData[] | object;

/** A function that any thread of any worker can load: an export of a module, with its first argument. */
export interface FunctionRef {
  /** A path below dist/ such as `dataframe/execution/fragment.js`, or else a `file:` URL. */
  readonly module: string;
  readonly name: string;
  readonly params: PlainData;
}

const loaded = new Map<string, Promise<Record<string, unknown>>>();

/** `module` is named as in a `FunctionRef`. */
export function loadModule(module: string): Promise<Record<string, unknown>> {
  let exports = loaded.get(module);
  if (!exports) {
    exports = import(new URL(module, import.meta.url).href) as Promise<Record<string, unknown>>;
    loaded.set(module, exports);
  }
  return exports;
}

/** Loads the export that `ref` names. The caller knows its signature. */
export async function loadFunction<F>(ref: Pick<FunctionRef, 'module' | 'name'>): Promise<F> {
  const found = (await loadModule(ref.module))[ref.name];
  if (typeof found !== 'function') throw new Error(`${ref.module} exports no function ${ref.name}`);
  return found as F;
}
