/** What the widgets show. The engine computes it from all of a selection's points. */
import type { Value } from '../columnar/index.js';
import { type Column, DataFrame, functions } from '../dataframe/index.js';
import { UsageError } from '../errors.js';
import { POINT } from './cloud.js';
import type { Widget } from './index.js';
import { labelOf } from './labels.js';
import {
  type ClassCounts,
  type Distribution,
  type Label,
  MOST_LABELS,
  type WidgetResult,
} from './protocol.js';

const BINS = 32;
const MOST_WIDGET_ROWS = 200;

const { col, lit } = functions;

const classOf = (truth: string | undefined): Column => (truth === undefined ? lit('all') : col(truth));

export async function countClasses(
  points: DataFrame,
  truth: string | undefined,
  signal: AbortSignal,
): Promise<ClassCounts> {
  const counts = points.groupBy({ label: classOf(truth) }).agg({ points: functions.count() });
  const rows = await counts.orderBy('points DESC', 'label').take(MOST_LABELS, { signal });
  const classes = rows.map((row) => ({ label: labelOf(row.label as Value), points: row.points }));
  const total = classes.reduce((sum, { points }) => sum + points, 0);
  return { points: classes.length < MOST_LABELS ? total : await points.count({ signal }), classes };
}

/** A histogram for each class, over the range of the values. */
export async function distributionOf(
  points: DataFrame,
  truth: string | undefined,
  name: string,
  signal: AbortSignal,
): Promise<Distribution> {
  const values = points
    .select({ label: classOf(truth), value: col(name).cast('float64') })
    .filter('value - value = 0');
  const ends = await values.agg({ low: 'min(value)', high: 'max(value)' }).first({ signal });
  const [low, high] = name.startsWith('saliency_')
    ? [0, 1]
    : [(ends?.low ?? 0) as number, (ends?.high ?? 0) as number];
  const bin = functions.floor(
    col('value')
      .minus(low)
      .div(high - low || 1)
      .times(BINS),
  );
  const bins = values.groupBy('label', { bin }).agg({ points: functions.count() });
  const classes = new Map<Label, number[]>();
  for (const row of await bins.orderBy('label').take((BINS + 1) * MOST_LABELS, { signal })) {
    const label = labelOf(row.label as Value);
    if (!classes.has(label)) classes.set(label, new Array<number>(BINS).fill(0));
    classes.get(label)![Math.max(0, Math.min(Number(row.bin), BINS - 1))] += row.points;
  }
  return { name, low, high, classes: [...classes].map(([label, counts]) => ({ label, counts })) };
}

export function checkWidget(widget: Widget, name = 'A widget'): void {
  if (typeof widget?.title !== 'string' || typeof widget.compute !== 'function')
    throw new UsageError('BAD_WIDGET', `${name} must have a title, which is text, and a function compute.`);
  if (![undefined, 'table', 'bars'].includes(widget.chart))
    throw new UsageError(
      'BAD_WIDGET',
      `The chart of the widget ${widget.title} is table or bars, not ${widget.chart}.`,
    );
}

export async function runWidget(
  widget: Widget,
  points: DataFrame,
  signal: AbortSignal,
): Promise<WidgetResult> {
  const given: unknown = await widget.compute(points.drop<string>(POINT), { signal });
  const rows: unknown =
    given instanceof DataFrame ? await given.take(MOST_WIDGET_ROWS + 1, { signal }) : given;
  if (!Array.isArray(rows) || !rows.every((row) => typeof row === 'object' && row !== null))
    throw new UsageError(
      'BAD_WIDGET',
      `The widget ${widget.title} must return a DataFrame or an array of objects.`,
    );
  const shown = rows.slice(0, MOST_WIDGET_ROWS) as Record<string, Value>[];
  const columns = [...new Set(shown.flatMap((row) => Object.keys(row)))];
  const cell = (value: Value = null): string | number | null =>
    Number.isFinite(value) ? (value as number) : labelOf(value);
  return {
    chart: widget.chart ?? 'table',
    table: { columns, rows: shown.map((row) => columns.map((name) => cell(row[name]))) },
    truncated: rows.length > MOST_WIDGET_ROWS,
  };
}
