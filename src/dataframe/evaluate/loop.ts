/** Runs a fused loop, in the variant that suits the layouts and nulls of each batch. */
import {
  type Allocator,
  arrayTypeOf,
  type Batch,
  type FixedColumn,
  fixedColumn,
  isFlat,
  runIndices,
  wordsOf,
} from '../../columnar/index.js';
import type { Call, Expr } from '../expression/index.js';
import { isConstant } from '../functions/column-access.js';
import { isWide } from '../functions/type-rules.js';
import { type Access, type CompiledLoop, compileLoop, type Fusion } from './loop-source.js';
import type { Node, Selector } from './node.js';

type Run = (
  batch: Batch,
  allocator: Allocator,
  out: ArrayBufferView,
) => { count: number; validity: Uint8Array | null };

function runner(fusion: Fusion, nodes: readonly Node[]): Run {
  const variants = new Map<string, CompiledLoop>();
  const wide = fusion.inputs.map((input) => isWide(input.type));
  return (batch, allocator, out) => {
    const values: ArrayBufferView[] = [];
    const validities: (Uint8Array | null)[] = [];
    const indices: Int32Array[] = [];
    let key = '';
    const accesses = nodes.map((node, k): Access => {
      const column = node(batch, allocator);
      const flat = (isFlat(column) ? column : column.values) as FixedColumn;
      values.push(wide[k] ? wordsOf(flat.values) : flat.values);
      validities.push(flat.validity);
      let by: Access['by'] = isFlat(column) ? 'row' : 'constant';
      if (!isFlat(column) && !isConstant(column)) {
        const at = column.layout === 'runs' ? runIndices(column, allocator) : column.indices;
        by = indices.includes(at) ? indices.indexOf(at) : indices.push(at) - 1;
      }
      key += flat.validity ? `${by}?` : `${by},`;
      return { by, nullable: flat.validity !== null };
    });
    let variant = variants.get(key);
    if (!variant) variants.set(key, (variant = compileLoop(fusion, accesses)));
    const validity = variant.nullable && !fusion.selects ? allocator.take(Uint8Array, batch.length) : null;
    const count = variant.loop(batch.length, values, validities, indices, variant.parameters, out, validity);
    return { count, validity };
  };
}

export function loopNode(root: Call, inputs: readonly Expr[], nodes: readonly Node[]): Node {
  const run = runner({ root, inputs, selects: false }, nodes);
  const { type } = root;
  const [Values, wide] = [arrayTypeOf(type), isWide(type)];
  return (batch, allocator) => {
    const values = allocator.take(Values, batch.length);
    const { validity } = run(batch, allocator, wide ? wordsOf(values) : values);
    return fixedColumn(type, values, validity?.includes(0) ? validity : null);
  };
}

export function loopSelector(root: Call, inputs: readonly Expr[], nodes: readonly Node[]): Selector {
  const run = runner({ root, inputs, selects: true }, nodes);
  return (batch, allocator) => {
    const rows = allocator.take(Int32Array, batch.length);
    return rows.subarray(0, run(batch, allocator, rows).count);
  };
}
