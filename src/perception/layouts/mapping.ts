/** In-house layouts of boxes, described by a mapping. docs/volumes.md has its fields. */
import { isRecord } from '../../checks.js';
import { isNumeric, typeName } from '../../columnar/index.js';
import { type DataFrame, functions } from '../../dataframe/index.js';
import { messageOf, PointframeError, QueryError, UsageError } from '../../errors.js';
import { readJson } from '../small-files.js';

const PLACE = ['cx', 'cy', 'cz', 'length', 'width', 'height'] as const;
const QUATERNION = ['qw', 'qx', 'qy', 'qz'] as const;
const ANGLES = ['roll', 'pitch', 'yaw'] as const;
const NAMES = ['log', 'frame', 'timestamp', 'id', 'class'] as const;
const FIELDS: readonly string[] = [...NAMES, ...PLACE, ...QUATERNION, ...ANGLES];
const ORDERS = ['zyx', 'zxy', 'yxz', 'yzx', 'xyz', 'xzy'] as const;
/** Where each origin lies in the box, as a share of its size from the middle. */
const ORIGINS = { center: [0, 0, 0], bottom: [0, 0, -0.5], top: [0, 0, 0.5] };

/** Each field is a SQL expression over the file's columns, or a number. */
export type VolumeMapping = Readonly<
  Record<(typeof PLACE)[number], string | number> &
    Partial<Record<(typeof NAMES | typeof QUATERNION | typeof ANGLES)[number], string | number>> & {
      /** Needed with any angle. */
      unit?: 'radians' | 'degrees';
      /** Needed with two angles or more. `zyx` is the rotation Rz(yaw)·Ry(pitch)·Rx(roll). */
      order?: (typeof ORDERS)[number];
      /** The point of the box that `cx`, `cy` and `cz` give: a name, or shares of its size from the middle. */
      origin?: keyof typeof ORIGINS | readonly [number, number, number];
    }
>;

function checked(given: unknown, place: string): VolumeMapping {
  const refuse = (problem: string): never => {
    throw new UsageError('BAD_MAPPING', `${place}: ${problem}`);
  };
  if (!isRecord(given)) return refuse('a mapping is an object, with an expression for each field of a box.');
  for (const [key, value] of Object.entries(given)) {
    if (['unit', 'order', 'origin'].includes(key)) continue;
    if (!FIELDS.includes(key))
      refuse(`${key} is no field. There are ${FIELDS.join(', ')}, unit, order and origin.`);
    if (typeof value !== 'string' && typeof value !== 'number')
      refuse(`${key} must be a SQL expression or a number.`);
  }
  const has = (name: string): boolean => name in given;
  const lacking = [...PLACE, ...(QUATERNION.some(has) ? QUATERNION : [])].filter((name) => !has(name));
  if (lacking.length > 0) refuse(`it lacks ${lacking.join(', ')}.`);
  const angles = ANGLES.filter(has);
  if (has('qw') && angles.length > 0) refuse('give either a quaternion or angles.');
  if (!has('qw') && angles.length === 0)
    refuse('it lacks a rotation: yaw, or qw, qx, qy and qz. For none, give a yaw of 0.');
  const choose = (key: string, choices: readonly unknown[], isNeeded: boolean): void => {
    if (has(key) ? !choices.includes(given[key]) : isNeeded)
      refuse(`${key} must be one of ${choices.join(', ')}.`);
  };
  choose(
    'unit',
    ['radians', 'degrees'],
    angles.some((name) => given[name] !== 0),
  );
  choose('order', ORDERS, angles.length > 1);
  const { origin } = given;
  if (!(Array.isArray(origin) && origin.length === 3 && origin.every(Number.isFinite))) {
    choose('origin', Object.keys(ORIGINS), false);
  }
  return given as VolumeMapping;
}

/** Turns the quaternion further, about one of the box's own axes. */
function turned(boxes: DataFrame, axis: number, halfAngle: string): DataFrame {
  const [along, next, last] = [0, 1, 2].map((step) => QUATERNION[1 + ((axis + step) % 3)]);
  const [cos, sin] = [`cos(${halfAngle})`, `sin(${halfAngle})`];
  return boxes.withColumns({
    qw: `qw * ${cos} - ${along} * ${sin}`,
    [along]: `${along} * ${cos} + qw * ${sin}`,
    [next]: `${next} * ${cos} + ${last} * ${sin}`,
    [last]: `${last} * ${cos} - ${next} * ${sin}`,
  });
}

/** Moves the centre from the origin to the middle, along the box's own axes. */
function centred(boxes: DataFrame, origin: readonly number[]): DataFrame {
  if (origin.every((share) => share === 0)) return boxes;
  const [a, b, c] = origin.map((share, axis) => `(${PLACE[3 + axis]} * ${-share})`);
  const s = '2 / (qw * qw + qx * qx + qy * qy + qz * qz)';
  return boxes.withColumns({
    cx: `cx + ${a} + ${s} * (-(qy * qy + qz * qz) * ${a} + (qx * qy - qw * qz) * ${b} + (qx * qz + qw * qy) * ${c})`,
    cy: `cy + ${b} + ${s} * ((qx * qy + qw * qz) * ${a} - (qx * qx + qz * qz) * ${b} + (qy * qz - qw * qx) * ${c})`,
    cz: `cz + ${c} + ${s} * ((qx * qz - qw * qy) * ${a} + (qy * qz + qw * qx) * ${b} - (qx * qx + qy * qy) * ${c})`,
  });
}

/** The table in the cuboid layout. Its own columns stay, unless a field takes their name. */
export async function applyMapping(
  table: DataFrame,
  map: string | VolumeMapping,
  path: string,
): Promise<DataFrame> {
  const place = typeof map === 'string' ? map : 'The mapping';
  const mapping = checked(typeof map === 'string' ? await readJson(map) : map, place);
  const { unit, order = 'zyx', origin = 'center', ...fields } = mapping;
  const columns = Object.entries(fields).map(([name, text]) => {
    const value = typeof text === 'number' ? functions.lit(text) : functions.expr(text);
    const isName = NAMES.some((known) => known === name);
    try {
      const [{ type }] = table.select({ value }).relation.columns;
      if (!isName && !isNumeric(type) && type.kind !== 'null') {
        throw new QueryError('TYPE_MISMATCH', `It must be a number, but it is ${typeName(type)}.`);
      }
    } catch (error) {
      if (!(error instanceof PointframeError)) throw error;
      throw new QueryError(
        error.code,
        `${place}: ${name} cannot be computed from ${path}. ${messageOf(error)}`,
        { path },
      );
    }
    return [name, isName ? value : value.cast('float64')] as const;
  });
  const taken = [...columns.map(([name]) => name), ...QUATERNION];
  const twins = table.columns.filter((name) => !taken.includes(name) && taken.includes(name.toLowerCase()));
  let boxes: DataFrame = table.withColumns(Object.fromEntries(columns)).drop(...twins);
  if (!('qw' in fields)) {
    boxes = boxes.withColumns(
      Object.fromEntries(QUATERNION.map((name, i) => [name, functions.lit(i === 0 ? 1 : 0).cast('float64')])),
    );
    for (const axis of Array.from(order, (letter) => 'xyz'.indexOf(letter))) {
      const angle = ANGLES[axis];
      if (angle in fields)
        boxes = turned(boxes, axis, `${unit === 'degrees' ? `radians(${angle})` : angle} / 2`);
    }
    boxes = boxes.drop(...ANGLES.filter((name) => name in fields));
  }
  return centred(boxes, typeof origin === 'string' ? ORIGINS[origin] : origin);
}
