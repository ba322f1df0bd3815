/** Conditions on metrics, such as `recall >= 0.9 WHERE class = 'pedestrian' AND range < 30`. */
import type { Row, Schema } from '../columnar/index.js';
import { type ActionOptions, type DataFrame, type QueryContext, tokenize } from '../dataframe/index.js';
import { QueryError, UsageError } from '../errors.js';
import { frameOfTable, type Table } from './tables.js';

/** A row for each slice, and a row for each slice and class. */
export type Levels<T> = Readonly<Record<'summary' | 'classes', T>>;

export interface Requirement {
  readonly text: string;
  readonly level: keyof Levels<unknown>;
  readonly condition: string;
  /** The terms of WHERE that pick rows of the results. */
  readonly onResults: readonly string[];
  /** The other terms, which pick what is measured. */
  readonly inputTerms: readonly string[];
  /** The columns that tell a failing row, and why it fails. */
  readonly shown: readonly string[];
}

export interface Verdict {
  readonly require: string;
  readonly passed: boolean;
  /** The number of rows that it was tested on. With none, it has failed. */
  readonly tested: number;
  /** The slice, the class and the metrics of each row where it is false or null. */
  readonly failures: readonly Record<string, unknown>[];
}

/** The text before WHERE, and the terms that AND joins after it. */
function clausesOf(text: string): { condition: string; terms: string[] } {
  const cuts: { at: number; end: number }[] = [];
  let depth = 0;
  let inBetween = false;
  let hasOr = false;
  for (const token of tokenize(text)) {
    const { key } = token;
    if (key === '(' || key === 'CASE') depth++;
    else if (key === ')' || key === 'END') depth--;
    else if (depth > 0) continue;
    else if (cuts.length === 0) {
      if (key === 'WHERE') cuts.push(token);
    } else if (key === 'OR') hasOr = true;
    else if (key === 'BETWEEN') inBetween = true;
    else if (key === 'AND' && inBetween) inBetween = false;
    else if (key === 'AND') cuts.push(token);
  }
  if (hasOr) cuts.length = 1;
  const terms = cuts.map(({ end }, i) => text.slice(end, cuts[i + 1]?.at).trim());
  return { condition: text.slice(0, cuts[0]?.at).trim(), terms };
}

/** Whether a SQL expression has this name in it. */
export const mentions = (text: string, name: string): boolean =>
  tokenize(text).some(({ kind, value }) => kind !== 'string' && value.toLowerCase() === name.toLowerCase());

/** The terms as one condition. Any may end in a comment. */
export const allOf = (terms: readonly string[]): string | undefined =>
  terms.length > 0 ? terms.map((term) => `(${term}\n)`).join(' AND ') : undefined;

/** Why the text is no condition on the frame's rows. */
function faultIn(frame: DataFrame, condition: string): QueryError | undefined {
  try {
    frame.filter(condition);
    return undefined;
  } catch (error) {
    if (error instanceof QueryError) return error;
    throw error;
  }
}

/** Checks a requirement before any job runs. `keys` are the slices' columns, and `input` is what is measured. */
export function planRequirement(
  text: string,
  keys: Schema,
  metrics: Levels<Schema>,
  input: DataFrame,
): Requirement {
  const refuse = (fault: QueryError, advice: string): UsageError =>
    new UsageError('BAD_REQUIREMENT', `In the requirement "${text}": ${fault.message}\n${advice}`);
  const [summary, classes] = [metrics.summary, metrics.classes].map((schema) =>
    frameOfTable(input.context, { schema: [...keys, ...schema], rows: [] }),
  );
  const { condition, terms } = clausesOf(text);
  const isOfClasses = (part: string): boolean => !!faultIn(summary, part) && !faultIn(classes, part);
  const level = [condition, ...terms].some(isOfClasses) ? 'classes' : 'summary';
  const results = level === 'classes' ? classes : summary;
  const fault = faultIn(results, condition);
  if (fault) {
    const [overall, each] = [summary, classes].map(({ columns }) => columns.join(', '));
    throw refuse(fault, `It may test either the whole (${overall}) or each class (${each}).`);
  }
  const onResults = terms.filter((term) => !faultIn(results, term));
  const others = terms.filter((term) => !onResults.includes(term));
  for (const term of others) {
    const wrong = faultIn(input, term);
    if (wrong)
      throw refuse(wrong, 'Each term that AND joins after WHERE picks either results or input rows.');
  }
  const shown = results.columns.filter(
    (name, i) => i < keys.length || name === 'class' || mentions(condition, name),
  );
  return { text, level, condition, onResults, inputTerms: others, shown };
}

/** `results` are the metrics of the input rows that the requirement picks. */
export async function testRequirement(
  context: QueryContext,
  { text, level, condition, onResults, shown }: Requirement,
  results: Levels<Table>,
  options: ActionOptions,
): Promise<Verdict> {
  const picked = onResults.reduce((rest, term) => rest.filter(term), frameOfTable(context, results[level]));
  const rows = (await picked.select(...shown, { _holds: condition }).collect(options)) as Row[];
  const failures = rows
    .filter((row) => row._holds !== true)
    .map((row) => Object.fromEntries(shown.map((name) => [name, row[name]])));
  return { require: text, passed: rows.length > 0 && failures.length === 0, tested: rows.length, failures };
}
