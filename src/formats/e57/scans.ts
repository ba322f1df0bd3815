/** What an E57 file's header and XML say of its scans (ASTM E2807). */
import type { NumericKind } from '../../columnar/index.js';
import { FormatError } from '../../errors.js';
import type { InputFile } from '../../storage/index.js';
import { damaged } from '../damaged.js';
import { logicalOffset, logicalSize, PAGE_BYTES, readLogical } from './pages.js';
import { childOf, childrenOf, rootOf, type XmlElement } from './xml.js';

/** One value of each record. Every field has a stream of its own, in which each value takes `bits`. */
export interface ScanField {
  readonly name: string;
  /** Absent for text, which is not read. */
  readonly kind?: NumericKind;
  readonly bits: number;
  /** An integer is stored as what it exceeds this by. Absent for a float. */
  readonly minimum?: bigint;
  readonly scaling?: { readonly scale: number; readonly offset: number };
}

export interface Scan {
  readonly fields: readonly ScanField[];
  readonly records: number;
  /** The logical offset of its binary section. */
  readonly section: number;
  /** From the scanner's frame to the file's: three rows of a rotation and a translation. */
  readonly pose?: readonly number[];
}

export interface E57Contents {
  readonly scans: readonly Scan[];
  readonly crs: string | undefined;
  readonly declaredBytes: number;
}

const SIGNATURE = 'ASTM-E57';
const HEADER_BYTES = 48;
const LONGEST_XML = 256 << 20;
const INTEGER_KINDS = [8, 16, 32].flatMap((bits) => [
  { kind: `uint${bits}` as NumericKind, least: 0, beyond: 2 ** bits },
  { kind: `int${bits}` as NumericKind, least: -(2 ** (bits - 1)), beyond: 2 ** (bits - 1) },
]);

function numberIn(file: InputFile, text: string | undefined, what: string, absent = NaN): number {
  const value = text === undefined ? absent : Number(text);
  if (!Number.isFinite(value))
    throw damaged(file, `the ${what} of a scan is ${JSON.stringify(text ?? null)}, which is no number.`);
  return value;
}

function fieldsOf(file: InputFile, element: XmlElement, prefix = ''): ScanField[] {
  const { attributes } = element;
  const name = prefix + element.name;
  const type = attributes.type;
  if (type === 'Structure' || type === 'Vector')
    return childrenOf(element).flatMap((child) => fieldsOf(file, child, `${name}_`));
  if (type === 'String') return [{ name, bits: 0 }];
  if (type === 'Float')
    return [
      attributes.precision === 'single'
        ? { name, kind: 'float32', bits: 32 }
        : { name, kind: 'float64', bits: 64 },
    ];
  const [minimum, maximum] = [
    attributes.minimum ?? `${-(2n ** 63n)}`,
    attributes.maximum ?? `${2n ** 63n - 1n}`,
  ].map((text) => (/^\s*[+-]?\d{1,19}\s*$/.test(text) ? BigInt(text) : undefined));
  if (
    (type !== 'Integer' && type !== 'ScaledInteger') ||
    minimum === undefined ||
    maximum === undefined ||
    minimum > maximum ||
    maximum - minimum >= 2n ** 64n
  ) {
    throw damaged(file, `the field ${name} has an unknown type or an impossible range.`);
  }
  const bits = maximum === minimum ? 0 : (maximum - minimum).toString(2).length;
  if (type === 'Integer') {
    const kind =
      INTEGER_KINDS.find(({ least, beyond }) => minimum >= least && maximum < beyond)?.kind ?? 'int64';
    return [{ name, kind, bits, minimum }];
  }
  const scaling = {
    scale: numberIn(file, attributes.scale, 'scale', 1),
    offset: numberIn(file, attributes.offset, 'offset', 0),
  };
  return [{ name, kind: 'float64', bits, minimum, scaling }];
}

function poseOf(file: InputFile, pose: XmlElement | undefined): number[] | undefined {
  if (!pose) return undefined;
  const [rotation, translation] = [childOf(pose, 'rotation'), childOf(pose, 'translation')];
  const parts = (element: XmlElement | undefined, names: string): number[] =>
    [...names].map((name) => numberIn(file, childOf(element, name)?.text, 'pose', 0));
  const [w, x, y, z] = rotation ? parts(rotation, 'wxyz') : [1, 0, 0, 0];
  const [tx, ty, tz] = parts(translation, 'xyz');
  const s = 2 / (w * w + x * x + y * y + z * z);
  if (!Number.isFinite(s)) throw damaged(file, 'the pose of a scan has a zero quaternion.');
  // prettier-ignore
  return [
    1 - s * (y * y + z * z), s * (x * y - w * z), s * (x * z + w * y), tx,
    s * (x * y + w * z), 1 - s * (x * x + z * z), s * (y * z - w * x), ty,
    s * (x * z - w * y), s * (y * z + w * x), 1 - s * (x * x + y * y), tz,
  ];
}

function scanOf(file: InputFile, element: XmlElement): Scan {
  const points = childOf(element, 'points');
  const prototype = childOf(points, 'prototype');
  if (!points || !prototype) throw damaged(file, 'a scan does not describe its points.');
  if (
    childrenOf(childOf(points, 'codecs')).some((codec) =>
      childrenOf(codec).some(({ name }) => name !== 'inputs' && name !== 'bitPackCodec'),
    )
  ) {
    throw new FormatError(
      'UNSUPPORTED',
      `${file.path}: a scan is compressed with a codec outside the E57 standard.`,
      { path: file.path },
    );
  }
  const [records, offset] = ['recordCount', 'fileOffset'].map((name) => {
    const value = numberIn(file, points.attributes[name], name);
    if (!Number.isInteger(value) || value < 0) throw damaged(file, `the ${name} of a scan is ${value}.`);
    return value;
  });
  const fields = childrenOf(prototype).flatMap((child) => fieldsOf(file, child));
  return { fields, records, section: logicalOffset(offset), pose: poseOf(file, childOf(element, 'pose')) };
}

export async function readContents(file: InputFile): Promise<E57Contents> {
  const { path, size } = file;
  const header = Buffer.from(await file.read(0, Math.min(size, HEADER_BYTES)));
  if (header.length < HEADER_BYTES || header.toString('latin1', 0, SIGNATURE.length) !== SIGNATURE) {
    throw new FormatError('BAD_HEADER', `${path}: this is not an E57 file.`, { path });
  }
  const [declaredBytes, xmlOffset, xmlLength, pageBytes] = [16, 24, 32, 40].map((at) =>
    Number(header.readBigUInt64LE(at)),
  );
  if (header.readUInt32LE(8) !== 1 || pageBytes !== PAGE_BYTES) {
    throw new FormatError(
      'UNSUPPORTED',
      `${path}: only E57 version 1, with pages of ${PAGE_BYTES} bytes, can be read.`,
      { path },
    );
  }
  if (size < declaredBytes && logicalOffset(xmlOffset) + xmlLength > logicalSize(file)) {
    throw new FormatError(
      'FILE_TRUNCATED',
      `${path}: the header declares ${declaredBytes} bytes but the file holds ${size}. The description of its scans is in the missing part, so no point can be read. Copy the file again.`,
      { path, declared: declaredBytes, found: size },
    );
  }
  await readLogical(file, 0, HEADER_BYTES);
  const root =
    xmlLength <= LONGEST_XML &&
    rootOf(file, (await readLogical(file, logicalOffset(xmlOffset), xmlLength)).toString());
  if (!root || root.name !== 'e57Root') throw damaged(file, 'the XML that describes the scans is damaged.');
  const crs = childOf(root, 'coordinateMetadata')?.text.trim() ?? '';
  return {
    scans: childrenOf(childOf(root, 'data3D')).map((scan) => scanOf(file, scan)),
    crs: /^(EPSG:\d+(\+\d+)?$|[A-Z_]+\s*\[)/i.test(crs) ? crs : undefined,
    declaredBytes,
  };
}
