/** A physical plan as text: an operator a line, above its inputs. */
import type { ColumnRanges } from '../../columnar/index.js';
import { type ColumnRef, printExpr, printExprs, printSortKeys } from '../expression/index.js';
import { planScan } from '../plan/index.js';
import type { AsOfJoinSpec, HashJoinSpec, OperatorSpec, VolumeJoinSpec } from './operator.js';
import type { Given, Physical, Routing } from './physical-plan.js';

/** What an operator did, summed over its tasks. Its time leaves out that of its inputs. */
export interface Measured {
  readonly rows: number;
  readonly milliseconds: number;
}

const names = (columns: readonly ColumnRef[]): string => `[${printExprs(columns)}]`;
const clauses = (...parts: (string | false | undefined)[]): string => parts.filter(Boolean).join(' ');

function printRanges(ranges: ColumnRanges): string {
  return [...ranges].map(([name, { min, max }]) => `${name} in ${min ?? ''}..${max ?? ''}`).join(', ');
}

function describeGiven({ plan }: Given): string {
  switch (plan.kind) {
    case 'scan': {
      const pruning = plan.ranges.size > 0 && `where ${printRanges(plan.ranges)}`;
      return clauses(
        'Scan',
        plan.source.description,
        names(plan.output),
        pruning,
        `(${planScan(plan).summary})`,
      );
    }
    case 'local':
      return `Rows ${names(plan.output)} (${plan.batch.length})`;
    case 'external':
      return `${plan.name} ${names(plan.output)}`;
    case 'mapPartitions':
      return `${plan.step.name} ${names(plan.output)}`;
  }
}

function describeJoin(spec: HashJoinSpec | VolumeJoinSpec | AsOfJoinSpec): string {
  const keys = spec.probeKeys.map((key, i) => {
    const equals = spec.kind === 'hashJoin' && spec.nullSafe[i] ? '<=>' : '=';
    return `${printExpr(key)} ${equals} ${printExpr(spec.buildKeys[i])}`;
  });
  return clauses(
    spec.type,
    keys.length > 0 && `on ${keys.join(', ')}`,
    spec.kind === 'volumeJoin' && spec.least && `one each, by least ${printExprs(spec.least)}`,
    spec.residual && `where ${printExpr(spec.residual)}`,
  );
}

const TESTS = {
  auto: 'projection for cuboids and for polyhedra that are cuboids, ray casting for the rest',
  cuboid: 'projection, forced',
  raycast: 'ray casting, forced',
};

function describeVolumeJoin(spec: VolumeJoinSpec): string {
  const { time, volume, point, method } = spec;
  const { interval, motion } = time ?? {};
  const tested =
    time && motion
      ? `volume_at(${printExprs([time.point, motion.fromTime, volume, motion.toTime, motion.to])})`
      : printExpr(volume);
  const during =
    time && interval
      ? `, ${printExpr(time.point)} in ${interval.includesStart ? '[' : '('}${printExprs([interval.start, interval.end])}${interval.includesEnd ? ']' : ')'}`
      : '';
  const index = clauses(
    interval && 'slabs of time and',
    motion
      ? 'the boxes swept by their motions index the volumes'
      : 'derived bounding boxes index the volumes',
    !time && 'and prune the scan',
  );
  const test = motion ? "projection at each point's time" : TESTS[method];
  return `VolumeJoin ${describeJoin(spec)}${during}, contains(${tested}, ${printExprs(point)}) (${index}; ${test})`;
}

function describeOperator(spec: OperatorSpec): string {
  switch (spec.kind) {
    case 'filter':
      return `Filter ${printExpr(spec.predicate)}`;
    case 'project': {
      const items = spec.values.map((value, i) => {
        const [text, { name }] = [printExpr(value), spec.output[i]];
        return text === name ? name : `${text} AS ${name}`;
      });
      return `Project [${items.join(', ')}]`;
    }
    case 'aggregate':
      return clauses(
        'Aggregate',
        spec.mode,
        `[${printExprs(spec.aggregates)}]`,
        spec.keys.length > 0 && `by ${printExprs(spec.keys)}`,
      );
    case 'hashJoin':
      return `${spec.probeKeys.length > 0 ? 'HashJoin' : 'LoopJoin'} ${describeJoin(spec)}`;
    case 'volumeJoin':
      return describeVolumeJoin(spec);
    case 'asOfJoin':
      return `AsOfJoin ${describeJoin(spec)}, ${printExpr(spec.probeTime)} to ${printExpr(spec.buildTime)} ${spec.direction}`;
    case 'sort':
      return `${spec.limit === undefined ? 'Sort' : `Top ${spec.limit}`} by ${printSortKeys(spec.keys)}`;
    case 'limit':
      return clauses(`Limit ${spec.count}`, spec.offset > 0 && `offset ${spec.offset}`);
    case 'window':
      return `Window [${printExprs(spec.calls)}]`;
    case 'explode':
      return clauses('Explode', spec.outer && 'outer', printExpr(spec.list));
  }
}

function describeRouting(routing: Routing): string {
  if (routing.kind === 'single') return 'into 1';
  const into = routing.partitions !== undefined && `into ${routing.partitions}`;
  if (routing.kind === 'even') return clauses('evenly', into);
  return clauses(
    routing.kind === 'hash'
      ? `by hash of ${printExprs(routing.keys)}`
      : `by range of ${printSortKeys(routing.keys)}`,
    into,
  );
}

function describe(node: Physical): string {
  switch (node.kind) {
    case 'given':
      return describeGiven(node);
    case 'operator':
      return describeOperator(node.spec);
    case 'exchange':
      return `Shuffle ${describeRouting(node.routing)}`;
    case 'cells':
      return `Shuffle ${node.side} by cells of keys, time and space into at most ${node.partitions}`;
    case 'broadcast':
      return 'Broadcast';
    case 'take':
      return clauses(`Take ${node.count}`, node.offset > 0 && `offset ${node.offset}`);
    case 'coalesce':
      return `Coalesce into ${node.partitions}`;
    case 'union':
      return 'Union';
  }
}

export function explainPhysical(root: Physical, measured?: (node: Physical) => Measured | undefined): string {
  const lines: string[] = [];
  const visit = (node: Physical, depth: number): void => {
    const figures = measured?.(node);
    const suffix = figures ? ` {${figures.rows} rows, ${figures.milliseconds.toFixed(1)} ms}` : '';
    lines.push(`${'  '.repeat(depth)}${describe(node)}${suffix}`);
    for (const input of node.inputs) visit(input, depth + 1);
  };
  visit(root, 0);
  return lines.join('\n');
}
