/**
 * What Parquet's own schema cannot say (extension types, counts, field metadata) is kept in the footer,
 * as JSON under one key: `{ "version": 1, "fields": [{ name, type, metadata }] }`.
 */
import {
  type DataType,
  type Field,
  listOf,
  sameType,
  type Schema,
  storageOf,
  structOf,
} from '../../columnar/index.js';
import type { ColumnNode } from './layout.js';

export const SCHEMA_KEY = 'pointframe.schema';
const VERSION = 1;

export const storeSchema = (schema: Schema): string => JSON.stringify({ version: VERSION, fields: schema });

function bareType(type: DataType): DataType {
  if (type.kind === 'extension') return bareType(type.storage);
  if (type.kind === 'list') return listOf(bareType(type.element));
  if (type.kind !== 'struct') return type;
  return structOf(type.fields.map((field) => ({ name: field.name, type: bareType(field.type) })));
}

/** Other tools copy the key when they rewrite a file, so a stored field counts only if it still fits. */
export function restoreSchema(found: Schema, stored: string | undefined): Schema {
  if (stored === undefined) return found;
  const { version, fields } = JSON.parse(stored) as { version: unknown; fields: Field[] };
  if (version !== VERSION)
    throw new Error(`its ${SCHEMA_KEY} has version ${String(version)}, of a later pointframe`);
  const byName = new Map(fields.map((field) => [field.name, field]));
  return found.map((field) => {
    const known = byName.get(field.name);
    return known && sameType(bareType(known.type), field.type) ? known : field;
  });
}

/** The node under the type that `restoreSchema` gave it. */
export function retyped(node: ColumnNode, type: DataType): ColumnNode {
  if (node.type === type) return node;
  const storage = storageOf(type);
  if (node.kind === 'list' && storage.kind === 'list')
    return { ...node, type, item: retyped(node.item, storage.element) };
  if (node.kind !== 'struct' || storage.kind !== 'struct') return { ...node, type };
  return { ...node, type, children: node.children.map((child, i) => retyped(child, storage.fields[i].type)) };
}
