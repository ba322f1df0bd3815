/** Which column goes where in the records that are written. */
import {
  type DataType,
  type Field,
  isFloat,
  isNumeric,
  type NumericKind,
  sameType,
  type Schema,
  typeName,
} from '../../columnar/index.js';
import { QueryError } from '../../errors.js';
import type { Warn } from '../contract.js';
import {
  columnType,
  DESCRIPTOR_BYTES,
  type ExtraStorage,
  LONGEST_NAME,
  newStorage,
  storedAs,
} from './extra-bytes.js';
import { AXES, bytesOfField, type PointFormat, type RecordField } from './point-formats.js';
import { LONGEST_RECORD } from './records.js';

/** Plain data. `name` is the column's. */
export interface Target extends RecordField {
  readonly column: number;
  /** What stands for a null, and what that is called in a warning. Without this, a null is an error. */
  readonly forNull?: { readonly bytes?: Uint8Array; readonly name?: string };
}

const ANGLE_STEP_DEGREES = 0.006;

const STORED_KINDS: Partial<Record<DataType['kind'], NumericKind>> = {
  boolean: 'uint8',
  date: 'int32',
  timestamp: 'int64',
};

const holdsNumbers = (type: DataType): boolean =>
  isNumeric(type) || type.kind === 'boolean' || type.kind === 'null';

/** The column for a standard field: that of its name, or one such as PDAL's `GpsTime`. Extra bytes stay extra. */
export function columnFor(schema: Schema, name: string): number {
  const plain = (text: string): string => text.toLowerCase().replace(/[ _]/g, '');
  const exact = schema.findIndex((field) => field.name === name);
  const at =
    exact >= 0
      ? exact
      : schema.findIndex((field) => plain(field.name) === plain(name) && !field.metadata?.las_extra);
  return at >= 0 && holdsNumbers(schema[at].type) ? at : -1;
}

/** A merge of files with different fields has nulls for whole files, and LAS has 0 for "not measured". */
function nullFor(field: RecordField, mixed: boolean, noData?: Uint8Array): Target['forNull'] {
  if (noData) return { bytes: noData };
  if (isFloat({ kind: field.kind }) && !field.items && !(mixed && field.name === 'gps_time')) {
    const nan = field.kind === 'float32' ? Float32Array.of(NaN) : Float64Array.of(NaN);
    return { bytes: new Uint8Array(nan.buffer), name: 'NaN' };
  }
  return mixed ? { name: '0' } : undefined;
}

/** The other family's scan angle, converted, where this family's is absent or null for some files. */
function withOtherAngle(
  targets: Target[],
  schema: Schema,
  format: PointFormat,
  mixed: boolean,
  warn: Warn,
): Target[] {
  const [own, other] = format.extended
    ? ['scan_angle', 'scan_angle_rank']
    : ['scan_angle_rank', 'scan_angle'];
  const field = format.fields.find(({ name }) => name === own)!;
  const column = columnFor(schema, other);
  const direct = targets.find(({ offset }) => offset === field.offset);
  if (column < 0 || schema[column].metadata?.las_extra || (direct && !mixed) || isFloat(schema[column].type))
    return targets;
  if (!format.extended)
    warn(
      `Point format ${format.id} holds scan angles in whole degrees: scan_angle is rounded into scan_angle_rank.`,
    );
  const scaling = [{ scale: format.extended ? ANGLE_STEP_DEGREES : 1 / ANGLE_STEP_DEGREES, offset: 0 }];
  const converted = { ...field, name: schema[column].name, column, scaling, forNull: mixed ? {} : undefined };
  return [...targets.map((target) => (target === direct ? { ...target, forNull: {} } : target)), converted];
}

function standardTargets(schema: Schema, format: PointFormat, mixed: boolean, warn: Warn): Target[] {
  const absent = AXES.filter((axis) => columnFor(schema, axis) < 0);
  if (absent.length > 0) {
    const names = schema.map(({ name }) => name).join(', ');
    throw new QueryError(
      'NOT_POINTS',
      `LAS needs numbers named x, y and z, and ${absent.join(', ')} is not among those here: ${names}.`,
    );
  }
  const targets = format.fields.flatMap((field, position) => {
    const column = columnFor(schema, field.name);
    return column < 0
      ? []
      : {
          ...field,
          name: schema[column].name,
          column,
          forNull: position < 3 ? undefined : nullFor(field, mixed),
        };
  });
  return withOtherAngle(targets, schema, format, mixed, warn);
}

/** Or else why the column cannot be held. */
function storageOf({ name, type, metadata }: Field): ExtraStorage | string {
  if (Buffer.byteLength(name) > LONGEST_NAME) return `a name of over ${LONGEST_NAME} bytes`;
  const stored = metadata?.las_extra === undefined ? undefined : storedAs(name, metadata.las_extra);
  if (stored && sameType(columnType(stored.field), type)) return stored;
  const kind = isNumeric(type) ? (type.kind as NumericKind) : STORED_KINDS[type.kind];
  return kind ? newStorage(name, kind) : typeName(type);
}

export interface ColumnPlan {
  /** x, y and z come first. */
  readonly targets: readonly Target[];
  readonly recordLength: number;
  readonly descriptors: Buffer;
}

export function planColumns(schema: Schema, format: PointFormat, mixed: boolean, warn: Warn): ColumnPlan {
  const targets = standardTargets(schema, format, mixed, warn);
  const extras: (ExtraStorage & { column: number })[] = [];
  const refused: string[] = [];
  schema.forEach((field, column) => {
    if (targets.some((target) => target.column === column)) return;
    let storage = storageOf(field);
    if ((extras.length + 1) * DESCRIPTOR_BYTES > LONGEST_RECORD) storage = 'one column too many';
    if (typeof storage === 'string') refused.push(`${field.name} (${storage})`);
    else extras.push({ ...storage, column });
  });
  if (refused.length > 0) warn(`LAS cannot hold these columns, which are left out: ${refused.join(', ')}.`);

  // Bytes without a descriptor can only come last.
  extras.sort((a, b) => Number(!a.descriptor) - Number(!b.descriptor));
  let recordLength = format.length;
  for (const { field, column, noData } of extras) {
    targets.push({ ...field, offset: recordLength, column, forNull: nullFor(field, mixed, noData) });
    recordLength += bytesOfField(field);
  }
  if (recordLength > LONGEST_RECORD) {
    throw new QueryError(
      'LAS_RECORD_TOO_LONG',
      `A point would take ${recordLength} bytes, and LAS allows ${LONGEST_RECORD}. Select fewer columns.`,
    );
  }
  return {
    targets,
    recordLength,
    descriptors: Buffer.concat(extras.flatMap(({ descriptor }) => descriptor ?? [])),
  };
}
