import { type Batch, typesOf } from '../../columnar/index.js';
import type { Dataset, JobOptions, Packet } from '../../rdd/index.js';
import type { QueryContext } from '../context.js';
import { sortKey } from '../expression/index.js';
import { datasetOf, physicalPlan } from '../physical/execute.js';
import { taskStep } from '../physical/steps.js';
import { estimateRows, type External, type Plan, planOf, type Relation } from '../plan/index.js';

/** A relation whose rows the executors keep once they have computed them. */
export class CachedRelation {
  readonly relation: Relation;
  private kept: Promise<Dataset<Packet>> | undefined;
  private dropped = false;

  constructor(
    private readonly context: QueryContext,
    readonly original: Relation,
  ) {
    const output = original.columns;
    const { plan, hashedBy } = this.withKnownPartitions(planOf(original));
    const dataset = (options: JobOptions): Promise<Dataset<Batch>> => this.dataset(plan, options);
    const rows = estimateRows(plan).generous;
    this.relation = {
      plan: { kind: 'external', name: 'Cached', madeFrom: [plan], output, rows, hashedBy, dataset },
      columns: output,
      hidden: [],
    };
  }

  /** Frees the rows. Frames that were derived from them compute them again. */
  drop(): void {
    this.dropped = true;
    // A failed first run has been reported to its action, and left nothing to free.
    this.kept?.then((kept) => this.context.engine.uncache(kept)).catch(() => undefined);
  }

  /** Rows that come out partitioned by some columns are held to that, even if the query is planned again. */
  private withKnownPartitions(input: Plan): { plan: Plan; hashedBy?: External['hashedBy'] } {
    const { partitioning } = physicalPlan(this.context, input);
    if (partitioning.kind !== 'hash') return { plan: input };
    const { keys, partitions } = partitioning;
    const columns = keys.map((key) =>
      this.original.columns.findIndex(({ id }) => key.kind === 'column' && key.id === id),
    );
    if (columns.includes(-1)) return { plan: input };
    const plan: Plan = {
      kind: 'repartition',
      input,
      by: 'hash',
      keys: keys.map((key) => sortKey(key)),
      partitions,
    };
    return { plan, hashedBy: { columns, partitions } };
  }

  private async dataset(plan: Plan, options: JobOptions): Promise<Dataset<Batch>> {
    const { engine } = this.context;
    if (this.dropped) return datasetOf(this.context, plan, options);
    const params = { types: typesOf(this.original.columns) };
    this.kept ??= datasetOf(this.context, plan, options).then((rows) =>
      engine.cache(engine.transform([rows], taskStep('packets', 'packBatches', params))),
    );
    try {
      return engine.transform([await this.kept], taskStep('packets', 'unpackBatches', params));
    } catch (error) {
      this.kept = undefined;
      throw error;
    }
  }
}
