/** Spark's methods that go by other names here. Calling one says what to write instead. */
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
