/** Checks the main job's columns before it runs, while a fault can still be traced to its file and row. */
import { type DataType, FLOAT64, isFloat, isNumeric, sameType, typeName } from '../columnar/index.js';
import {
  type ActionOptions,
  type Column,
  commonType,
  type DataFrame,
  functions,
} from '../dataframe/index.js';
import { DataError, QueryError } from '../errors.js';

/** Points or volumes. */
interface Input {
  readonly frame: DataFrame;
  readonly path: string;
}

/** A column of an input, and what the job computes from it. */
export interface Operand extends Input {
  readonly name: string;
  readonly value: Column;
}

const typeOf = ({ frame, value }: Operand): DataType => frame.select({ value }).relation.columns[0].type;

/** The first value for which `test` holds, as text, and its place. */
async function findValue(
  { frame, value }: Operand,
  test: Column<boolean>,
  options: ActionOptions,
): Promise<{ text: string; place: string } | undefined> {
  const row = await frame
    .filter(test)
    .select({ text: value.cast('string'), file: '_file', position: '_row' })
    .first(options);
  return row && { text: `${row.text}`, place: `${row.file}, row ${row.position} (counted from 0)` };
}

async function requireReadable(
  operand: Operand,
  type: DataType,
  wanted: string,
  options: ActionOptions,
): Promise<void> {
  const { name, value, path } = operand;
  if (typeOf(operand).kind !== 'string' || type.kind === 'string') return;
  const bad = await findValue(operand, value.isNotNull().and(value.tryCast(type).isNull()), options);
  if (!bad) return;
  const message = `${bad.place}: the column ${name} holds ${JSON.stringify(bad.text)}, which is not ${wanted}.`;
  throw new DataError('BAD_COLUMN', message, { path, column: name });
}

export async function checkCoordinate(input: Input, name: string, options: ActionOptions): Promise<void> {
  const operand = { frame: input.frame, path: input.path, name, value: functions.col(name) };
  const type = typeOf(operand);
  if (isNumeric(type) || type.kind === 'null') return;
  if (type.kind === 'string') return requireReadable(operand, FLOAT64, 'a number', options);
  const message = `${input.path}: the column ${name} must hold numbers, but it is ${typeName(type)}.`;
  throw new QueryError('TYPE_MISMATCH', message, { path: input.path, column: name });
}

/**
 * Refuses a pair of keys that cannot be compared. Warns of keys that a float on the other side must have
 * rounded: just the few that it holds exactly would match, which looks like an answer.
 */
export async function checkJoinKeys(pair: readonly Operand[], options: ActionOptions): Promise<void> {
  const types = pair.map(typeOf);
  if (sameType(types[0], types[1])) return;
  const described = pair.map(
    ({ name, path }, side) => `${name} in ${path}, which is ${typeName(types[side])}`,
  );
  const common = commonType(types[0], types[1]);
  if (!common) throw new QueryError('TYPE_MISMATCH', `Cannot compare ${described.join(', with ')}.`);

  for (const [side, operand] of pair.entries()) {
    const other = types[1 - side];
    await requireReadable(operand, common, `a value for ${described[1 - side]}`, options);
    if (!isFloat(other) || !isNumeric(types[side])) continue;
    const { frame, name, value } = operand;
    const rounded = await findValue(operand, value.cast(other).ne(value), options);
    if (!rounded) continue;
    frame.context.engine.warn(
      `${rounded.place}: the ${name} ${rounded.text} can equal no ${described[1 - side]} and would round it. ` +
        'Points with such keys are not counted. Store both columns in one type.',
    );
  }
}
