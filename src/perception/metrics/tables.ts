/** A benchmark's scores as tables: of each slice, of each class, and of their curves. */
import { COUNT, doubleFields, FLOAT64, type Row, type Schema, STRING } from '../../columnar/index.js';
import { type ClassMap, fieldsOf, type Levels, ratio, type Table } from '../../metrics/index.js';
import type { Benchmark, GroupScore, Matching } from './contract.js';
import { bestPoint } from './curves.js';
import type { Gathered } from './gather-boxes.js';

const COUNTS = fieldsOf({ truths: COUNT, detections: COUNT });
export const CURVES = fieldsOf({
  class: STRING,
  threshold: STRING,
  recall: FLOAT64,
  precision: FLOAT64,
  score: FLOAT64,
});

export function scoreColumns({ columns }: Benchmark): Levels<Schema> {
  return {
    summary: [...COUNTS, ...columns.summary],
    classes: [
      ...fieldsOf({ class: STRING }),
      ...COUNTS,
      ...columns.classes,
      ...fieldsOf({ tp: COUNT }),
      ...doubleFields('precision', 'recall', 'bestF1', 'bestScore'),
    ],
  };
}

export interface Scored extends Levels<Table> {
  readonly boxes: Gathered;
  readonly matching: Matching;
  curves(): Table;
}

/** The classes to score: the benchmark's that are not ignored, or else all that occur. */
export function classesOf({ classes }: Benchmark, { groups }: Gathered, classMap: ClassMap): string[] {
  const occurring = groups.flatMap((group) => group.class ?? []);
  return classes?.filter((name) => !classMap.ignores(name)) ?? classMap.sorted(occurring);
}

/** Every slice that has a box gets a row for every class. */
export function scoreBoxes(
  benchmark: Benchmark,
  boxes: Gathered,
  keys: Schema,
  classes: readonly string[],
): Scored {
  const matching = benchmark.match(boxes);
  const groupsOf = boxes.slices.map(() => new Map<string, number>());
  boxes.groups.forEach((group, id) => groupsOf[group.slice].set(group.class, id));
  const absent = new Map(classes.map((name) => [name, matching.scoreOf(-1, name)]));
  const scoreOf = (slice: number, name: string): GroupScore => {
    const group = groupsOf[slice].get(name);
    return group === undefined ? absent.get(name)! : matching.scoreOf(group, name);
  };
  const [summary, perClass, shown]: [Row[], Row[], number[]] = [[], [], []];
  boxes.slices.forEach((slice, id) => {
    const rows = classes.map((name) => {
      const { truths, detections, metrics, tp, main } = scoreOf(id, name);
      const shares = { precision: ratio(tp, detections), recall: ratio(tp, truths) };
      return { ...slice, class: name, truths, detections, ...metrics, tp, ...shares, ...bestPoint(main) };
    });
    const truths = rows.reduce((sum, row) => sum + row.truths, 0);
    const detections = rows.reduce((sum, row) => sum + row.detections, 0);
    if (keys.length > 0 && truths + detections === 0) return;
    summary.push({ ...slice, truths, detections, ...benchmark.summarize(rows) });
    perClass.push(...rows);
    shown.push(id);
  });
  const pointsOf = (slice: number, name: string): Row[] => {
    const { truths, curves } = scoreOf(slice, name);
    return (truths > 0 ? curves : []).flatMap(([threshold, { recall, precision, score }]) =>
      Array.from(recall, (at, i) => ({
        ...boxes.slices[slice],
        ...{ class: name, threshold, recall: at, precision: precision[i] },
        score: precision[i] === 0 && score[i] === 0 ? null : score[i],
      })),
    );
  };
  const columns = scoreColumns(benchmark);
  return {
    boxes,
    matching,
    summary: { schema: [...keys, ...columns.summary], rows: summary },
    classes: { schema: [...keys, ...columns.classes], rows: perClass },
    curves: () => ({
      schema: [...keys, ...CURVES],
      rows: shown.flatMap((slice) => classes.flatMap((name) => pointsOf(slice, name))),
    }),
  };
}

/** Benchmarks give a class with no truth the worst score. For a requirement it has none, and so fails whatever is asked. */
export function withoutEmptyScores({ schema, rows }: Table, keys: Schema): Table {
  const blanks = schema.slice(keys.length).filter(({ type }) => type !== COUNT && type !== STRING);
  const nulls = Object.fromEntries(blanks.map(({ name }) => [name, null]));
  return { schema, rows: rows.map((row) => (row.truths === 0 ? { ...row, ...nulls } : row)) };
}
