/** Turns an optimized plan into operators, with an exchange wherever the rows do not yet lie as needed. */
import { aggregateState } from '../aggregates/index.js';
import type { QueryContext } from '../context.js';
import { newColumn, type SortKey, sortKey } from '../expression/index.js';
import {
  type Aggregate,
  definedBy,
  estimateBytes,
  estimateRows,
  type Limit,
  outputOf,
  type Plan,
  planScan,
  type Project,
  type Repartition,
  rowBytes,
  type Sort,
  type Window,
} from '../plan/index.js';
import {
  clustered,
  exchange,
  gathered,
  hashed,
  isClustered,
  partitionsFor,
  through,
} from './partitioning.js';
import { ANY, type Given, operator, type Partitioning, type Physical, SINGLE } from './physical-plan.js';
import { TRAITS } from './operator.js';
import { type JoinPlanner, planAsOfJoin, planJoin } from './plan-joins.js';

/** The rows of a local frame that one task takes. */
export const LOCAL_PARTITION_ROWS = 1 << 17;

const MAX_BROADCAST_BYTES = 64 << 20;

/** Up to this many rows, a limit is met in the driver, and a sort under it keeps only the top. */
const MAX_TAKEN_ROWS = 200_000;

export class Planner implements JoinPlanner {
  readonly broadcastBytes: number;
  readonly volumeBroadcastBytes: number;

  constructor(
    private readonly context: QueryContext,
    readonly tooLarge: ReadonlySet<Plan> = new Set(),
  ) {
    this.broadcastBytes = Math.min(MAX_BROADCAST_BYTES, context.engine.taskMemoryBytes / 4);
    this.volumeBroadcastBytes = context.engine.taskMemoryBytes;
  }

  partitionsFor(bytes: number): number {
    return this.context.partitions ?? partitionsFor(bytes);
  }

  plan(plan: Plan): Physical {
    const output = outputOf(plan);
    switch (plan.kind) {
      case 'scan':
        return given(plan, planScan(plan).splits.length <= 1 ? SINGLE : ANY);
      case 'local':
        return given(plan, plan.batch.length <= LOCAL_PARTITION_ROWS ? SINGLE : ANY);
      case 'external': {
        if (!plan.hashedBy) return given(plan, ANY);
        const { columns, partitions } = plan.hashedBy;
        return given(plan, { kind: 'hash', keys: columns.map((i) => output[i]), partitions });
      }
      case 'mapPartitions': {
        const input = this.plan(plan.input);
        return given(plan, input.partitioning.kind === 'single' ? SINGLE : ANY, [input]);
      }
      case 'filter':
        return operator({ kind: 'filter', output, predicate: plan.predicate }, [this.plan(plan.input)]);
      case 'explode': {
        const { list, outer, position, item } = plan;
        return operator({ kind: 'explode', output, list, outer, position, item }, [this.plan(plan.input)]);
      }
      case 'union':
        return {
          kind: 'union',
          inputs: plan.inputs.map((input) => this.plan(input)),
          output,
          partitioning: ANY,
        };
      case 'broadcastHint':
        return this.plan(plan.input);
      case 'project':
        return this.project(plan);
      case 'aggregate':
        return this.aggregate(plan);
      case 'join':
        return planJoin(plan, this);
      case 'asOfJoin':
        return planAsOfJoin(plan, this);
      case 'sort':
        return this.sort(plan);
      case 'limit':
        return this.limit(plan);
      case 'window':
        return this.window(plan);
      case 'repartition':
        return this.repartition(plan);
    }
  }

  private project(plan: Project): Physical {
    const input = this.plan(plan.input);
    const output = definedBy(plan.columns);
    const partitioning = through(input.partitioning, plan.columns);
    const chooses = plan.columns.every(
      ({ column, value }) => value.kind === 'column' && value.id === column.id,
    );
    // These operators emit whichever of their columns are asked for, and so need not carry the others.
    if (chooses && input.kind === 'operator' && TRAITS[input.spec.kind].choosesColumns) {
      return operator({ ...input.spec, output }, input.inputs, partitioning);
    }
    return operator(
      { kind: 'project', output, values: plan.columns.map(({ value }) => value) },
      [input],
      partitioning,
    );
  }

  private aggregate(plan: Aggregate): Physical {
    const input = this.plan(plan.input);
    const output = outputOf(plan);
    const keys = plan.keys.map(({ value }) => value);
    const aggregates = plan.aggregates.map(({ value }) => value);
    if (isClustered(input, keys)) {
      const partitioning = through(input.partitioning, plan.keys);
      return operator(
        { kind: 'aggregate', mode: 'complete', output, keys, aggregates },
        [input],
        partitioning,
      );
    }
    const keyColumns = definedBy(plan.keys);
    const states = plan.aggregates.flatMap(({ column, value }) =>
      aggregateState(value).map((type) => newColumn({ name: column.name, type })),
    );
    const partialOutput = [...keyColumns, ...states];
    const partial = operator(
      { kind: 'aggregate', mode: 'partial', output: partialOutput, keys, aggregates },
      [input],
      ANY,
    );
    // Grouping seldom leaves as many groups as the estimate allows, and each partition has a cost of its own.
    const partitions = this.partitionsFor((estimateRows(plan).generous * rowBytes(partialOutput)) / 2);
    return operator({ kind: 'aggregate', mode: 'final', output, keys: keyColumns, aggregates }, [
      clustered(partial, keyColumns, partitions),
    ]);
  }

  private sort(plan: Sort): Physical {
    const input = this.plan(plan.input);
    if (plan.withinPartitions || input.partitioning.kind === 'single') return sorted(input, plan.keys);
    const small = this.partitionsFor(estimateBytes(plan).generous) === 1;
    const routing = {
      kind: 'range',
      keys: plan.keys,
      partitions: small ? 1 : this.context.partitions,
    } as const;
    return sorted(exchange(input, routing), plan.keys);
  }

  private limit({ input: rows, count, offset }: Limit): Physical {
    const output = outputOf(rows);
    const end = offset + count;
    const limited = (input: Physical): Physical =>
      operator({ kind: 'limit', output, count, offset }, [input]);
    if (rows.kind === 'sort' && !rows.withinPartitions && end <= MAX_TAKEN_ROWS) {
      let top = sorted(this.plan(rows.input), rows.keys, end);
      if (top.partitioning.kind !== 'single') top = sorted(gathered(top), rows.keys, end);
      return offset === 0 ? top : limited(top);
    }
    const input = this.plan(rows);
    if (input.partitioning.kind === 'single') return limited(input);
    const each = operator({ kind: 'limit', output, count: end, offset: 0 }, [input]);
    if (end > MAX_TAKEN_ROWS) return limited(gathered(each));
    return { kind: 'take', inputs: [each], output, partitioning: SINGLE, count, offset };
  }

  private window(plan: Window): Physical {
    const calls = plan.calls.map(({ value }) => value);
    const { partitionBy, orderBy } = calls[0];
    const input = clustered(
      this.plan(plan.input),
      partitionBy,
      this.partitionsFor(estimateBytes(plan.input).generous),
    );
    const keys = [...partitionBy.map((key) => sortKey(key)), ...orderBy];
    return operator({ kind: 'window', output: outputOf(plan), calls }, [
      keys.length > 0 ? sorted(input, keys) : input,
    ]);
  }

  private repartition(plan: Repartition): Physical {
    const input = this.plan(plan.input);
    const partitions = plan.partitions ?? this.partitionsFor(estimateBytes(plan).generous);
    switch (plan.by) {
      case 'hash':
        return hashed(
          input,
          plan.keys.map(({ value }) => value),
          partitions,
          true,
        );
      case 'range':
        return exchange(input, { kind: 'range', keys: plan.keys, partitions, bounds: plan.bounds }, true);
      case 'even':
        return exchange(input, { kind: 'even', partitions }, true);
      case 'coalesce':
        return {
          kind: 'coalesce',
          inputs: [input],
          output: input.output,
          partitioning: partitions === 1 ? SINGLE : ANY,
          partitions,
        };
    }
  }
}

function given(plan: Given['plan'], partitioning: Partitioning, inputs: readonly Physical[] = []): Given {
  return { kind: 'given', plan, inputs, output: plan.output, partitioning };
}

function sorted(input: Physical, keys: readonly SortKey[], limit?: number): Physical {
  return operator({ kind: 'sort', output: input.output, keys, limit }, [input]);
}
