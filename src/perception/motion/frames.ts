/** Pieces of the queries of this folder. */
import { type Column, DataFrame, functions } from '../../dataframe/index.js';

const { callFunction, col, lit } = functions;

/** The parts of a text such as " for log A, frame 7". */
export const naming = (keys: readonly string[]): Column[] =>
  keys.flatMap((key, i) => [lit(`${i === 0 ? ' for' : ','} ${key.replace(/^_/, '')} `), col(key)]);

/** The value. Where it is null, the job fails with that row's parts of the message. */
export const required = (value: Column, code: string, message: readonly Column[]): Column =>
  callFunction('required', value, lit(code), ...message);

/** A join's result without its hidden copies of the keys, which would take the `_right` names of a later join. */
export function withoutKeyCopies(joined: DataFrame, { relation }: DataFrame): DataFrame {
  const hidden = joined.relation.hidden.filter(({ name }) =>
    relation.hidden.some((own) => own.name === name),
  );
  return new DataFrame(joined.context, { ...joined.relation, hidden });
}
