import { type Plan, rewritePlanDown } from '../plan/index.js';
import { foldConstants } from './fold-constants.js';
import { keepVolumesWithoutPoints } from './keep-volumes-without-points.js';
import { mergeProjections } from './merge-projections.js';
import { orderJoins } from './order-joins.js';
import { pruneColumns } from './prune-columns.js';
import { pushFiltersThroughJoins } from './push-filters-through-joins.js';
import { pushFilters } from './push-filters.js';
import { pushLimits } from './push-limits.js';
import { pushRangesIntoScans } from './push-ranges-into-scans.js';
import type { Rule } from './rule.js';
import { splitDistinctAggregates } from './split-distinct-aggregates.js';

const SIMPLIFY = [foldConstants, pushFilters, pushFiltersThroughJoins, pushLimits, mergeProjections];

/** These remove what no operator can run, so they apply with the optimizer off too. */
const LOWER = [splitDistinctAggregates, keepVolumesWithoutPoints];

const MAX_PASSES = 100;

/** Applies the rules, at each node and over the tree, until they change nothing. */
function settle(plan: Plan, rules: readonly Rule[]): Plan {
  const rewrite = (node: Plan): Plan => {
    for (let next = node; ; node = next) {
      for (const rule of rules) next = rule.rewrite(next);
      if (next === node) return node;
    }
  };
  for (let pass = 0; pass < MAX_PASSES; pass++) {
    const next = rewritePlanDown(plan, rewrite);
    if (next === plan) break;
    plan = next;
  }
  return plan;
}

/** A plan with the same output that the physical planner can take. */
export function optimize(plan: Plan, enabled = true): Plan {
  if (!enabled) return settle(plan, LOWER);
  const simplified = settle(plan, SIMPLIFY);
  const lowered = settle(orderJoins(simplified), LOWER);
  const pushed = lowered === simplified ? lowered : settle(lowered, SIMPLIFY);
  return settle(pruneColumns(settle(pushed, [pushRangesIntoScans])), [pushLimits, mergeProjections]);
}
