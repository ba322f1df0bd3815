/**
 * What Parquet's own schema cannot say (extension types, counts, field metadata) is kept in the footer,
 * as JSON under one key: `{ "version": 1, "fields": [{ name, type, metadata }] }`.
 */
import { extensionType } from '../../columnar/foreign.js';
import { COUNT, type DataType, listOf, type Schema, storageOf, structOf } from '../../columnar/index.js';
import type { ColumnNode } from './layout.js';

export const SCHEMA_KEY = 'pointframe.schema';
const VERSION = 1;

export const storeSchema = (schema: Schema): string => JSON.stringify({ version: VERSION, fields: schema });

/** What the JSON should hold. Nothing in it is taken on trust. */
interface Stored {
  readonly [key: string]: Stored | undefined;
}

const listed = (items: unknown): Stored[] => (Array.isArray(items) ? (items as Stored[]) : []);

function restoreType(found: DataType, stored: Stored | undefined): DataType {
  const { kind, name, count } = (stored ?? {}) as Record<string, unknown>;
  if (kind === 'extension') return extensionType(String(name), restoreType(found, stored?.storage));
  if (found.kind === 'list') return listOf(restoreType(found.element, stored?.element));
  if (found.kind === 'struct') return structOf(restoreFields(found.fields, stored?.fields));
  return found.kind === 'int64' && count === true ? COUNT : found;
}

function restoreFields(found: Schema, stored: unknown): Schema {
  const byName = new Map<unknown, Stored>(listed(stored).map((field) => [field?.name, field]));
  return found.map(({ name, type }) => {
    const known = byName.get(name);
    const field = { name, type: restoreType(type, known?.type) };
    const pairs = Object.entries<unknown>(known?.metadata ?? {}).map(
      ([key, value]) => [key, String(value)] as const,
    );
    return pairs.length > 0 ? { ...field, metadata: Object.fromEntries(pairs) } : field;
  });
}

/** Other tools copy the key when they rewrite a file, so it only ever adds to the types that were found. */
export function restoreSchema(found: Schema, stored: string | undefined): Schema {
  if (stored === undefined) return found;
  const { version = 'none', fields } = JSON.parse(stored) as { version?: number; fields: unknown };
  if (version !== VERSION)
    throw new Error(`its ${SCHEMA_KEY} has the version ${version}, and this pointframe reads ${VERSION}`);
  return restoreFields(found, fields);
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
