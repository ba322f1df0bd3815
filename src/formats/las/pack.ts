/** From columns to point records. */
import {
  type Batch,
  type FixedArray,
  type FixedColumn,
  flatten,
  gather,
  isFloat,
  type ListColumn,
  NUMERIC_ARRAYS,
  Workspace,
} from '../../columnar/index.js';
import { FormatError } from '../../errors.js';
import { HeapBlock } from '../../wasm/index.js';
import { lasKernel } from './kernels.js';
import type { Target } from './plan-columns.js';
import type { Axis, Settings } from './plan-output.js';
import { POINT_FORMATS, widthOf } from './point-formats.js';

/** Less than this, in steps of the scale, is the error of arithmetic. */
const EXACT = 1e-3;
const RETURNS_BYTE = 14;

export const movedOffset = ({ offset, scale }: Axis, steps: number): number =>
  steps === 0 ? offset : offset + Number((steps * scale).toPrecision(15));

function storedLimits({ kind, bits }: Target): [number, number] {
  const size = bits?.[1] ?? 8 * widthOf(kind);
  // Past 2^53 a double may not be the integer that it came from.
  const span = Math.min(2 ** (kind.startsWith('u') ? size : size - 1), 2 ** 53);
  return [kind.startsWith('u') ? 0 : -span, span - 1];
}

export function cannotHold(column: string, value: unknown, reason: string): FormatError {
  return new FormatError(
    'LAS_VALUE',
    `LAS cannot hold ${String(value)} in the column ${column}: ${reason}.`,
    { column },
  );
}

export const OUT_OF_REACH =
  'at this scale it is too far from the offset. Give a coarser scale, or an offset nearer to the points';

/** SQL that suits the usual cause: fractions of 1 as in KITTI and E57, or PTS's intensities from -2048. */
function fitting(target: Target, value: number): string {
  const { name, kind } = target;
  if (kind === 'uint16' && value > 0 && value < 1) return `round(${name} * 65535)`;
  if (name.toLowerCase() === 'intensity' && value < 0 && value >= -2048) return `${name} + 2048`;
  return 'SQL';
}

function misfit(target: Target, value: number | bigint, pointFormat: number): FormatError {
  const { name, offset, bits, scaling } = target;
  if (offset < 12)
    return cannotHold(name, value, Number.isFinite(Number(value)) ? OUT_OF_REACH : 'filter such points out');
  const [low, high] = storedLimits(target).map(
    (limit) => limit * (scaling?.[0].scale ?? 1) + (scaling?.[0].offset ?? 0),
  );
  const roomier =
    bits && bits[1] > 1 && pointFormat < 6
      ? 'Write point format 6 or above'
      : `Keep it as extra bytes under another name, or compute values that fit: convert takes --rename ${name}=source_${name} and --set '${name}=${fitting(target, Number(value))}', and a frame has rename and withColumn`;
  return cannotHold(
    name,
    value,
    `point format ${pointFormat} takes ${scaling ? '' : 'whole numbers from '}${low} to ${high}. ${roomier}`,
  );
}

/** Fills the records of one chunk at a time. Its owner must call `release`. */
export class Packer {
  private readonly kernel = lasKernel();
  private readonly workspace = new Workspace();
  private readonly blocks = { records: new HeapBlock(), values: new HeapBlock(), validity: new HeapBlock() };
  /** One return of one, for frames that do not say. */
  private readonly usualReturns: number;
  private records: Uint8Array = new Uint8Array(0);
  rows = 0;
  /** For each axis, how many steps of its scale this chunk's offset has moved. */
  moves = [0, 0, 0];
  readonly warnings = new Set<string>();
  /** For each substitute, the columns whose nulls it stands for. */
  readonly substituted = new Map<string, Set<string>>();

  constructor(
    private readonly settings: Settings,
    readonly capacity: number,
  ) {
    const returns = POINT_FORMATS[settings.pointFormat].fields.filter(
      ({ offset, bits }) => offset === RETURNS_BYTE && bits![1] > 1,
    );
    const absent = returns.filter(
      ({ offset, bits }) =>
        !settings.targets.some((target) => target.offset === offset && target.bits![0] === bits![0]),
    );
    this.usualReturns = absent.reduce((byte, { bits }) => byte | (1 << bits![0]), 0);
  }

  /** The batch must fit in what is left of the chunk. */
  add(batch: Batch): void {
    const { recordLength, targets, axes } = this.settings;
    if (this.rows === 0) this.records = this.blocks.records.reserve(this.capacity * recordLength);
    const records = this.records
      .subarray(this.rows * recordLength, (this.rows + batch.length) * recordLength)
      .fill(0);
    if (this.usualReturns)
      for (let at = RETURNS_BYTE; at < records.length; at += recordLength) records[at] = this.usualReturns;
    for (const [position, target] of targets.entries()) {
      this.workspace.reset();
      const column = flatten(batch.columns[target.column], this.workspace) as FixedColumn | ListColumn;
      const validity = column.validity?.includes(0) ? column.validity : null;
      if (validity && !target.forNull)
        throw cannotHold(target.name, null, 'fill the nulls in, or filter them out');
      if (column.layout === 'list') this.packList(records, target, column);
      else if (position >= axes.length) this.packValues(records, target, column.values, validity);
      else this.packCoordinate(records, position, column.values);
      if (validity) this.packNulls(records, target, validity);
    }
    this.rows += batch.length;
  }

  /** The chunk's records, on the heap until the next `add`, which begins a new chunk. */
  take(): Uint8Array {
    const records = this.records.subarray(0, this.rows * this.settings.recordLength);
    this.rows = 0;
    return records;
  }

  private packCoordinate(records: Uint8Array, position: number, values: FixedArray): void {
    const { axes, targets, scaleGiven } = this.settings;
    const axis = axes[position];
    if (this.rows === 0) {
      const steps = (Number(values[0]) - axis.offset) / axis.scale;
      this.moves[position] =
        axis.movable && Math.abs(steps) > 2 ** 30 && Math.abs(steps) < 2 ** 52
          ? Math.round(steps / 1e6) * 1e6
          : 0;
    }
    const scaling = [{ scale: axis.scale, offset: movedOffset(axis, this.moves[position]) }];
    this.packValues(records, { ...targets[position], scaling }, values, null);
    if (this.kernel.rounding() > EXACT && !scaleGiven) {
      const steps = [...new Set(axes.map(({ scale }) => scale))].join(' and ');
      this.warnings.add(
        `Coordinates are rounded to steps of ${steps}. To choose the steps, pass --scale or { scale }.`,
      );
    }
  }

  private packList(
    records: Uint8Array,
    target: Target,
    { offsets, items, validity, length }: ListColumn,
  ): void {
    const starts = this.workspace.take(Int32Array, length);
    for (let row = 0; row < length; row++) {
      const count = offsets[row + 1] - offsets[row];
      if (validity?.[row] !== 0 && count !== target.items)
        throw cannotHold(target.name, `a list of ${count}`, `its lists have ${target.items} items`);
      starts[row] = validity?.[row] === 0 ? 0 : offsets[row];
    }
    if (validity?.includes(1) === false) return;
    for (let item = 0; item < target.items!; item++) {
      const column = gather(
        items,
        starts.map((start) => start + item),
      ) as FixedColumn;
      if (column.validity?.some((valid, row) => !valid && validity?.[row] !== 0))
        throw cannotHold(target.name, null, 'fill the nulls in its lists in');
      const offset = target.offset + item * widthOf(target.kind);
      this.packValues(
        records,
        { ...target, offset, scaling: target.scaling?.slice(item) },
        column.values,
        validity,
      );
    }
  }

  private doubles(values: FixedArray): Float64Array {
    if (values instanceof Float64Array) return values;
    const doubles = this.blocks.values.reserveArray(Float64Array, values.length);
    if (values instanceof BigInt64Array || values instanceof BigUint64Array)
      values.forEach((value, row) => (doubles[row] = Number(value)));
    else doubles.set(values);
    return doubles;
  }

  /** Leaves 0 where `validity` has a null. */
  private packValues(
    records: Uint8Array,
    target: Target,
    values: FixedArray,
    validity: Uint8Array | null,
  ): void {
    const { kernel, blocks } = this;
    const { recordLength, pointFormat } = this.settings;
    const { kind, bits, scaling } = target;
    const { scale, offset } = scaling?.[0] ?? { scale: 1, offset: 0 };
    const [field, width, count] = [records.byteOffset + target.offset, widthOf(kind), values.length];
    const unchanged = !scaling && values instanceof NUMERIC_ARRAYS[kind];

    if (!bits && (unchanged || isFloat({ kind }))) {
      const Floats = kind === 'float32' ? Float32Array : Float64Array;
      const stored = unchanged
        ? values
        : new Floats(this.doubles(values).map((value) => (value - offset) / scale));
      kernel.copy(blocks.values.stage(stored), width, field, recordLength, width, count);
      validity?.forEach(
        (valid, row) =>
          valid ||
          records.fill(0, row * recordLength + target.offset, row * recordLength + target.offset + width),
      );
      return;
    }
    if (
      bits &&
      unchanged &&
      !validity &&
      kernel.packBits(blocks.values.stage(values), count, field, recordLength, ...bits)
    )
      return;

    const column = blocks.values.stage(this.doubles(values));
    const nulls = validity ? blocks.validity.stage(validity) : 0;
    const place = [field, recordLength, width, bits?.[0] ?? 0];
    const row = kernel.packIntegers(
      column,
      nulls,
      count,
      ...place,
      scale,
      offset,
      ...storedLimits(target),
      scaling ? 1 : 0,
    );
    if (row < count) throw misfit(target, values[row], pointFormat);
    if (target.offset >= POINT_FORMATS[pointFormat].length && kernel.rounding() > EXACT) {
      this.warnings.add(
        `${target.name} is rounded to steps of ${scale}, as in the source. To keep every digit, compute it under a new name.`,
      );
    }
  }

  private packNulls(records: Uint8Array, { name, offset, forNull }: Target, validity: Uint8Array): void {
    const { bytes, name: substitute } = forNull!;
    if (substitute)
      this.substituted.set(substitute, (this.substituted.get(substitute) ?? new Set<string>()).add(name));
    if (bytes)
      validity.forEach(
        (valid, row) => valid || records.set(bytes, row * this.settings.recordLength + offset),
      );
  }

  release(): void {
    for (const block of Object.values(this.blocks)) block.release();
  }
}
