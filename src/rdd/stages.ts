/** Cuts lineage into stages at its shuffles. Parents are planned only when a backend asks for them. */
import type { PlainData } from '../plain-data.js';
import type { Stage, StagePlan } from './backend.js';
import type { Step } from './contract.js';
import { type LineageNode, type ShuffleNode, stageName } from './lineage.js';
import { type Binding, type DescribedNode, type TaskInputs, unionParent } from './task/description.js';
import { uniqueId } from './unique-id.js';

export function resultStage(id: number, output: LineageNode): Stage {
  return {
    id,
    name: stageName(output),
    partitions: output.partitions,
    plan: (holdsCache) => planStage(output, undefined, holdsCache),
  };
}

export function shuffleStage(shuffle: ShuffleNode): Stage {
  return {
    id: shuffle.id,
    name: stageName(shuffle.parent),
    partitions: shuffle.maps,
    reducers: shuffle.reducers,
    plan: (holdsCache) => planStage(shuffle.parent, shuffle, holdsCache),
  };
}

function describe(node: LineageNode, parents: readonly number[]): DescribedNode {
  const { id } = node;
  switch (node.kind) {
    case 'source':
    case 'transform':
      return { id, parents, kind: node.kind, fn: node.step.fn };
    case 'union':
      return { id, parents, kind: 'union', starts: node.starts };
    case 'regroup':
      return { id, parents, kind: 'regroup' };
    case 'cache':
      return { id, parents, kind: 'cache', level: node.level };
    case 'shuffled':
      return { id, parents, kind: 'shuffled', shuffle: node.shuffle.id };
  }
}

function planStage(
  output: LineageNode,
  shuffle: ShuffleNode | undefined,
  holdsCache: (id: number) => boolean,
): StagePlan {
  const indices = new Map([[output, 0]]);
  const nodes: DescribedNode[] = [];
  const shuffles = new Set<ShuffleNode>();
  const caches: StagePlan['caches'][number][] = [];
  const cuts = new Set<LineageNode>();
  const steps: Step[] = [];

  // A map's iterator also visits what is added on the way.
  for (const node of indices.keys()) {
    if (node.kind === 'shuffled') shuffles.add(node.shuffle);
    if ('step' in node) steps.push(node.step);
    if (node.kind === 'cache' && node.level) {
      const required = holdsCache(node.id);
      const stage = resultStage(node.id, node.parents[0]);
      caches.push({ id: node.id, partitions: node.partitions, required, stage });
      if (required) cuts.add(node);
    }
    const parents = cuts.has(node) ? [] : node.parents;
    for (const parent of parents) if (!indices.has(parent)) indices.set(parent, indices.size);
    nodes.push(
      describe(
        node,
        parents.map((parent) => indices.get(parent)!),
      ),
    );
  }

  return {
    description: {
      id: uniqueId(),
      nodes,
      shuffle: shuffle && { id: shuffle.id, reducers: shuffle.reducers },
    },
    parents: [...shuffles].map(shuffleStage),
    caches,
    broadcasts: steps.flatMap(({ broadcasts = [] }) => broadcasts.map(({ id }) => id)),
    files: steps.flatMap(({ files = [] }) => files),
    inputs: (partition) => taskInputs(output, partition, cuts),
  };
}

/** Follows one partition back to its splits and ranges, so that a task carries only its own. */
function taskInputs(output: LineageNode, wanted: number, cuts: ReadonlySet<LineageNode>): TaskInputs {
  const bindings: Binding[] = [];
  let seen: Set<string> | undefined;
  const stack: [LineageNode, number][] = [[output, wanted]];
  for (let next = stack.pop(); next; next = stack.pop()) {
    let [node] = next;
    const [, partition] = next;
    while (node.kind === 'transform' && node.parents.length === 1) node = node.parents[0];
    // Paths can meet only after they have forked.
    if (stack.length > 0) seen ??= new Set();
    if (seen?.has(`${node.id}/${partition}`)) continue;
    seen?.add(`${node.id}/${partition}`);
    const bind = (value: PlainData): unknown => bindings.push({ node: node.id, partition, value });
    switch (node.kind) {
      case 'source':
        bind(node.splits[partition]);
        break;
      case 'shuffled':
        bind(node.ranges?.[partition] ?? { from: partition, to: partition + 1 });
        break;
      case 'regroup':
        bind(node.groups[partition]);
        for (const member of node.groups[partition]) stack.push([node.parents[0], member]);
        break;
      case 'union': {
        const parent = unionParent(node.starts, partition);
        stack.push([node.parents[parent], partition - node.starts[parent]]);
        break;
      }
      case 'cache':
        bind(undefined);
        if (!cuts.has(node)) stack.push([node.parents[0], partition]);
        break;
      case 'transform':
        for (const parent of node.parents) stack.push([parent, partition]);
    }
  }
  return { partition: wanted, bindings };
}
