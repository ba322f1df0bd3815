/** Sizes of plans, guessed from files' headers. They steer the plan and never change its answer. */
import { arrayTypeOf, type DataType, layoutOf, storageOf } from '../../columnar/index.js';
import type { ScanPlan } from '../../formats/index.js';
import { type ColumnRef, columnsIn, conjunctsOf, type Expr, idsOf, isCall } from '../expression/index.js';
import { analyzeCondition } from './join-condition.js';
import type { Join, Plan, Scan } from './plan.js';
import { outputOf } from './traverse.js';

export interface Estimate {
  /** The best guess: for the order of joins, and for which side to broadcast. */
  readonly likely: number;
  /** A guess that trusts no filter or grouping to shrink anything: for the number of partitions. */
  readonly generous: number;
}

const UNKNOWN_ROWS = 1_000_000;
const ITEMS_PER_LIST = 4;
const BYTES_PER_STRING = 20;
/** A cuboid's, whose lists are empty. */
const BYTES_PER_VOLUME = 112;

const scanPlans = new WeakMap<Scan, ScanPlan>();
const estimates = new WeakMap<Plan, Estimate>();

export function planScan(scan: Scan): ScanPlan {
  let planned = scanPlans.get(scan);
  if (!planned) {
    planned = scan.source.plan({ columns: scan.output.map(({ name }) => name), ranges: scan.ranges });
    scanPlans.set(scan, planned);
  }
  return planned;
}

function typeBytes(type: DataType): number {
  if (type.kind === 'extension' && type.name === 'volume') return BYTES_PER_VOLUME;
  const storage = storageOf(type);
  if (storage.kind === 'struct') return storage.fields.reduce((sum, field) => sum + typeBytes(field.type), 0);
  if (storage.kind === 'list') return 4 + ITEMS_PER_LIST * typeBytes(storage.element);
  return layoutOf(type) === 'bytes' ? BYTES_PER_STRING : arrayTypeOf(type).BYTES_PER_ELEMENT;
}

export function rowBytes(columns: readonly ColumnRef[]): number {
  return Math.max(
    1,
    columns.reduce((sum, { type }) => sum + typeBytes(type), 0),
  );
}

export function estimateRows(plan: Plan): Estimate {
  let estimate = estimates.get(plan);
  if (!estimate) estimates.set(plan, (estimate = compute(plan)));
  return estimate;
}

export function estimateBytes(plan: Plan): Estimate {
  return scaled(estimateRows(plan), (rows) => rows * rowBytes(outputOf(plan)));
}

const exactly = (rows: number): Estimate => ({ likely: rows, generous: rows });

function scaled({ likely, generous }: Estimate, change: (rows: number) => number): Estimate {
  return { likely: change(likely), generous: change(generous) };
}

function selectivity(terms: readonly Expr[]): number {
  const share = terms.reduce((product, term) => product * (isCall(term, '=', '<=>', 'in') ? 0.1 : 0.5), 1);
  return Math.max(share, 0.001);
}

function compute(plan: Plan): Estimate {
  switch (plan.kind) {
    case 'scan':
      return exactly(planScan(plan).rows);
    case 'local':
      return exactly(plan.batch.length);
    case 'external':
      return exactly(plan.rows ?? UNKNOWN_ROWS);
    case 'filter': {
      const { likely, generous } = estimateRows(plan.input);
      return { likely: likely * selectivity(conjunctsOf(plan.predicate)), generous };
    }
    case 'aggregate': {
      if (plan.keys.length === 0) return exactly(1);
      const generous = distinctRows(
        plan.input,
        plan.keys.map(({ value }) => value),
      );
      return { likely: Math.min(generous, estimateRows(plan.input).likely ** 0.8), generous };
    }
    case 'join':
      return estimateJoin(plan);
    case 'asOfJoin':
      return estimateRows(plan.left);
    case 'limit':
      return scaled(estimateRows(plan.input), (rows) => Math.min(rows, plan.count));
    case 'union':
      return plan.inputs
        .map(estimateRows)
        .reduce((a, b) => ({ likely: a.likely + b.likely, generous: a.generous + b.generous }));
    case 'explode':
      return scaled(estimateRows(plan.input), (rows) => rows * ITEMS_PER_LIST);
    default:
      return estimateRows(plan.input);
  }
}

function estimateJoin(join: Join): Estimate {
  const left = estimateRows(join.left);
  if (join.type === 'semi' || join.type === 'anti') return { ...left, likely: left.likely / 2 };
  const right = estimateRows(join.right);
  const { keys, containment, rest } = analyzeCondition(join);
  // With a key, each row of the larger side is taken to meet one row of the smaller.
  const combine = keys.length > 0 || containment ? Math.max : (a: number, b: number) => a * b;
  return {
    likely: combine(left.likely, right.likely) * (join.type === 'inner' ? selectivity(rest) : 1),
    generous: combine(left.generous, right.generous),
  };
}

/** At most how many combinations of values the expressions take in the plan's rows. */
function distinctRows(plan: Plan, exprs: readonly Expr[]): number {
  const byType = exprs.reduce((product, { type }) => {
    const narrow = layoutOf(type) === 'fixed' && typeBytes(type) <= 2;
    return product * (narrow ? 256 ** typeBytes(type) + 1 : Infinity);
  }, 1);
  const bound = Math.min(byType, estimateRows(plan).generous);
  const columns = columnsIn(exprs);
  if (plan.kind === 'filter') return Math.min(bound, distinctRows(plan.input, columns));
  if (plan.kind === 'project') {
    const ids = idsOf(columns);
    const values = plan.columns.filter(({ column }) => ids.has(column.id)).map(({ value }) => value);
    return Math.min(bound, distinctRows(plan.input, values));
  }
  if (plan.kind !== 'join' || plan.type !== 'inner') return bound;
  const { keys } = analyzeCondition(plan);
  const bounds = (['left', 'right'] as const).map((side) => {
    const known = idsOf([
      ...outputOf(plan[side]),
      ...keys.flatMap((key) => [key.left, key.right]).filter((key) => key.kind === 'column'),
    ]);
    return columns.every(({ id }) => known.has(id)) ? estimateRows(plan[side]).generous : Infinity;
  });
  return Math.min(bound, ...bounds);
}
