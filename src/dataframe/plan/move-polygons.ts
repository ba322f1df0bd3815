/** Moves polygons into the CRS of the points that they are tested against. */
import { crsName, planFlatTransform } from '../../formats/crs/index.js';
import { crsOfValue, type Expr, isCall, rewriteUp } from '../expression/index.js';
import { call } from '../functions/index.js';
import type { Plan } from './plan.js';
import { mapExpressions, rewritePlanUp } from './traverse.js';

type Warn = (message: string) => void;

/** `volume` in the CRS of the coordinate `x`. It stays as it is unless both name theirs. */
export function inCrsOf(x: Expr, volume: Expr, warn: Warn): Expr {
  const [from, to] = [volume, x].map(crsOfValue);
  if (from === undefined) return volume;
  if (to === undefined) {
    warn(
      `The polygons are in ${crsName(from)} and the points name no CRS, so their coordinates are compared as they are. If they differ, name the points' with --crs or { crs }.`,
    );
    return volume;
  }
  const transform = planFlatTransform(from, to, warn);
  return transform ? call('st_transform', [volume], transform) : volume;
}

/** This comes before the optimizer, whose rules do not keep track of a column's CRS. */
export function movePolygons(plan: Plan, warn: Warn): Plan {
  const move = (expr: Expr): Expr => {
    if (!isCall(expr, 'contains')) return expr;
    const volume = inCrsOf(expr.args[1], expr.args[0], warn);
    return volume === expr.args[0] ? expr : { ...expr, args: expr.args.with(0, volume) };
  };
  return rewritePlanUp(plan, (node) => mapExpressions(node, (expr) => rewriteUp(expr, move)));
}
