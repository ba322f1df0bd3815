/** What a join's condition offers to an index: equal keys, and a test of points against volumes. */
import { sameType } from '../../columnar/index.js';
import { columnsIn, conjunctsOf, type Expr, idsOf, isCall, readsOnly } from '../expression/index.js';
import { isVolatile } from '../functions/index.js';
import type { Join } from './plan.js';
import { outputOf } from './traverse.js';

export type Side = 'left' | 'right';

export interface KeyPair {
  readonly left: Expr;
  readonly right: Expr;
  readonly nullSafe: boolean;
  readonly term: Expr;
}

export interface Containment {
  /** The side that has the points. The other has the volumes. */
  readonly points: Side;
  readonly volume: Expr;
  readonly point: readonly [Expr, Expr, Expr];
  /** Present for a `volume_at` of the points' time. `volume` is then where the motion starts. */
  readonly motion?: Readonly<Record<'time' | 'fromTime' | 'toTime' | 'to', Expr>>;
  readonly term: Expr;
}

export interface JoinCondition {
  readonly keys: readonly KeyPair[];
  readonly containment?: Containment;
  /** The other terms, in their order. */
  readonly rest: readonly Expr[];
}

export function analyzeCondition(join: Pick<Join, 'left' | 'right' | 'condition'>): JoinCondition {
  const ids = { left: idsOf(outputOf(join.left)), right: idsOf(outputOf(join.right)) };
  const sideOf = (...exprs: Expr[]): Side | undefined => {
    if (columnsIn(exprs).length === 0 || exprs.some(isVolatile)) return undefined;
    return (['left', 'right'] as const).find((side) => exprs.every((expr) => readsOnly(expr, ids[side])));
  };

  const keys: KeyPair[] = [];
  const rest: Expr[] = [];
  let containment: Containment | undefined;
  for (const term of conjunctsOf(join.condition)) {
    if (isCall(term, '=', '<=>') && sameType(term.args[0].type, term.args[1].type)) {
      const [a, b] = sideOf(term.args[0]) === 'left' ? term.args : term.args.toReversed();
      if (sideOf(a) === 'left' && sideOf(b) === 'right') {
        keys.push({ left: a, right: b, nullSafe: term.name === '<=>', term });
        continue;
      }
    }
    if (isCall(term, 'contains') && term.args.length === 4 && !containment) {
      const [volume, x, y, z] = term.args;
      const points = sideOf(x, y, z);
      if (points && sideOf(volume) === otherSide(points)) {
        containment = { points, volume, point: [x, y, z], term };
        continue;
      }
      if (points && isCall(volume, 'volume_at')) {
        const [time, fromTime, from, toTime, to] = volume.args;
        if (sideOf(time) === points && sideOf(fromTime, from, toTime, to) === otherSide(points)) {
          containment = {
            points,
            volume: from,
            point: [x, y, z],
            motion: { time, fromTime, toTime, to },
            term,
          };
          continue;
        }
      }
    }
    rest.push(term);
  }
  return { keys, containment, rest };
}

export const otherSide = (side: Side): Side => (side === 'left' ? 'right' : 'left');
