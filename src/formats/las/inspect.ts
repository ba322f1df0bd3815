/** The driver's look at a LAS, LAZ or COPC file. */
import type { Field } from '../../columnar/index.js';
import { FormatError } from '../../errors.js';
import type { InputFile } from '../../storage/index.js';
import type { FileSummary, Slice, Warn } from '../contract.js';
import type { ReadOptions } from '../options.js';
import { type ChunkPlace, countPoints } from './chunk-table.js';
import type { Box, CopcNode } from './copc.js';
import { columnType, extraFields } from './extra-bytes.js';
import type { Facts } from './facts.js';
import { FileWindow } from './file-window.js';
import { CRS_IS_WKT, ENCODING, type Header, headerBytes, parseHeader, readText } from './header.js';
import { fieldsOf, type Layout, type Part } from './layout.js';
import { parseCompression } from './laz-record.js';
import { checkCount, type Inspection, locateChunks, locateNodes, locateRecords } from './locate-points.js';
import { crsOfRecords, GEO_KEYS, projectionData } from './projection.js';
import {
  describesLayout,
  EXTRA_BYTES,
  isKind,
  type LasRecord,
  readExtendedRecords,
  readRecords,
} from './records.js';

const LARGEST_SLICE_BYTES = 8 << 20;
/** A file is cut into about this many slices, if its chunks allow. */
const USUAL_SLICES = 64;
/** Where bytes are quick to decode or slow to reach, starting on a smaller slice costs more than sharing gains. */
const SMALLEST_PLAIN_BYTES = 4 << 20;
const SMALLEST_REMOTE_BYTES = 1 << 20;
const LONGEST_GAP = 1 << 16;

/** Programs round the bounds that they state, so those are widened by a step of the scale. */
function widened({ min, max }: Box, { scale }: Header): Box {
  return {
    min: min.map((value, axis) => value - Math.abs(scale[axis])),
    max: max.map((value, axis) => value + Math.abs(scale[axis])),
  };
}

/** The header's bounds, unless the points that are at hand show them to be wrong. */
async function trustedBounds(
  { window, header, options, warn }: Inspection,
  chunks: readonly ChunkPlace[],
): Promise<Box | undefined> {
  if (options.ignoreBounds || chunks.length === 0) return undefined;
  const { scale, offset, recordLength } = header;
  const box = widened(header, header);
  // Even in LAZ, the first point of a chunk is stored as it is.
  const last = chunks.at(-1)!;
  for (const place of new Set([
    chunks[0].offset,
    last.offset + (header.compressed ? 0 : last.bytes - recordLength),
  ])) {
    const record = await window.read(place, 12);
    const point = scale.map((step, axis) => record.readInt32LE(4 * axis) * step + offset[axis]);
    if (point.every((value, axis) => value >= box.min[axis] && value <= box.max[axis])) continue;
    warn(`${window.file.path}: the header's bounds do not hold the points, and are not used.`);
    return undefined;
  }
  return box;
}

function sliceOf(chunks: readonly ChunkPlace[], box: Box | undefined): Slice<Part> {
  return {
    part: { chunks, box },
    bytes: chunks.reduce((sum, { bytes }) => sum + bytes, 0),
    rows: countPoints(chunks),
    ranges: box?.min.map((min, axis) => ({ min, max: box.max[axis] })),
  };
}

function slicesOfChunks(
  { window: { file }, header }: Inspection,
  chunks: readonly ChunkPlace[],
  box: Box | undefined,
): Slice<Part>[] {
  const least = !header.compressed ? SMALLEST_PLAIN_BYTES : file.remote ? SMALLEST_REMOTE_BYTES : 0;
  const enough = Math.min(LARGEST_SLICE_BYTES, Math.max(file.size / USUAL_SLICES, least));
  const groups: ChunkPlace[][] = [];
  for (const chunk of chunks) {
    const group = groups.at(-1);
    if (group && chunk.offset - group[0].offset < enough) group.push(chunk);
    else groups.push([chunk]);
  }
  return groups.map((group) => sliceOf(group, box));
}

function sliceOfNode(node: CopcNode, box: Box | undefined, header: Header): Slice<Part> {
  const { offset, bytes, points } = node;
  const cube = widened(node, header);
  const shared = box && {
    min: cube.min.map((value, axis) => Math.max(value, box.min[axis])),
    max: cube.max.map((value, axis) => Math.min(value, box.max[axis])),
  };
  const meets = shared?.min.every((value, axis) => value <= shared.max[axis]);
  return sliceOf([{ offset, bytes, points }], meets ? shared : box);
}

async function gapsOf({ window, header }: Inspection, recordsEnd: number): Promise<Facts['gaps']> {
  const gap = async (start: number, end: number): Promise<string> =>
    start < end && end - start < LONGEST_GAP
      ? (await window.read(start, end - start)).toString('base64')
      : '';
  return [
    await gap(headerBytes(header.minorVersion), header.headerSize),
    await gap(recordsEnd, header.pointOffset),
  ];
}

function factsOf(header: Header, records: readonly LasRecord[], gaps: Facts['gaps'], lost: string[]): Facts {
  const { minorVersion, pointFormat, scale, offset } = header;
  const carried = records
    .filter((record) => !describesLayout(record))
    .map((record) => ({
      ...record,
      data: isKind(record, EXTRA_BYTES) ? '' : record.data.toString('base64'),
    }));
  const identity = header.identity.toString('base64');
  return { version: 1, identity, minorVersion, pointFormat, scale, offset, records: carried, gaps, lost };
}

function detailsOf(header: Header, nodes: readonly CopcNode[] | undefined): FileSummary['details'] {
  return {
    version: `1.${header.minorVersion}`,
    pointFormat: header.pointFormat,
    scale: header.scale.join(', '),
    offset: header.offset.join(', '),
    software: readText(header.identity, 58, 32).trim(),
    ...(nodes && {
      copcNodes: nodes.length,
      copcDepth: nodes.reduce((most, { depth }) => Math.max(most, depth), 0),
    }),
  };
}

function checkExtendedRecords({ window, options, warn }: Inspection, missing: number): void {
  if (missing === 0) return;
  const { path } = window.file;
  const message = `${path}: ${missing} of the records after the points, which may hold the CRS, are cut off or damaged.`;
  if (options.allowTruncated) return warn(message);
  throw new FormatError(
    'LAS_TRUNCATED',
    `${message} Pass --allow-truncated or { allowTruncated: true } to do without them.`,
    { path },
  );
}

export async function inspect(
  file: InputFile,
  options: ReadOptions,
  warn: Warn,
): Promise<FileSummary<Layout, Part>> {
  const { path } = file;
  const window = new FileWindow(file);
  const header = parseHeader(path, await window.readUpTo(0, headerBytes(4)));
  const inspection = { window, header, options, warn };
  if (header.pointOffset > file.size) checkCount({ ...inspection, options: {} }, 0);
  const before = await readRecords(window, header);
  const gaps = await gapsOf(inspection, before.end);
  const compression = header.compressed ? parseCompression(path, header, before.records) : undefined;
  const chunks = compression ? await locateChunks(inspection, compression) : locateRecords(inspection);
  const box = await trustedBounds(inspection, chunks);
  const after = await readExtendedRecords(window, header);
  checkExtendedRecords(inspection, after.missing);
  const nodes = await locateNodes(inspection, compression ? before.records : [], chunks);

  const records = [...before.records, ...after.records];
  const crs = crsOfRecords(records, (header.identity[ENCODING] & CRS_IS_WKT) !== 0);
  if (!crs && !options.crs && (projectionData(records, GEO_KEYS)?.length ?? 0) > 32) {
    warn(`${path}: its GeoTIFF keys make up no CRS that pointframe knows. Name one with --crs or { crs }.`);
  }
  const extras = extraFields(path, header, records, warn);
  const { pointFormat, recordLength, scale, offset } = header;
  const layout: Layout = {
    pointFormat,
    recordLength,
    scale,
    offset,
    extras: extras.map(({ field }) => field),
    lazVersion: compression?.version,
  };
  const las = JSON.stringify(factsOf(header, records, gaps, after.passedOver));
  const fields = fieldsOf(layout);
  const schema = fields.map((field, position): Field => {
    const column = { name: field.name, type: columnType(field) };
    if (position === 0) return { ...column, metadata: crs ? { crs, las } : { las } };
    const extra = extras[position - (fields.length - extras.length)];
    return extra ? { ...column, metadata: { las_extra: extra.stored } } : column;
  });
  const slices =
    nodes?.map((node) => sliceOfNode(node, box, header)) ?? slicesOfChunks(inspection, chunks, box);
  const whole = countPoints(nodes ?? chunks) === header.points;
  const bounds = box && whole ? { min: header.min, max: header.max } : undefined;
  return { schema, layout, slices, bounds, details: detailsOf(header, nodes) };
}
