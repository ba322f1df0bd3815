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
