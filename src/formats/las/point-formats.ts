/** The point record formats 0 to 10 of LAS 1.4 (R15), under the names that laspy gives their fields. */
import { NUMERIC_ARRAYS, type NumericKind } from '../../columnar/index.js';

/** Where a value lies in a record, and how it is stored. Plain data. */
export interface RecordField {
  readonly name: string;
  readonly offset: number;
  readonly kind: NumericKind;
  /** For part of a byte: its lowest bit, and how many it has. */
  readonly bits?: readonly [number, number];
  /** For a list of that many values. */
  readonly items?: number;
  /** For each item: the value is the stored one times `scale`, plus `offset`. */
  readonly scaling?: readonly { readonly scale: number; readonly offset: number }[];
}

/** The offsets of the parts are 0 where the format lacks them. */
export interface PointFormat {
  readonly id: number;
  /** Formats from 6 up: more returns, classes and flags, and a finer scan angle. */
  readonly extended: boolean;
  readonly length: number;
  readonly gpsTime: number;
  readonly colour: number;
  readonly infrared: number;
  readonly wavePacket: number;
  /** The 1.x that brought it. */
  readonly minorVersion: number;
  readonly fields: readonly RecordField[];
}

export const AXES = ['x', 'y', 'z'] as const;

export const widthOf = (kind: NumericKind): number => NUMERIC_ARRAYS[kind].BYTES_PER_ELEMENT;
export const bytesOfField = ({ kind, items = 1 }: RecordField): number => widthOf(kind) * items;

/** Fields in the order of their bits. A number is the size of a part of a byte. */
type Fields = Readonly<Record<string, NumericKind | number>>;

const POSITION: Fields = { x: 'int32', y: 'int32', z: 'int32', intensity: 'uint16' };
const LEGACY: Fields = {
  ...POSITION,
  return_number: 3,
  number_of_returns: 3,
  scan_direction_flag: 1,
  edge_of_flight_line: 1,
  classification: 5,
  synthetic: 1,
  key_point: 1,
  withheld: 1,
  scan_angle_rank: 'int8',
  user_data: 'uint8',
  point_source_id: 'uint16',
};
const TIME: Fields = { gps_time: 'float64' };
const EXTENDED: Fields = {
  ...POSITION,
  return_number: 4,
  number_of_returns: 4,
  synthetic: 1,
  key_point: 1,
  withheld: 1,
  overlap: 1,
  scanner_channel: 2,
  scan_direction_flag: 1,
  edge_of_flight_line: 1,
  classification: 'uint8',
  user_data: 'uint8',
  scan_angle: 'int16',
  point_source_id: 'uint16',
  ...TIME,
};
const COLOUR: Fields = { red: 'uint16', green: 'uint16', blue: 'uint16' };
const INFRARED: Fields = { nir: 'uint16' };
const WAVE_PACKET: Fields = {
  wavepacket_index: 'uint8',
  wavepacket_offset: 'uint64',
  wavepacket_size: 'uint32',
  return_point_wave_location: 'float32',
  x_t: 'float32',
  y_t: 'float32',
  z_t: 'float32',
};

function pointFormat(parts: readonly Fields[], id: number): PointFormat {
  const fields: RecordField[] = [];
  let bit = 0;
  for (const [name, size] of parts.flatMap((part) => Object.entries(part))) {
    const offset = bit >> 3;
    fields.push(
      typeof size === 'number'
        ? { name, offset, kind: 'uint8', bits: [bit & 7, size] }
        : { name, offset, kind: size },
    );
    bit += typeof size === 'number' ? size : 8 * widthOf(size);
  }
  const offsetOf = (name: string): number => fields.find((field) => field.name === name)?.offset ?? 0;
  return {
    id,
    extended: id >= 6,
    length: bit >> 3,
    gpsTime: offsetOf('gps_time'),
    colour: offsetOf('red'),
    infrared: offsetOf('nir'),
    wavePacket: offsetOf('wavepacket_index'),
    minorVersion: id >= 6 ? 4 : id >= 4 ? 3 : id >= 2 ? 2 : 0,
    fields,
  };
}

export const POINT_FORMATS: readonly PointFormat[] = [
  [LEGACY],
  [LEGACY, TIME],
  [LEGACY, COLOUR],
  [LEGACY, TIME, COLOUR],
  [LEGACY, TIME, WAVE_PACKET],
  [LEGACY, TIME, COLOUR, WAVE_PACKET],
  [EXTENDED],
  [EXTENDED, COLOUR],
  [EXTENDED, COLOUR, INFRARED],
  [EXTENDED, WAVE_PACKET],
  [EXTENDED, COLOUR, INFRARED, WAVE_PACKET],
].map(pointFormat);

/** The first format of the family that has as many of the named fields as any has. */
export function formatHolding(names: ReadonlySet<string>, extended: boolean): PointFormat {
  const held = ({ fields }: PointFormat): number => fields.filter(({ name }) => names.has(name)).length;
  const family = POINT_FORMATS.filter((format) => format.extended === extended);
  return family.reduce((best, format) => (held(format) > held(best) ? format : best));
}
