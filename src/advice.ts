/** Calls that other libraries take, and that are written otherwise here. Each says what to write instead. */
import { UsageError } from './errors.js';

/** What to write, by the names that it stands for. */
export type Advice = Readonly<Record<string, string>>;

/** The methods are in no type, so TypeScript still refuses them. */
export function adviseOn(target: object, advice: Advice): object {
  for (const [names, instead] of Object.entries(advice)) {
    for (const name of names.split(' ')) {
      const value = (): never => {
        throw new UsageError('SPARK_NAME', `There is no \`${name}\` here. Use ${instead}.`);
      };
      Object.defineProperty(target, name, { value, writable: true, configurable: true });
    }
  }
  return target;
}

/** JavaScript drops the arguments that a method does not name, and the result would look right. */
export function refuseMoreArguments(given: number, most: number, name: string, instead: string): void {
  if (given <= most) return;
  const taken = ['no argument', 'one argument'][most] ?? `${most} arguments`;
  throw new UsageError('BAD_ARGUMENT', `${name} takes ${taken}, not ${given}. Use ${instead}.`);
}

export const isPlainObject = (value: unknown): value is object =>
  Object.prototype.toString.call(value) === '[object Object]' &&
  [undefined, 'Object'].includes((value as object).constructor?.name);

/** Options that are misspelt, or given as Spark takes them, would silently have no effect. */
export function checkOptions(
  options: unknown,
  names: readonly string[],
  user: string,
  internal: readonly string[] = [],
): void {
  const kind = options === null || options === undefined ? String(options) : `a ${typeof options}`;
  const found = isPlainObject(options)
    ? Object.keys(options).find((name) => !names.includes(name) && !internal.includes(name))
    : kind.replace('a object', Array.isArray(options) ? 'an array' : 'an instance of a class');
  if (found === undefined) return;
  throw new UsageError('BAD_ARGUMENT', `${user} takes the options { ${names.join(', ')} }, not ${found}.`);
}
