/** Finds each element of a PLY file and reads it, whichever of the three ways it is stored in. */
import type { Batch, Schema } from '../../columnar/index.js';
import type { InputFile } from '../../storage/index.js';
import type { Slice, SliceRequest } from '../contract.js';
import { checkCount, type Inspection, storedRecords, warnOfSurplus } from '../records/counts.js';
import { readRecords, type RecordLayout, recordSlices, type RowRange, sizeOf } from '../records/decode.js';
import { SPACE } from '../text/ascii.js';
import { isCutOff, LineSlicer } from '../text/line-slicer.js';
import { forEachLine } from '../text/lines.js';
import { PLAIN_NUMBERS } from '../text/numbers.js';
import { readTable, type TextTable } from '../text/table.js';
import type { ByteRange } from '../text/windows.js';
import type { PlyElement, PlyHeader } from './header.js';
import { type ListRecords, propertyType, readListRecords, sliceListRecords } from './list-records.js';

export type ElementLayout =
  | ({ readonly storage: 'text' } & TextTable)
  | ({ readonly storage: 'records' } & RecordLayout)
  | ({ readonly storage: 'lists' } & ListRecords);

export type ElementPart = ByteRange | RowRange;

export interface StoredElement {
  readonly name: string;
  readonly schema: Schema;
  readonly layout: ElementLayout;
  readonly slices: readonly Slice<ElementPart>[];
}

const schemaOf = ({ properties }: PlyElement): Schema =>
  properties.map((property) => ({ name: property.name, type: propertyType(property) }));

const thingsOf = ({ name }: PlyElement): string => (name === 'vertex' ? 'points' : `${name} elements`);

async function textElements(
  inspection: Inspection,
  { source, elements, dataStart }: PlyHeader,
): Promise<StoredElement[]> {
  const slicers = elements.map(() => new LineSlicer(source));
  let at = 0;
  await forEachLine(inspection.file, source, dataStart, (window, start, end) => {
    while (at < elements.length - 1 && slicers[at].rows === elements[at].count) at++;
    if (!isCutOff(window, start, end, elements[at].properties.length)) slicers[at].add(window, start, end);
  });
  return elements.map((element, i) => {
    checkCount(inspection, element.count, slicers[i].rows, thingsOf(element));
    const schema = schemaOf(element);
    const columns = schema.map((field) =>
      field.type.kind === 'list' ? { ...field, items: 'counted' as const } : field,
    );
    const layout = { storage: 'text' as const, source, delimiter: SPACE, style: PLAIN_NUMBERS, columns };
    return { name: element.name, schema, layout, slices: slicers[i].slices() };
  });
}

async function binaryElements(inspection: Inspection, header: PlyHeader): Promise<StoredElement[]> {
  const { file } = inspection;
  const littleEndian = header.format === 'binary_little_endian';
  const stored: StoredElement[] = [];
  let start = header.dataStart;
  let stride = 0;
  for (const element of header.elements) {
    const { name, count, properties } = element;
    let layout: ElementLayout;
    let slices: Slice<ElementPart>[];
    stride = 0;
    if (properties.some(({ countKind }) => countKind)) {
      layout = { storage: 'lists', properties, littleEndian };
      slices = await sliceListRecords(file, layout, start, count);
    } else {
      const fields = properties.map(({ kind }) => ({
        kind,
        offset: (stride += sizeOf(kind)) - sizeOf(kind),
      }));
      layout = { storage: 'records', start, stride, littleEndian, fields };
      slices = recordSlices(storedRecords(inspection, count, start, stride, thingsOf(element)), stride);
    }
    const found = slices.reduce((sum, slice) => sum + slice.rows!, 0);
    if (layout.storage === 'lists') checkCount(inspection, count, found, thingsOf(element));
    start = found < count ? file.size : slices.reduce((end, slice) => end + slice.bytes, start);
    stored.push({ name, schema: schemaOf(element), layout, slices });
  }
  await warnOfSurplus(inspection, start, stride);
  return stored;
}

/** Checks that every element is whole. Where records vary in size, that takes a pass over them. */
export function findElements(inspection: Inspection, header: PlyHeader): Promise<StoredElement[]> {
  return header.format === 'ascii' ? textElements(inspection, header) : binaryElements(inspection, header);
}

export function readElement(
  file: InputFile,
  { layout, part, columns, warn }: SliceRequest<ElementLayout, ElementPart>,
): AsyncIterable<Batch> {
  switch (layout.storage) {
    case 'text':
      return readTable(file, layout, part as ByteRange, columns, warn);
    case 'records':
      return readRecords(file, { layout, part: part as RowRange, columns });
    case 'lists':
      return readListRecords(file, layout, part as ByteRange, columns);
  }
}
