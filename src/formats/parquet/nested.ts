/** Lists and structs from the levels of their leaves, as in Melnik and others, "Dremel" (2010). */
import { type FlatColumn, flatten, listColumn, structColumn } from '../../columnar/index.js';
import type { Block, Blocks } from './blocks.js';
import type { ColumnNode, Leaf } from './layout.js';
import type { LeafReader } from './leaf-reader.js';

/** The innermost list around a node. A slot is one of the node's rows if it begins an item of that list. */
interface Scope {
  readonly repetition: number;
  readonly itemDefinition: number;
}

function firstLeaf(node: ColumnNode): Leaf {
  if (node.kind === 'leaf') return node;
  return firstLeaf(node.kind === 'list' ? node.item : node.children[0]);
}

/** The validity of a node's rows, and for a list their offsets. */
function rowsOf(
  node: ColumnNode,
  reader: LeafReader,
  scope: Scope,
  block: Block,
): { validity: Uint8Array; offsets: Int32Array } {
  const { slots } = reader;
  const definitions = reader.definitions();
  const repetitions = reader.repetitions();
  const highest = reader.leaf.definition;
  const validity = block.reserve(slots);
  const offsets = new Int32Array(node.kind === 'list' ? slots + 1 : 0);
  if (!definitions && !repetitions) return { validity: validity.fill(1), offsets };
  const list = node.kind === 'list';
  let rows = 0;
  let items = 0;
  for (let slot = 0; slot < slots; slot++) {
    const definition = definitions ? definitions[slot] : highest;
    const repetition = repetitions ? repetitions[slot] : 0;
    if (repetition <= scope.repetition && definition >= scope.itemDefinition) {
      if (list) offsets[rows] = items;
      validity[rows++] = definition >= node.definition ? 1 : 0;
    }
    if (repetition <= scope.repetition + 1 && definition > node.definition) items++;
  }
  if (list) offsets[rows] = items;
  return { validity: validity.subarray(0, rows), offsets: offsets.subarray(0, rows + 1) };
}

/** What builds the node's column from the current batch of its leaves. `readers` are by chunk. */
export function assembler(
  node: ColumnNode,
  readers: readonly LeafReader[],
  blocks: Blocks,
  scope: Scope = { repetition: 0, itemDefinition: 0 },
): (length: number) => FlatColumn {
  const reader = readers[firstLeaf(node).chunk];
  const block = blocks.add();
  const inList = { repetition: scope.repetition + 1, itemDefinition: node.definition + 1 };
  const inner = node.kind === 'leaf' ? [] : node.kind === 'list' ? [node.item] : node.children;
  const parts = inner.map((part) => assembler(part, readers, blocks, node.kind === 'list' ? inList : scope));
  return (length) => {
    const { validity, offsets } = rowsOf(node, reader, scope, block);
    if (validity.length !== length)
      throw new Error(`the levels of ${reader.leaf.name} do not fit its neighbours'`);
    if (node.kind === 'leaf') return flatten(reader.column(validity));
    const nulls = validity.includes(0) ? validity : null;
    if (node.kind === 'list') return listColumn(node.type, offsets, parts[0](offsets[length]), nulls);
    return structColumn(
      node.type,
      length,
      parts.map((part) => part(length)),
      nulls,
    );
  };
}
