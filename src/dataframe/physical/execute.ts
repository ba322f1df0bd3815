/** Running a logical plan: optimize it, plan it, build its lineage, and plan again if a guess proves wrong. */
import type { Batch } from '../../columnar/index.js';
import type { Dataset, JobOptions } from '../../rdd/index.js';
import type { QueryContext } from '../context.js';
import { optimize } from '../optimizer/index.js';
import { movePolygons, type Plan } from '../plan/index.js';
import { toArray } from '../to-array.js';
import { explainPhysical, type Measured } from './explain.js';
import { BroadcastTooLarge, LineageBuilder } from './lineage.js';
import type { Physical } from './physical-plan.js';
import { Planner } from './planner.js';

function prepared(context: QueryContext, plan: Plan): Plan {
  return optimize(
    movePolygons(plan, (message) => context.engine.warn(message)),
    context.optimize,
  );
}

export function physicalPlan(context: QueryContext, plan: Plan): Physical {
  return new Planner(context).plan(prepared(context, plan));
}

/** Yields what `use` yields. Broadcasts are collected before the first item comes, so a second attempt repeats none. */
export async function* execute<T>(
  context: QueryContext,
  plan: Plan,
  options: JobOptions,
  use: (lineage: LineageBuilder, root: Physical) => AsyncIterable<T>,
): AsyncGenerator<T> {
  options.signal?.throwIfAborted();
  const optimized = prepared(context, plan);
  const tooLarge = new Set<Plan>();
  for (;;) {
    const lineage = new LineageBuilder(context.engine, options);
    try {
      yield* use(lineage, new Planner(context, tooLarge).plan(optimized));
      return;
    } catch (error) {
      if (!(error instanceof BroadcastTooLarge) || tooLarge.has(error.plan)) throw error;
      tooLarge.add(error.plan);
    } finally {
      lineage.release();
    }
  }
}

/** The plan's rows, in batches that the caller may keep. */
export function batchesOf(
  context: QueryContext,
  plan: Plan,
  options: JobOptions = {},
): AsyncGenerator<Batch> {
  return execute(context, plan, options, (lineage, root) => lineage.batches(root));
}

/** The plan's rows as a dataset that outlives this call, in exactly the partitions that were planned. */
export async function datasetOf(
  context: QueryContext,
  plan: Plan,
  options: JobOptions = {},
): Promise<Dataset<Batch>> {
  const [dataset] = await toArray(
    execute(context, plan, options, async function* (lineage, root) {
      const built = await lineage.dataset(root, 'none');
      lineage.retain();
      yield built;
    }),
  );
  return dataset;
}

/** Runs the plan, drops its rows, and describes what each operator did. */
export async function analyze(context: QueryContext, plan: Plan, options: JobOptions = {}): Promise<string> {
  const sums = new Map<string, number>();
  const onCounters = (counters: ReadonlyMap<string, number>): void => {
    for (const [name, amount] of counters) sums.set(name, (sums.get(name) ?? 0) + amount);
  };
  const [text] = await toArray(
    execute(context, plan, { ...options, onCounters }, async function* (lineage, root) {
      sums.clear();
      for await (const batch of lineage.batches(root)) void batch;
      const sum = (node: Physical, counter: string): number =>
        sums.get(`${lineage.ids.get(node)} ${counter}`) ?? 0;
      yield explainPhysical(root, (node): Measured | undefined => {
        if (!lineage.ids.has(node) || node.kind === 'broadcast') return undefined;
        // The input of a shuffle or a take ran in other tasks; any other ran inside this node's pulls.
        const inside = ['exchange', 'cells', 'take'].includes(node.kind) ? [] : node.inputs;
        const own = inside.reduce(
          (time, input) => time - sum(input, 'milliseconds'),
          sum(node, 'milliseconds'),
        );
        return { rows: sum(node, 'rows'), milliseconds: Math.max(0, own) };
      });
    }),
  );
  return text;
}
