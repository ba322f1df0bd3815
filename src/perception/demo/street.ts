/** The demo's world: a straight street with houses, traffic and people, and a vehicle that drives down it. */
import { seededRandom } from './random.js';
import { box, BUS_SHELTER, GANTRY, PICKUP, type Shape } from './shapes.js';

export const SWEEPS = 50;
const SWEEP_SECONDS = 0.1;
const FIRST_TIMESTAMP_NS = 1_700_000_000_000_000_001n;
const EGO_SPEED = 9;
export const MAX_RANGE = 80;

/** LAS codes where LAS has one, and its users' range for the rest. */
export const CLASS_CODES = {
  ground: 2,
  building: 6,
  car: 64,
  pedestrian: 65,
  truck: 66,
  cyclist: 67,
  pickup: 68,
  bus_shelter: 69,
  gantry: 70,
} as const;

export interface Thing {
  readonly id: number;
  readonly kind: keyof typeof CLASS_CODES;
  readonly shape: Shape;
  /** The middle of its footprint. */
  readonly x: number;
  readonly y: number;
  readonly yawRad: number;
  /** Along its own x, in metres a second. */
  readonly speed: number;
}

function buildStreet(): Thing[] {
  const between = seededRandom(1);
  const things: Thing[] = [];
  const add = (kind: Thing['kind'], shape: Shape, x: number, y: number, yawRad: number, speed = 0): void => {
    things.push({ id: things.length, kind, shape, x, y, yawRad, speed });
  };
  const car = (): Shape => box(between(4.1, 4.9), between(1.8, 2), between(1.4, 1.8));

  add('gantry', GANTRY, 52, 0, 0);
  for (const side of [-1, 1]) {
    const heading = side < 0 ? 0 : Math.PI;
    add('bus_shelter', BUS_SHELTER, 20 - 12 * side, 9.6 * side, heading);
    add('cyclist', box(1.8, 0.7, 1.7), 25 + 20 * side, 4.4 * side, heading, between(4, 6));
    for (let x = -60; x < 120; x += between(7, 22)) {
      const isPickup = between(0, 1) < 0.2;
      add(
        isPickup ? 'pickup' : 'car',
        isPickup ? PICKUP : car(),
        x,
        6.2 * side,
        heading + between(-0.05, 0.05),
      );
    }
    for (let x = -30; x < 90; x += between(4, 25)) {
      const shape = box(0.7, 0.7, between(1.5, 1.95));
      add('pedestrian', shape, x, 8.1 * side, between(0, 1) < 0.5 ? 0 : Math.PI, between(0.8, 1.6));
    }
  }
  for (const x of [-16, 18, 44]) add('car', car(), x, -1.9, 0, EGO_SPEED + between(-0.5, 0.5));
  add('truck', box(9, 2.6, 3.3), 62, 1.9, Math.PI, 11);
  for (const x of [-10, 24, 95, 130]) add('car', car(), x, 1.9, Math.PI, 11);

  for (const side of [-1, 1]) {
    for (let x = -90; x < 140;) {
      const length = between(10, 24);
      add('building', box(length, 12, between(6, 18)), x + length / 2, between(17.5, 20) * side, 0);
      x += length + between(0, 6);
    }
  }
  return things;
}

const STREET = buildStreet();

export const timestampOf = (sweep: number): bigint => FIRST_TIMESTAMP_NS + BigInt(sweep) * 100_000_000n;

/** The things in range at a sweep, in the vehicle's coordinates: x ahead, y to the left, z up from the road. */
export function thingsAt(sweep: number): Thing[] {
  const seconds = sweep * SWEEP_SECONDS;
  const egoYawRad = 0.02 * Math.cos(seconds);
  const [cos, sin] = [Math.cos(egoYawRad), Math.sin(egoYawRad)];
  return STREET.map((thing) => {
    const x = thing.x + thing.speed * seconds * Math.cos(thing.yawRad) - EGO_SPEED * seconds;
    const y = thing.y + thing.speed * seconds * Math.sin(thing.yawRad) + 1.9 - 0.18 * Math.sin(seconds);
    return { ...thing, x: x * cos + y * sin, y: y * cos - x * sin, yawRad: thing.yawRad - egoYawRad };
  }).filter(({ x, y }) => Math.hypot(x, y) < MAX_RANGE);
}
