/** Conditions on metrics, such as `recall >= 0.9 WHERE class = 'pedestrian' AND range < 30`. */
import type { Row, Schema } from '../columnar/index.js';
import {
  type ActionOptions,
  type DataFrame,
  type QueryContext,
  type Token,
  tokenize,
} from '../dataframe/index.js';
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

const LIST_WORDS = ['CLASS', 'IN', 'OR', '=', '==', '(', ')', ','];

/** The words at which a condition can be cut: those outside brackets and CASE. */
function outerTokens(text: string): Token[] {
  let depth = 0;
  return [...tokenize(text)].filter(({ key, kind }) => {
    if (key === ')' || key === 'END') depth--;
    const isOuter = depth === 0 && kind !== 'end';
    if (key === '(' || key === 'CASE') depth++;
    return isOuter;
  });
}

/** The terms that AND joins, within brackets too. */
function termsOf(text: string): string[] {
  const tokens = outerTokens(text);
  if (tokens.length === 2 && tokens[0].key === '(' && tokens[1].key === ')')
    return termsOf(text.slice(tokens[0].end, tokens[1].at));
  const words = tokens.filter(({ key }) => key === 'AND' || key === 'BETWEEN');
  const and = words.find(({ key }, i) => key === 'AND' && words[i - 1]?.key !== 'BETWEEN');
  if (!and || tokens.some(({ key }) => key === 'OR')) return [text.trim()];
  return [...termsOf(text.slice(0, and.at)), ...termsOf(text.slice(and.end))];
}

function clausesOf(text: string): { condition: string; terms: string[] } {
  const where = outerTokens(text).find(({ key }) => key === 'WHERE');
  return { condition: text.slice(0, where?.at).trim(), terms: where ? termsOf(text.slice(where.end)) : [] };
}

/** The classes that a term lists, if it does nothing else: `class IN ('car', 'bus')`. */
function classesListedBy(term: string): string[] {
  const tokens = [...tokenize(term)];
  const values = tokens.filter(({ kind }) => kind === 'string' || kind === 'number');
  const isList = tokens.every(
    (token) => values.includes(token) || token.kind === 'end' || LIST_WORDS.includes(token.key),
  );
  return isList && mentions(term, 'class') ? values.map(({ value }) => value) : [];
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
    const namesClasses = metrics.classes.some(({ name }) => mentions(condition, name));
    throw refuse(
      (namesClasses && faultIn(classes, condition)) || fault,
      `It may test either the whole (${overall}) or each class (${each}).`,
    );
  }
  const onResults = terms.filter((term) => !faultIn(results, term));
  const others = terms.filter((term) => !onResults.includes(term));
  for (const term of others) {
    const wrong = faultIn(input, term);
    if (wrong)
      throw refuse(wrong, 'Each term that AND joins after WHERE picks either results or input rows.');
    if (mentions(term, 'class')) {
      const message = `In the requirement "${text}": "${term}" picks both classes and input rows. Write a requirement for each class.`;
      throw new UsageError('BAD_REQUIREMENT', message);
    }
  }
  const shown = results.columns.filter(
    (name, i) => i < keys.length || name === 'class' || mentions(condition, name),
  );
  return { text, level, condition, onResults, inputTerms: others, shown };
}

/** A class that is listed but occurs nowhere, as a misspelt one does, must not hide behind those beside it. */
function withListedClasses({ summary, classes }: Levels<Table>, terms: readonly string[]): Table {
  const { schema, rows } = classes;
  const known = new Set(rows.map((row) => row.class));
  const absent = terms.map(classesListedBy).flatMap((listed) => (listed.length > 1 ? listed : []));
  const keys = schema.slice(
    0,
    schema.findIndex(({ name }) => name === 'class'),
  );
  const nulls = Object.fromEntries(schema.map(({ name }) => [name, null]));
  const added = [...new Set(absent)]
    .filter((name) => !known.has(name))
    .flatMap((name) =>
      summary.rows.map((slice) => ({
        ...nulls,
        ...Object.fromEntries(keys.map((key) => [key.name, slice[key.name]])),
        class: name,
      })),
    );
  return { schema, rows: [...rows, ...added] };
}

/** `results` are the metrics of the input rows that the requirement picks. */
export async function testRequirement(
  context: QueryContext,
  { text, level, condition, onResults, shown }: Requirement,
  results: Levels<Table>,
  options: ActionOptions,
): Promise<Verdict> {
  const table = level === 'classes' ? withListedClasses(results, onResults) : results.summary;
  const picked = onResults.reduce((rest, term) => rest.filter(term), frameOfTable(context, table));
  const rows = (await picked.select(...shown, { _holds: condition }).collect(options)) as Row[];
  const failures = rows
    .filter((row) => row._holds !== true)
    .map((row) => Object.fromEntries(shown.map((name) => [name, row[name]])));
  return { require: text, passed: rows.length > 0 && failures.length === 0, tested: rows.length, failures };
}
