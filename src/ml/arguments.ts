/** Checks of what models are given, and the steps that they hand to the engine. */
import { isNumeric, typeName } from '../columnar/index.js';
import { type ColumnRef, type Relation, unknownName } from '../dataframe/index.js';
import { QueryError } from '../errors.js';
import type { PlainData } from '../plain-data.js';
import type { BroadcastPackets, Step } from '../rdd/index.js';

export function columnNamed({ columns, hidden }: Relation, name: string): ColumnRef {
  const column = [...columns, ...hidden].find((candidate) => candidate.name === name);
  if (column) return column;
  throw unknownName(
    'column',
    name,
    columns.map((known) => known.name),
  );
}

export const isFeature = ({ type }: ColumnRef): boolean => isNumeric(type) || type.kind === 'boolean';

export function featureColumn(relation: Relation, name: string): ColumnRef {
  const column = columnNamed(relation, name);
  if (isFeature(column) || column.type.kind === 'null') return column;
  throw new QueryError(
    'BAD_FEATURE',
    `A feature is a number or a boolean, and \`${name}\` is ${typeName(column.type)}.`,
  );
}

export function step(
  file: string,
  name: string,
  params: PlainData,
  broadcasts?: readonly BroadcastPackets[],
): Step {
  return { name, fn: { module: `ml/${file}.js`, name, params }, broadcasts };
}
