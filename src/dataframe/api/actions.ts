import type { Table } from 'apache-arrow';
import { type Batch, batchToRows, type Field, type Row as Values, typeName } from '../../columnar/index.js';
import { type ActionOptions, DRIVER_ONLY } from '../../rdd/api/index.js';
import { aggregateCall } from '../aggregates/index.js';
import type { QueryContext } from '../context.js';
import { define } from '../expression/index.js';
import { analyze, batchesOf, physicalPlan } from '../physical/execute.js';
import { explainPhysical } from '../physical/explain.js';
import { limit, planOf, type Relation } from '../plan/index.js';
import { toArray } from '../to-array.js';
import { decodeRows } from '../user/defined-types.js';
import { group } from './column-verbs.js';
import type { AnyRow } from './row-types.js';
import { tableText } from './table-text.js';
import type { FrameWriteOptions, WriteResult } from './write.js';

/** `concat` is many times as fast as `flat`, but its arguments must fit the stack. */
const MOST_ARGUMENTS = 10_000;

/** The half of a DataFrame that describes it and runs it. The transformations are in `DataFrame`. */
export abstract class Actions<Row = AnyRow> implements AsyncIterable<Row> {
  /** @internal */
  readonly [DRIVER_ONLY] = 'a DataFrame';
  /** @internal */
  readonly context: QueryContext;
  /** @internal */
  relation: Relation;

  /** @internal */
  constructor(context: QueryContext, relation: Relation) {
    this.context = context;
    this.relation = relation;
  }

  get columns(): (keyof Row & string)[] {
    return this.relation.columns.map(({ name }) => name as keyof Row & string);
  }

  get schema(): { name: string; type: string }[] {
    return this.relation.columns.map(({ name, type }) => ({ name, type: typeName(type) }));
  }

  printSchema(): void {
    console.log(this.schema.map(({ name, type }) => `${name}: ${type}`).join('\n'));
  }

  /** The plan that will run. With `analyze`, runs it, and adds each operator's rows and time. */
  explain(options?: { analyze?: false }): string;
  explain(options: { analyze: true } & ActionOptions): Promise<string>;
  explain(options: { analyze?: boolean } & ActionOptions): string | Promise<string>;
  explain(options: { analyze?: boolean } & ActionOptions = {}): string | Promise<string> {
    const plan = planOf(this.relation);
    if (options.analyze) return analyze(this.context, plan, { name: 'explain', signal: options.signal });
    return explainPhysical(physicalPlan(this.context, plan));
  }

  async collect(options?: ActionOptions): Promise<Row[]> {
    return decodeRows(this.relation.columns, await this.rowsOf(this.relation, 'collect', options)) as Row[];
  }

  /** The first `count` rows. Tasks stop once they have been found. */
  async take(count: number, options?: ActionOptions): Promise<Row[]> {
    return decodeRows(this.relation.columns, await this.firstRows(count, options)) as Row[];
  }

  async first(options?: ActionOptions): Promise<Row | undefined> {
    return (await this.take(1, options))[0];
  }

  async count(options?: ActionOptions): Promise<number> {
    const counted = group(this.relation, [], [define('count', aggregateCall('count', [], {}))]);
    return (await this.rowsOf(counted, 'count', options))[0].count as number;
  }

  /** Prints the first rows as a table. */
  async show(count = 20, options: ActionOptions & { truncate?: number | false } = {}): Promise<void> {
    const rows = await this.firstRows(count + 1, options);
    const table = tableText(
      this.relation.columns,
      rows.slice(0, count),
      options.truncate === false ? Infinity : options.truncate,
    );
    console.log(rows.length > count ? `${table}\nThe first ${count} rows are shown.` : table);
  }

  async toArrow(options?: ActionOptions): Promise<Table> {
    const { batchesToArrow } = await import('../../columnar/arrow.js');
    const fields = this.relation.columns.map(({ name, type, metadata }): Field => ({ name, type, metadata }));
    return batchesToArrow(fields, await toArray(this.batches('toArrow', options)));
  }

  /** Writes one file, in the format of its extension. Nothing appears at `path` until it is whole. */
  async write(path: string, options: FrameWriteOptions = {}): Promise<WriteResult> {
    return (await import('./write.js')).writeRelation(this.context, this.relation, path, options);
  }

  /** Streams the rows. Tasks run only a little ahead of the loop. */
  async *[Symbol.asyncIterator](): AsyncIterator<Row> {
    for await (const batch of this.batches('iterate'))
      yield* decodeRows(this.relation.columns, batchToRows(this.relation.columns, batch)) as Row[];
  }

  /** @internal */
  batches(name: string, options?: ActionOptions, relation = this.relation): AsyncGenerator<Batch> {
    return batchesOf(this.context, planOf(relation), { name, signal: options?.signal });
  }

  private firstRows(count: number, options?: ActionOptions): Promise<Values[]> {
    return this.rowsOf({ ...this.relation, plan: limit(this.relation.plan, count) }, 'take', options);
  }

  private async rowsOf(relation: Relation, name: string, options?: ActionOptions): Promise<Values[]> {
    const parts: Values[][] = [];
    for await (const batch of this.batches(name, options, relation))
      parts.push(batchToRows(relation.columns, batch));
    return parts.length <= MOST_ARGUMENTS ? ([] as Values[]).concat(...parts) : parts.flat();
  }
}
