/** What a volume join's condition says of time: an interval in which each volume holds, and how it moves. */
import { columnsIn, type Expr, idsOf, isCall, readsOnly, sameExpr } from '../expression/index.js';
import { asTime, isVolatile } from '../functions/index.js';
import type { Containment } from './join-condition.js';
import type { Plan } from './plan.js';
import { outputOf } from './traverse.js';

/** `point` reads the points, and all else the volumes. The times have one type, as `asTime` gives it. */
export interface JoinTime {
  readonly point: Expr;
  readonly interval?: {
    readonly start: Expr;
    readonly end: Expr;
    readonly includesStart: boolean;
    readonly includesEnd: boolean;
  };
  /** The join's volume is where the motion starts. */
  readonly motion?: { readonly fromTime: Expr; readonly toTime: Expr; readonly to: Expr };
}

interface Bound {
  readonly term: Expr;
  readonly time: Expr;
  readonly limit: Expr;
  readonly isStart: boolean;
  readonly isIncluded: boolean;
}

function boundIn(term: Expr, points: ReadonlySet<number>, volumes: ReadonlySet<number>): Bound[] {
  if (!isCall(term, '<', '<=', '>', '>=') || isVolatile(term)) return [];
  // Half of the uint64 have no int64.
  if (term.args.some((arg) => columnsIn([arg]).length === 0 || arg.type.kind === 'uint64')) return [];
  const [low, high] = (term.name.startsWith('<') ? term.args : term.args.toReversed()).map(asTime);
  if (!low || !high) return [];
  const isStart = readsOnly(high, points);
  const [time, limit] = isStart ? [high, low] : [low, high];
  if (!readsOnly(time, points) || !readsOnly(limit, volumes)) return [];
  return [{ term, time, limit, isStart, isIncluded: term.name.endsWith('=') }];
}

/** The time of a join of these sides, if it has one, and the terms that it does not stand for. */
export function findJoinTime(
  [points, volumes]: readonly Plan[],
  { motion, point }: Containment,
  terms: readonly Expr[],
): { time?: JoinTime; rest: readonly Expr[] } {
  const [pointIds, volumeIds] = [points, volumes].map((side) => idsOf(outputOf(side)));
  const axes = idsOf(columnsIn(point));
  const bounds = terms
    .flatMap((term) => boundIn(term, pointIds, volumeIds))
    // Bounds on the coordinates are better left to the grids.
    .filter(({ time }) => (motion ? sameExpr(time, motion.time) : !readsOnly(time, axes)));
  const moves = motion && { fromTime: motion.fromTime, toTime: motion.toTime, to: motion.to };
  for (const start of bounds.filter(({ isStart }) => isStart)) {
    const end = bounds.find(({ isStart, time }) => !isStart && sameExpr(time, start.time));
    if (!end) continue;
    const interval = {
      start: start.limit,
      end: end.limit,
      includesStart: start.isIncluded,
      includesEnd: end.isIncluded,
    };
    const rest = terms.filter((term) => term !== start.term && term !== end.term);
    return { time: { point: start.time, interval, motion: moves }, rest };
  }
  return { time: motion && { point: motion.time, motion: moves }, rest: terms };
}
