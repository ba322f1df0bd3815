/** Where a model fails: what it finds, misses and invents once each class is cut off at its best score. */
import {
  columnFromValues,
  COUNT,
  type FlatColumn,
  fixedColumn,
  FLOAT64,
  gather,
  INT32,
  STRING,
} from '../../columnar/index.js';
import { DataFrame, local } from '../../dataframe/index.js';
import { fieldsOf, frameOfTable } from '../../metrics/index.js';
import { NEUTRAL, PAIR } from './contract.js';
import type { Inputs } from './inputs.js';
import type { Scored } from './tables.js';

export interface Outcomes {
  /** The true boxes that count, and the pair of each, or −1 if it is missed. */
  readonly boxes: Int32Array;
  readonly pairs: Int32Array;
  /** The detections that are wrong. */
  readonly wrong: Int32Array;
}

/** `scored` has one slice. */
export function outcomesOf({ boxes, matching, classes }: Scored): Outcomes {
  const { truth, pairs } = boxes;
  const detections = boxes.detections.whole();
  const best = new Map(classes.rows.map((row) => [row.class, (row.bestScore as number | null) ?? -Infinity]));
  const limits = Float64Array.from(boxes.groups, (group) => best.get(group.class) ?? NaN);
  const counts = (row: number): boolean => detections.score[row] >= limits[detections.group[row]];
  const isHit = new Uint8Array(detections.group.length);
  const [counted, paired, wrong]: number[][] = [[], [], []];
  matching.matches.forEach((pair, box) => {
    if (pair === NEUTRAL || Number.isNaN(limits[truth.group[box]])) return;
    counted.push(box);
    paired.push(pair >= 0 && counts(pairs[pair]) ? pair : -1);
    if (pair >= 0) isHit[pairs[pair]] = 1;
  });
  for (let row = 0; row < isHit.length; row++) {
    if (detections.group[row] >= 0 && !isHit[row] && !matching.excused?.[row] && counts(row)) wrong.push(row);
  }
  return { boxes: Int32Array.from(counted), pairs: Int32Array.from(paired), wrong: Int32Array.from(wrong) };
}

export function errorsByFrame(
  { frames }: Inputs,
  { boxes: { truth, detections } }: Scored,
  outcomes: Outcomes,
): DataFrame {
  const rows = frames.rows.map((row) => ({ ...row, truths: 0, tp: 0, fp: 0, fn: 0 }));
  outcomes.boxes.forEach((box, i) => {
    const row = rows[truth.frame[box]];
    row.truths++;
    row[outcomes.pairs[i] >= 0 ? 'tp' : 'fn']++;
  });
  const { frame } = detections.whole();
  for (const row of outcomes.wrong) rows[frame[row]].fp++;
  const schema = [...frames.schema, ...fieldsOf({ truths: COUNT, tp: COUNT, fp: COUNT, fn: COUNT })];
  return frameOfTable(frames.table.context, { schema, rows });
}

/** The driver kept no box of a wrong detection, so those are looked up again by their frame, class and score. */
export function boxesWithOutcomes(inputs: Inputs, { boxes }: Scored, outcomes: Outcomes): DataFrame {
  const { table, schema } = inputs.frames;
  const { context } = table;
  const { truth, pairs } = boxes;
  const detections = boxes.detections.whole();
  const names = columnFromValues(
    STRING,
    boxes.groups.map((group) => group.class),
  );
  const picked = (values: Int32Array, rows: Int32Array): Int32Array => rows.map((row) => values[row]);
  const isFound = Uint8Array.from(outcomes.pairs, (pair) => Number(pair >= 0));
  const ofPairs = (value: (pair: number) => number): FlatColumn =>
    fixedColumn(
      FLOAT64,
      Float64Array.from(outcomes.pairs, (pair) => (pair >= 0 ? value(pair) : 0)),
      isFound,
    );
  const frameOf = (columns: Readonly<Record<string, FlatColumn>>): DataFrame => {
    const fields = Object.entries(columns).map(([name, { type }]) => ({ name, type }));
    const plan = local(fields, { length: columns._frame.length, columns: Object.values(columns) });
    return new DataFrame(context, { plan, columns: plan.output, hidden: [] });
  };

  const trueBoxes = frameOf({
    _frame: fixedColumn(INT32, picked(truth.frame, outcomes.boxes)),
    class: gather(names, picked(truth.group, outcomes.boxes)),
    _score: ofPairs((pair) => detections.score[pairs[pair]]),
    _x: ofPairs((pair) => pairs[pair + PAIR.x]),
    _y: ofPairs((pair) => pairs[pair + PAIR.y]),
    volume: gather(boxes.truthVolumes(), outcomes.boxes),
  });
  const wrong = frameOf({
    _frame: fixedColumn(INT32, picked(detections.frame, outcomes.wrong)),
    class: gather(names, picked(detections.group, outcomes.wrong)),
    _score: fixedColumn(
      FLOAT64,
      Float64Array.from(outcomes.wrong, (row) => detections.score[row]),
    ),
  });
  const centres = ['_frame', 'class', '_score', '_x', '_y'] as const;
  const falseBoxes: DataFrame = inputs.detections
    .filter('_kept')
    .select('_frame', 'class', 'volume', { _score: 'double(_score)', _x: 'volume.cx', _y: 'volume.cy' })
    .join(wrong, ['_frame', 'class', '_score'], 'semi')
    .join(trueBoxes.select(...centres), centres, 'anti');
  const labelled = (side: DataFrame, outcome: string): DataFrame =>
    side.select('_frame', 'class', { outcome, score: '_score', volume: 'volume' });
  const all: DataFrame = labelled(trueBoxes, "if(_score IS NULL, 'fn', 'tp')").union(
    labelled(falseBoxes, "'fp'"),
  );
  return all
    .join(table.hint('broadcast'), '_frame')
    .select(...schema.map(({ name }) => name), 'class', 'outcome', 'score', 'volume', {
      ego_x: '_ego_x',
      ego_y: '_ego_y',
    });
}
