/** Chooses how to run each join: which side to index, and whether to broadcast it or shuffle both. */
import { INT32 } from '../../columnar/index.js';
import { QueryError } from '../../errors.js';
import { allOf, type Expr, newColumn, sameExpr } from '../expression/index.js';
import {
  analyzeCondition,
  type AsOfJoin,
  type Containment,
  estimateBytes,
  findJoinTime,
  type Join,
  type JoinCondition,
  otherSide,
  outputOf,
  type Plan,
  type Side,
} from '../plan/index.js';
import type { HashJoinSpec, VolumeJoinSpec } from './operator.js';
import { gathered, hashed } from './partitioning.js';
import { ANY, type Broadcast, type CellExchange, operator, type Physical, SINGLE } from './physical-plan.js';

export interface JoinPlanner {
  plan(plan: Plan): Physical;
  partitionsFor(bytes: number): number;
  readonly broadcastBytes: number;
  /** Larger, since the other way is to move every point. */
  readonly volumeBroadcastBytes: number;
  /** The inputs whose broadcast was tried and proved too large. */
  readonly tooLarge: ReadonlySet<Plan>;
}

type Sides<T> = Readonly<Record<Side, T>>;

const residualOf = (terms: readonly Expr[]): Expr | undefined =>
  terms.length > 0 ? allOf(terms) : undefined;

function broadcast(input: Physical, limit?: Broadcast['limit']): Broadcast {
  return { kind: 'broadcast', inputs: [input], output: input.output, partitioning: SINGLE, limit };
}

function isHinted(plan: Plan): boolean {
  return (
    plan.kind === 'broadcastHint' ||
    ((plan.kind === 'project' || plan.kind === 'filter') && isHinted(plan.input))
  );
}

/** The positions among `keys` of those that the input is hashed by, if it is hashed by some of them. */
function hashedPositions({ partitioning }: Physical, keys: readonly Expr[]): number[] | undefined {
  if (partitioning.kind !== 'hash') return undefined;
  const positions = partitioning.keys.map((hashedKey) => keys.findIndex((key) => sameExpr(key, hashedKey)));
  return positions.includes(-1) ? undefined : positions;
}

/** Both sides with equal keys in equal partitions. A side that is partitioned by the keys already stays put. */
function partitionAlike(
  inputs: Sides<Physical>,
  keys: Sides<readonly Expr[]>,
  partitions: number,
): Sides<Physical> {
  if (keys.left.length === 0) return { left: gathered(inputs.left), right: gathered(inputs.right) };
  let positions = keys.left.map((_, i) => i);
  for (const side of ['right', 'left'] as const) {
    const { partitioning } = inputs[side];
    const own = hashedPositions(inputs[side], keys[side]);
    if (own && partitioning.kind === 'hash') [positions, partitions] = [own, partitioning.partitions];
  }
  const place = (side: Side): Physical =>
    hashed(
      inputs[side],
      positions.map((i) => keys[side][i]),
      partitions,
    );
  return { left: place('left'), right: place('right') };
}

/** The probe and the build input, placed so that each task sees every partner of its probe rows. */
function placeInputs(
  join: Sides<Plan>,
  keys: Sides<readonly Expr[]>,
  build: Side,
  mayBroadcast: boolean,
  planner: JoinPlanner,
): [probe: Physical, build: Physical] {
  const probe = otherSide(build);
  const inputs = { left: planner.plan(join.left), right: planner.plan(join.right) };
  const bytes = estimateBytes(join.left).generous + estimateBytes(join.right).generous;
  const bothSingle =
    inputs.left.partitioning.kind === 'single' && inputs.right.partitioning.kind === 'single';
  const placed = bothSingle ? inputs : partitionAlike(inputs, keys, planner.partitionsFor(bytes));
  const staysPut = placed.left === inputs.left && placed.right === inputs.right;
  if (mayBroadcast && !staysPut) {
    if (isHinted(join[build]) || keys.left.length === 0) return [inputs[probe], broadcast(inputs[build])];
    if (isSmall(join[build], planner)) {
      return [inputs[probe], broadcast(inputs[build], { bytes: planner.broadcastBytes, plan: join[build] })];
    }
  }
  return [placed[probe], placed[build]];
}

function isSmall(plan: Plan, planner: JoinPlanner): boolean {
  return !planner.tooLarge.has(plan) && estimateBytes(plan).likely <= planner.broadcastBytes;
}

function planHashJoin(join: Join, { keys, rest }: JoinCondition, planner: JoinPlanner): Physical {
  // A side can be broadcast only if its unmatched rows are not wanted.
  const canBroadcast = (side: Side): boolean =>
    join.type === 'inner' ||
    (side === 'left' ? join.type === 'right' : join.type !== 'right' && join.type !== 'full');
  const rank = (side: Side): number => {
    if (!canBroadcast(side)) return 0;
    return isHinted(join[side]) ? 2 : Number(keys.length === 0 || isSmall(join[side], planner));
  };
  const leftIsSmaller = estimateBytes(join.left).likely < estimateBytes(join.right).likely;
  const prefersLeft = rank('left') > rank('right') || (rank('left') === rank('right') && leftIsSmaller);
  const build = prefersLeft && join.type !== 'semi' && join.type !== 'anti' ? 'left' : 'right';
  const probe = otherSide(build);

  const sideKeys = { left: keys.map((key) => key.left), right: keys.map((key) => key.right) };
  const inputs = placeInputs(join, sideKeys, build, canBroadcast(build), planner);
  const outer = join.type === 'left' || join.type === 'right';
  const spec: HashJoinSpec = {
    kind: 'hashJoin',
    type: outer ? (join.type === probe ? 'left' : 'right') : join.type,
    output: outputOf(join),
    probeKeys: sideKeys[probe],
    buildKeys: sideKeys[build],
    nullSafe: keys.map((key) => key.nullSafe),
    residual: residualOf(rest),
  };
  // Rows padded with nulls lie wherever their partners' keys sent them.
  const pads = (spec.type === 'right' || spec.type === 'full') && inputs[0].partitioning.kind === 'hash';
  return operator(spec, inputs, pads ? ANY : inputs[0].partitioning);
}

function inCells(side: CellExchange['side'], input: Physical, partitions: number): CellExchange {
  const output = [...input.output, newColumn({ name: 'cell', type: INT32 })];
  return { kind: 'cells', side, inputs: [input], output, partitioning: ANY, partitions };
}

function placeVolumeJoin(
  spec: VolumeJoinSpec,
  [points, volumes]: readonly Plan[],
  shuffles: boolean,
  planner: JoinPlanner,
): Physical {
  const inputs = [planner.plan(points), planner.plan(volumes)];
  if (!shuffles && isHinted(volumes)) return operator(spec, [inputs[0], broadcast(inputs[1])]);
  const bytes = planner.volumeBroadcastBytes;
  // A broadcast that fails costs little beside a shuffle that was not needed.
  if (!shuffles && !planner.tooLarge.has(volumes) && estimateBytes(volumes).likely <= 2 * bytes) {
    return operator(spec, [inputs[0], broadcast(inputs[1], { bytes, plan: volumes })]);
  }
  const partitions = planner.partitionsFor(estimateBytes(points).generous + estimateBytes(volumes).generous);
  return operator(spec, [
    inCells('points', inputs[0], partitions),
    inCells('volumes', inputs[1], partitions),
  ]);
}

function planVolumeJoin(
  join: Join,
  condition: JoinCondition,
  containment: Containment,
  planner: JoinPlanner,
): Physical {
  const { points, volume, point } = containment;
  const volumes = otherSide(points);
  const keys = condition.keys.filter((key) => !key.nullSafe);
  const nullSafeTerms = condition.keys.filter((key) => key.nullSafe).map((key) => key.term);
  const sides = [join[points], join[volumes]];
  const { time, rest } = findJoinTime(sides, containment, condition.rest);
  const spec: VolumeJoinSpec = {
    kind: 'volumeJoin',
    // The optimizer has rewritten every join that keeps volumes without points.
    type: join.type === points ? 'left' : (join.type as VolumeJoinSpec['type']),
    output: outputOf(join),
    probeKeys: keys.map((key) => key[points]),
    buildKeys: keys.map((key) => key[volumes]),
    residual: residualOf([...nullSafeTerms, ...rest]),
    volume,
    point,
    time,
    // What moves is a cuboid, which has no mesh to cast a ray at.
    method: containment.motion ? 'auto' : (join.method ?? 'auto'),
    firstMatch: join.firstMatch,
    least: join.least,
  };
  return placeVolumeJoin(spec, sides, join.shuffles ?? false, planner);
}

export function planJoin(join: Join, planner: JoinPlanner): Physical {
  const condition = analyzeCondition(join);
  if (condition.containment) return planVolumeJoin(join, condition, condition.containment, planner);
  if (join.firstMatch ?? join.least) {
    throw new QueryError(
      'NOT_A_VOLUME_JOIN',
      `${join.least ? 'Labelling' : 'firstMatch'} needs a join whose condition holds contains(volume, x, y, z).`,
    );
  }
  return planHashJoin(join, condition, planner);
}

export function planAsOfJoin(join: AsOfJoin, planner: JoinPlanner): Physical {
  const { type, direction, tolerance, leftKeys, rightKeys } = join;
  return operator(
    {
      kind: 'asOfJoin',
      output: outputOf(join),
      type,
      direction,
      tolerance,
      probeKeys: leftKeys,
      buildKeys: rightKeys,
      probeTime: join.leftTime,
      buildTime: join.rightTime,
    },
    placeInputs(join, { left: leftKeys, right: rightKeys }, 'right', true, planner),
  );
}
