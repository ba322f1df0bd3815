/** Compares two columns of labels. One aggregate counts each pair, and the driver does the rest. */
import { batchToRows, type Row, type Schema, typeName, type Value } from '../columnar/index.js';
import { type ActionOptions, type Column, type DataFrame, functions } from '../dataframe/index.js';
import { DataError, UsageError } from '../errors.js';
import { jsonText } from '../formats/index.js';
import { countText } from '../wording.js';
import { type ClassMap, type ClassOptions, countedList, loadClasses, type Side } from './classes.js';
import { matrixOf, SEGMENTATION, segmentationTables, type Slice, type Tally } from './confusion.js';
import { computeInTurn } from './in-turn.js';
import { allOf, planRequirement, testRequirement, type Verdict } from './requirements.js';
import { frameOfTable, type SliceKeys, sliceSchema } from './tables.js';

export interface MetricOptions extends ClassOptions, ActionOptions {
  /** Splits the tables by these columns or SQL expressions. */
  readonly by?: SliceKeys;
  /** Conditions on the metrics, such as `recall >= 0.9 WHERE class = 'pedestrian' AND range < 30`. */
  readonly require?: string | readonly string[];
}

export interface EvaluateOptions extends MetricOptions {
  /** A column or a SQL expression. */
  readonly truth: string | Column;
  readonly predicted: string | Column;
}

export interface Evaluation {
  /** The rows that were compared, in all slices. */
  readonly rows: number;
  /** The rows whose truth is null or ignored. */
  readonly ignored: number;
  readonly overallAccuracy: number | null;
  readonly meanIou: number | null;
  /** `rows`, `overallAccuracy` and `meanIou` of each slice. */
  readonly summary: DataFrame;
  /** For each slice and `class`: `truths`, `predictions`, `tp`, `fp`, `fn`, `precision`, `recall`, `f1` and `iou`. */
  readonly classes: DataFrame;
  /** For each slice, the `rows` of each pair of `truth` and `predicted` that occurs. */
  readonly confusion: DataFrame;
  readonly requirements: readonly Verdict[];
  /** The figures of all slices together, as `--json` prints them. */
  toJSON(): EvaluationFigures;
}

export interface EvaluationFigures extends Pick<
  Evaluation,
  'rows' | 'ignored' | 'overallAccuracy' | 'meanIou'
> {
  readonly classes: Record<string, Record<string, unknown>>;
  /** `counts[i][j]` rows of the true class `classes[i]` were predicted as `classes[j]`, and `unpredicted[i]` as none. */
  readonly confusion: {
    readonly classes: string[];
    readonly counts: number[][];
    readonly unpredicted: number[];
  };
  /** With `by`: the keys and figures of each slice. */
  readonly slices?: Record<string, unknown>[];
  readonly requirements: readonly Verdict[];
}

/** More labels than this are measurements or ids, and their matrix would fill the memory. */
const MOST_CLASSES = 2000;

interface Counted extends Tally {
  /** The aggregate's row. */
  readonly source: Row;
}

const labelOf = (value: Value): string | null =>
  value === null || Number.isNaN(value) ? null : `${value as string | number | bigint | boolean}`;

/** Maps the labels of each row of counts. Rows whose truth is left out are dropped. */
function mapLabels(counts: readonly Row[], classes: ClassMap, warn: (message: string) => void): Counted[] {
  const uncovered = { truth: new Map<string, number>(), predicted: new Map<string, number>() };
  const nulls = { truth: 0, predicted: 0 };
  const classOf = (row: Row, side: Side): string | null => {
    const [label, rows, file] = [
      labelOf(row[`_${side}`]),
      row._rows as number,
      row._file as string | undefined,
    ];
    if (label === null) nulls[side] += rows;
    else if (!classes.covers(label, side, file))
      uncovered[side].set(label, (uncovered[side].get(label) ?? 0) + rows);
    return label === null ? null : classes.classOf(label, side, file);
  };
  const tallies = counts.flatMap((source) => {
    const truth = classOf(source, 'truth');
    return truth === null
      ? []
      : { truth, predicted: classOf(source, 'predicted'), rows: source._rows as number, source };
  });
  if (nulls.truth > 0) warn(`Rows with no true label are left out: ${countText(nulls.truth)}.`);
  if (nulls.predicted > 0) warn(`Rows with no prediction count as missed: ${countText(nulls.predicted)}.`);
  for (const [side, labels] of Object.entries(uncovered)) {
    if (labels.size === 0) continue;
    const kind = side === 'truth' ? 'true' : side;
    warn(
      `No name or mapping covers these ${kind} labels, so each is a class of its own: ${countedList(labels)}.`,
    );
  }
  const truths = new Set<string | null>(tallies.map(({ truth }) => truth));
  if (tallies.length > 0 && !tallies.some(({ predicted }) => truths.has(predicted))) {
    warn(
      'The truth and the predictions have no class in common. A file of classes can map one onto the other.',
    );
  }
  return tallies;
}

function slicesOf(tallies: readonly Counted[], keys: Schema): Slice[] {
  const slices = new Map<string, { keys: Row; tallies: Tally[] }>();
  for (const tally of tallies) {
    const values = keys.map(({ name }) => [name, tally.source[name]] as const);
    const id = jsonText(values);
    if (!slices.has(id)) slices.set(id, { keys: Object.fromEntries(values), tallies: [] });
    slices.get(id)!.tallies.push(tally);
  }
  return [...slices.values()];
}

/** To make no mistake where there is nothing of a class meets no requirement. */
const withoutEmptyCounts = (row: Row): Row =>
  row.truths === 0 && row.predictions === 0 ? { ...row, tp: null, fp: null, fn: null } : row;

function checkLabels(frame: DataFrame, side: Side, labels: string | Column | undefined): void {
  if (labels === undefined)
    throw new UsageError('BAD_OPTION', `evaluate needs the column of labels \`${side}\`.`);
  const [{ type }] = frame.select({ labels }).relation.columns;
  if (/^(u?int|float|string|boolean|null)/.test(type.kind)) return;
  throw new UsageError(
    'BAD_OPTION',
    `The labels of \`${side}\` must be numbers or text, not ${typeName(type)}.`,
  );
}

/** Rows of metrics as an object with a member for each class. */
export function byClass(rows: readonly Row[], keys: Schema = []): Record<string, Row> {
  const isMetric = ([name]: [string, Value]): boolean =>
    name !== 'class' && !keys.some((key) => key.name === name);
  return Object.fromEntries(
    rows.map((row) => [row.class as string, Object.fromEntries(Object.entries(row).filter(isMetric))]),
  );
}

/** Each row of the summary with its `classes`. Every slice has equally many. */
export function sliceFigures(summary: readonly Row[], classes: readonly Row[], keys: Schema): Row[] {
  const each = classes.length / summary.length;
  return summary.map((row, i) => ({
    ...row,
    classes: byClass(classes.slice(i * each, (i + 1) * each), keys),
  }));
}

/** The summary of some tallies, with its `classes`. */
export function matrixFigures(
  tallies: readonly Tally[],
  classes: readonly string[],
): { classes: Record<string, Row> } {
  const tables = segmentationTables([], [{ keys: {}, tallies }], classes);
  return { ...tables.summary.rows[0], classes: byClass(tables.classes.rows) };
}

/** `pieces`, if there are any, hold the frame's rows between them, and are counted one after another. */
export async function evaluate(
  frame: DataFrame,
  options: EvaluateOptions,
  pieces: readonly DataFrame[] = [],
): Promise<Evaluation> {
  const { truth, predicted, signal } = options;
  const { context } = frame;
  checkLabels(frame, 'truth', truth);
  checkLabels(frame, 'predicted', predicted);
  const classMap = await loadClasses(options);
  // The results are split by the true class already.
  const by = [options.by ?? []].flat().filter((key) => key !== 'class' || truth !== 'class');
  const keys = sliceSchema(frame, by, Object.values(SEGMENTATION));
  const requirements = [options.require ?? []]
    .flat()
    .map((text) => planRequirement(text, keys, SEGMENTATION, frame));

  const filters = [...new Set(requirements.flatMap(({ inputTerms }) => allOf(inputTerms) ?? []))];
  const tally = (rows: DataFrame): DataFrame =>
    rows
      .groupBy(...by, ...(classMap.dependsOnFile ? ['_file'] : []).filter((name) => !by.includes(name)), {
        _truth: truth,
        _predicted: predicted,
        ...Object.fromEntries(filters.map((filter, i) => [`_picked${i}`, filter])),
      })
      .agg({ _rows: functions.count() });
  const grouped = pieces.length > 0 ? await computeInTurn(pieces.map(tally), { signal }) : tally(frame);
  const query = keys.length > 0 ? grouped.orderBy(...keys.map(({ name }) => name)) : grouped;
  const counts: Row[] = [];
  const labels = new Set<Value>();
  for await (const batch of query.batches('evaluate', { signal })) {
    for (const row of batchToRows(query.relation.columns, batch)) {
      counts.push(row);
      if (labels.add(row._truth).add(row._predicted).size <= MOST_CLASSES) continue;
      throw new DataError(
        'TOO_MANY_CLASSES',
        `The columns hold over ${MOST_CLASSES} different labels. Are they classes?`,
      );
    }
  }

  const tallies = mapLabels(counts, classMap, (message) => context.engine.warn(message));
  const classes = classMap.sorted(tallies.flatMap((tally) => [tally.truth, tally.predicted ?? tally.truth]));
  const whole = segmentationTables([], [{ keys: {}, tallies }], classes);
  const sliced = keys.length > 0 ? segmentationTables(keys, slicesOf(tallies, keys), classes) : whole;
  const verdicts: Verdict[] = [];
  for (const requirement of requirements) {
    const filter = allOf(requirement.inputTerms);
    const flag = filter && `_picked${filters.indexOf(filter)}`;
    const picked = flag ? tallies.filter(({ source }) => source[flag] === true) : tallies;
    const { summary, classes: each } = segmentationTables(keys, slicesOf(picked, keys), classes);
    const results = { summary, classes: { ...each, rows: each.rows.map(withoutEmptyCounts) } };
    verdicts.push(await testRequirement(context, requirement, results, { signal }));
  }

  const overall = whole.summary.rows[0] as unknown as Pick<
    Evaluation,
    'rows' | 'overallAccuracy' | 'meanIou'
  >;
  const ignored = counts.reduce((sum, row) => sum + (row._rows as number), 0) - overall.rows;
  const matrix = matrixOf(tallies, classes);
  return {
    ...overall,
    ignored,
    summary: frameOfTable(context, sliced.summary),
    classes: frameOfTable(context, sliced.classes),
    confusion: frameOfTable(context, sliced.confusion),
    requirements: verdicts,
    toJSON: () => ({
      ...overall,
      ignored,
      classes: byClass(whole.classes.rows),
      confusion: {
        classes,
        counts: matrix.map((row) => row.slice(0, -1)),
        unpredicted: matrix.map((row) => row.at(-1)!),
      },
      slices: keys.length > 0 ? sliceFigures(sliced.summary.rows, sliced.classes.rows, keys) : undefined,
      requirements: verdicts,
    }),
  };
}
