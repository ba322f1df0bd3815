/** The metrics that follow from a confusion matrix. */
import { COUNT, FLOAT64, type Row, type Schema, STRING } from '../columnar/index.js';
import { fieldsOf, meanOf, ratio, type Table } from './tables.js';

export const SEGMENTATION = {
  summary: fieldsOf({ rows: COUNT, overallAccuracy: FLOAT64, meanIou: FLOAT64 }),
  classes: fieldsOf({
    class: STRING,
    ...{ truths: COUNT, predictions: COUNT, tp: COUNT, fp: COUNT, fn: COUNT },
    ...{ precision: FLOAT64, recall: FLOAT64, f1: FLOAT64, iou: FLOAT64 },
  }),
  confusion: fieldsOf({ truth: STRING, predicted: STRING, rows: COUNT }),
};

/** A number of rows with one true class and one predicted class, which is null where there is no prediction. */
export interface Tally {
  readonly truth: string;
  readonly predicted: string | null;
  readonly rows: number;
}

export interface Slice {
  readonly keys: Row;
  readonly tallies: readonly Tally[];
}

/** Rows are truth. The last column counts what has no prediction. */
export function matrixOf(tallies: readonly Tally[], classes: readonly string[]): number[][] {
  const positions = new Map<string | null, number>([...classes, null].map((name, i) => [name, i]));
  const matrix = classes.map(() => new Array<number>(classes.length + 1).fill(0));
  for (const { truth, predicted, rows } of tallies)
    matrix[positions.get(truth)!][positions.get(predicted)!] += rows;
  return matrix;
}

const total = (counts: readonly number[]): number => counts.reduce((sum, count) => sum + count, 0);

/** Every slice gets a row for every class, so that a class which a slice lacks shows as null. */
export function segmentationTables(
  keys: Schema,
  slices: readonly Slice[],
  classes: readonly string[],
): Record<keyof typeof SEGMENTATION, Table> {
  const summary: Row[] = [];
  const perClass: Row[] = [];
  const confusion: Row[] = [];
  for (const slice of slices) {
    const matrix = matrixOf(slice.tallies, classes);
    const metrics = classes.map((name, k) => {
      const [truths, predictions, tp] = [total(matrix[k]), total(matrix.map((row) => row[k])), matrix[k][k]];
      matrix[k].forEach((rows, j) => {
        if (rows > 0) confusion.push({ ...slice.keys, truth: name, predicted: classes[j] ?? null, rows });
      });
      return {
        ...slice.keys,
        ...{ class: name, truths, predictions, tp, fp: predictions - tp, fn: truths - tp },
        precision: ratio(tp, predictions),
        recall: ratio(tp, truths),
        f1: ratio(2 * tp, truths + predictions),
        iou: ratio(tp, truths + predictions - tp),
      };
    });
    perClass.push(...metrics);
    const rows = total(metrics.map(({ truths }) => truths));
    const overallAccuracy = ratio(total(metrics.map(({ tp }) => tp)), rows);
    summary.push({ ...slice.keys, rows, overallAccuracy, meanIou: meanOf(metrics.map(({ iou }) => iou)) });
  }
  return {
    summary: { schema: [...keys, ...SEGMENTATION.summary], rows: summary },
    classes: { schema: [...keys, ...SEGMENTATION.classes], rows: perClass },
    confusion: { schema: [...keys, ...SEGMENTATION.confusion], rows: confusion },
  };
}
