/** What a `Dataset` is inside the engine. Lineage may be thousands deep, so nothing here recurses. */
import type { PlainData } from '../plain-data.js';
import type { CacheLevel, ShuffleRange, Step } from './contract.js';

export type LineageNode = {
  readonly id: number;
  readonly partitions: number;
  /** Narrow dependencies only. */
  readonly parents: readonly LineageNode[];
} & (
  | { readonly kind: 'source'; readonly splits: readonly PlainData[]; readonly step: Step }
  | { readonly kind: 'transform'; readonly step: Step }
  | { readonly kind: 'union'; /** Each parent's first partition. */ readonly starts: readonly number[] }
  | { readonly kind: 'regroup'; readonly groups: readonly (readonly number[])[] }
  | { readonly kind: 'cache'; /** Cleared by `uncache`. */ level: CacheLevel | undefined }
  | { readonly kind: 'shuffled'; readonly shuffle: ShuffleNode; readonly ranges?: readonly ShuffleRange[] }
);

export interface ShuffleNode {
  readonly id: number;
  readonly maps: number;
  readonly reducers: number;
  readonly parent: LineageNode;
}

function label(node: LineageNode): string {
  switch (node.kind) {
    case 'source':
    case 'transform':
      return node.step.name;
    case 'cache':
      return node.level ? `cache (${node.level})` : 'cache (released)';
    case 'shuffled':
      return 'shuffle';
    default:
      return node.kind;
  }
}

/** The names of the last few steps that lead to `node`, in the order in which they run. */
export function stageName(node: LineageNode): string {
  const names: string[] = [];
  let at: LineageNode | undefined = node;
  for (let walked = 0; at && names.length < 3 && walked < 16; at = at.parents.at(0), walked++) {
    if ('step' in at) names.unshift(at.step.name);
  }
  return names.join(' > ') || label(node);
}

const DEEPEST_INDENT = 32;

export function describeLineage(root: LineageNode): string {
  const lines: string[] = [];
  const seen = new Set<LineageNode>();
  const stack = [{ node: root, depth: 0, branch: false }];
  for (let next = stack.pop(); next; next = stack.pop()) {
    const { node, depth, branch } = next;
    const indent = '   '.repeat(Math.min(depth, DEEPEST_INDENT));
    const line = `${branch ? `${indent.slice(3)}+- ` : indent}(${node.partitions}) ${label(node)} [${node.id}]`;
    lines.push(seen.has(node) ? `${line}, as above` : line);
    if (seen.has(node)) continue;
    seen.add(node);
    const parents = node.kind === 'shuffled' ? [node.shuffle.parent] : node.parents;
    const forks = node.kind === 'shuffled' || parents.length > 1;
    for (const parent of parents.toReversed()) {
      stack.push({ node: parent, depth: forks ? depth + 1 : depth, branch: forks });
    }
  }
  return lines.join('\n');
}
