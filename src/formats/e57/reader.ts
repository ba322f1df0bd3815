/** Reads the scans of an E57 file as one cloud, each moved by its pose. */
import {
  type Batch,
  BATCH_ROWS,
  type Column,
  constantColumn,
  type DataType,
  type FixedColumn,
  fixedColumn,
  FLOAT64,
  INT32,
  nullColumn,
  type Schema,
  Workspace,
} from '../../columnar/index.js';
import type { InputFile } from '../../storage/index.js';
import type { FormatReader, Slice, SliceRequest } from '../contract.js';
import { withCrs } from '../crs/crs.js';
import { damaged } from '../damaged.js';
import { checkCount, type Inspection } from '../records/counts.js';
import { XYZ } from '../records/names.js';
import { widerType } from '../source/wider-type.js';
import { widenColumn } from '../source/widen.js';
import { FieldStream } from './field-stream.js';
import { type PacketRange, readPackets, sliceScan } from './packets.js';
import { positionFields, positionsOf } from './positions.js';
import { readContents, type Scan } from './scans.js';

/** A part carries its own scan, since a file may have thousands. */
interface ScanPart extends PacketRange {
  readonly scan: Scan;
  readonly number: number;
}

const SCAN_COLUMN = 'scan';

/** `colorRed` is `red`, `rowIndex` is `row_index`, and an extension's `nor:normalX` is `normal_x`. */
function columnName(field: string): string {
  const name = field
    .replace(/^\w+:/, '')
    .replace(/^color(?=(Red|Green|Blue)$)/, '')
    .replace(/(?<=[a-z\d])(?=[A-Z])/g, '_')
    .toLowerCase();
  return [...XYZ, SCAN_COLUMN].includes(name) ? `e57_${name}` : name;
}

function schemaOf({ file, warn }: Inspection, scans: readonly Scan[]): Schema {
  const types = new Map<string, DataType>(XYZ.map((name) => [name, FLOAT64]));
  scans.forEach((scan, number) => {
    const axes = positionFields(scan)?.axes;
    if (!axes && scan.records > 0)
      throw damaged(file, `scan ${number} has neither Cartesian nor spherical coordinates.`);
    scan.fields.forEach(({ name, kind }, i) => {
      const column = columnName(name);
      if (!kind) warn(`${file.path}: the field ${name} holds text, and is not read.`);
      else if (!axes?.includes(i)) types.set(column, widerType(types.get(column) ?? { kind }, { kind })!);
    });
  });
  return [...types.set(SCAN_COLUMN, INT32)].map(([name, type]) => ({ name, type }));
}

async function* readScan(
  file: InputFile,
  { layout, part, columns, warn }: SliceRequest<Schema, ScanPart>,
): AsyncIterable<Batch> {
  const { scan, number } = part;
  const wanted = columns.map((position) => layout[position]);
  const position = positionFields(scan)!;
  const origins = wanted.map(({ name }) =>
    scan.fields.findIndex((field) => field.kind && columnName(field.name) === name),
  );
  const needsPosition = wanted.some(({ name }) => XYZ.includes(name));
  const needed = new Set([...origins, ...(needsPosition ? [...position.axes, position.state ?? -1] : [])]);
  // With no stream to wait for, nothing would show that the declared records are there.
  if (!scan.fields.some(({ bits }, i) => bits > 0 && needed.has(i)))
    needed.add(scan.fields.findIndex(({ bits }) => bits > 0));
  needed.delete(-1);
  const streams = new Map([...needed].map((i) => [i, new FieldStream(scan.fields[i], part.skipBits[i])]));
  const workspace = new Workspace();
  const refuse = (value: bigint): never => {
    throw damaged(file, `scan ${number} holds ${value} in a field that is a float in another scan.`);
  };

  function batchOf(length: number): Batch {
    workspace.reset();
    const decoded = new Map([...streams].map(([i, stream]) => [i, stream.take(length, workspace)]));
    const columnOf = (field: number): FixedColumn => decoded.get(field)!;
    const xyz = needsPosition ? positionsOf(scan, position, columnOf, workspace) : [];
    if (
      needsPosition &&
      position.state !== undefined &&
      (columnOf(position.state).values as Uint8Array).includes(1)
    ) {
      const state = columnName(scan.fields[position.state].name);
      warn(
        `${file.path}: some points have a direction but no measured distance. They are those with ${state} = 1.`,
      );
    }
    const made = wanted.map(({ name, type }, i): Column => {
      if (XYZ.includes(name)) return fixedColumn(FLOAT64, xyz[XYZ.indexOf(name)]);
      if (name === SCAN_COLUMN) return constantColumn(fixedColumn(INT32, Int32Array.of(number)), length);
      return origins[i] < 0
        ? constantColumn(nullColumn(type, 1), length)
        : widenColumn(columnOf(origins[i]), type, workspace, refuse);
    });
    return { length, columns: made };
  }

  const packets = readPackets(file, part)[Symbol.asyncIterator]();
  for (let row = 0; row < part.rows; row += BATCH_ROWS) {
    const length = Math.min(BATCH_ROWS, part.rows - row);
    while ([...streams.values()].some((stream) => stream.available < length)) {
      const packet = await packets.next();
      if (packet.done)
        throw damaged(file, `scan ${number} ends before the ${scan.records} points that it declares.`);
      for (const [i, stream] of streams) stream.append(packet.value[i]);
    }
    yield batchOf(length);
  }
}

export const e57Reader: FormatReader<Schema, ScanPart> = {
  async inspect(file, options, warn) {
    const inspection = { file, options, warn };
    const { scans, crs, declaredBytes } = await readContents(file);
    const layout = schemaOf(inspection, scans);
    const slices: Slice<ScanPart>[] = [];
    for (const [number, scan] of scans.entries()) {
      for (const slice of await sliceScan(inspection, scan, number))
        slices.push({ ...slice, part: { ...slice.part, scan, number } });
    }
    checkCount(inspection, declaredBytes, Math.min(declaredBytes, file.size), 'bytes');
    return { schema: withCrs(layout, crs), layout, slices, details: { scans: scans.length } };
  },
  read: readScan,
};
