/** From a call to its state and its accumulator. Tasks import this file, and load only the functions they use. */
import {
  arrayTypeOf,
  BINARY,
  BOOLEAN,
  type DataType,
  FLOAT64,
  INT32,
  isFloat,
  layoutOf,
  listOf,
  typesOf,
} from '../../columnar/index.js';
import type { TaskContext } from '../../rdd/index.js';
import type { AggregateCall, Expr } from '../expression/index.js';
import { loadedFor } from '../user/loaded.js';
import type { Preference } from './choice.js';
import type { Accumulator, AggregateOptions } from './contract.js';

interface Implementation {
  readonly inputs: readonly Expr[];
  readonly state: DataType[];
  load(task: TaskContext): Promise<() => Accumulator>;
}

function implement<Module>(
  inputs: readonly Expr[],
  state: DataType[],
  load: () => Promise<Module>,
  create: (module: Module) => Accumulator,
): Implementation {
  return { inputs, state, load: () => load().then((module) => () => create(module)) };
}

/** A repeated `import()` costs a tenth of a millisecond, which a short task would feel. */
function once<Module>(load: () => Promise<Module>): () => Promise<Module> {
  let loading: Promise<Module> | undefined;
  return () => (loading ??= load());
}

const bitwise = once(() => import('./bitwise.js'));
const choices = once(() => import('./choice.js'));
const collections = once(() => import('./collections.js'));
const extremes = once(() => import('./extremes.js'));
const moments = once(() => import('./moments.js'));
const percentiles = once(() => import('./percentiles.js'));
const sums = once(() => import('./sums.js'));

const doubles = (count: number): DataType[] => Array<DataType>(count).fill(FLOAT64);

function choice(inputs: readonly Expr[], preference: Preference, ignoreNulls?: boolean): Implementation {
  const types = typesOf(inputs);
  return implement(inputs, [BOOLEAN, ...types], choices, (m) => new m.Choice(types, preference, ignoreNulls));
}

function extreme(input: Expr, greatest: boolean): Implementation {
  const { type } = input;
  const fitsDouble = isFloat(type) || (layoutOf(type) === 'fixed' && arrayTypeOf(type).BYTES_PER_ELEMENT < 8);
  if (!fitsDouble) return choice([input], greatest ? 'greatest' : 'least');
  return implement([input], [type], extremes, (m) => new m.Extreme(type, greatest));
}

function implementationOf(call: AggregateCall): Implementation {
  const { name, args } = call;
  const options = (call.options ?? {}) as Required<AggregateOptions>;
  const value = args.slice(0, 1);
  const type = args[0]?.type;
  switch (name) {
    case 'count': {
      const nullable = args.filter((arg) => arg.kind !== 'literal' || arg.value === null);
      return implement(nullable, doubles(1), sums, (m) => new m.Count());
    }
    case 'count_if':
      return implement(value, doubles(1), sums, (m) => new m.CountIf());
    case 'sum':
    case 'try_sum':
      if (isFloat(call.type)) return implement(value, doubles(1), sums, (m) => new m.FloatSum(false));
      return implement(value, doubles(2), sums, (m) => new m.IntegerSum(call));
    case 'avg':
      return implement(value, doubles(2), sums, (m) => new m.FloatSum(true));
    case 'min':
    case 'bool_and':
      return extreme(args[0], false);
    case 'max':
    case 'bool_or':
      return extreme(args[0], true);
    case 'first':
    case 'any_value':
    case 'last':
      return choice(value, name === 'last' ? 'last' : 'first', options.ignoreNulls === true);
    case 'min_by':
    case 'max_by':
      return choice(args, name === 'min_by' ? 'least' : 'greatest');
    case 'bit_and':
    case 'bit_or':
    case 'bit_xor':
      return implement(value, [type], bitwise, (m) => new m.Bitwise(type, name));
    case 'var_samp':
    case 'var_pop':
    case 'stddev_samp':
    case 'stddev_pop':
      return implement(
        value,
        doubles(3),
        moments,
        (m) => new m.Variance(name.endsWith('samp'), name.startsWith('stddev')),
      );
    case 'covar_samp':
    case 'covar_pop':
    case 'corr':
      return implement(args, doubles(6), moments, (m) => new m.Covariance(name));
    case 'median':
    case 'percentile':
      return implement(
        value,
        [listOf(type)],
        percentiles,
        (m) => new m.Percentile(type, options.fractions ?? 0.5),
      );
    case 'percentile_approx':
      return implement(
        value,
        [listOf(FLOAT64)],
        percentiles,
        (m) => new m.ApproxPercentile(type, options.fractions, options.accuracy),
      );
    case 'approx_count_distinct':
      return implement(
        value,
        [listOf(INT32), listOf(FLOAT64)],
        collections,
        (m) => new m.ApproxCountDistinct(options.relativeError),
      );
    case 'mode':
      return implement(value, [listOf(type), listOf(FLOAT64)], collections, (m) => new m.Mode(type));
    case 'collect_list':
      return implement(value, [listOf(type)], collections, (m) => new m.CollectList(type));
    case 'collect_set':
      return implement(value, [listOf(type)], collections, (m) => new m.CollectSet(type));
    case 'user_defined': {
      const load = async (): Promise<(call: AggregateCall) => Accumulator> => loadedFor(call.options);
      return implement(args, [BINARY], load, (create) => create(call));
    }
    default:
      throw new Error(`The aggregate ${name} has no accumulator`);
  }
}

/** The arguments whose values an accumulator takes: all but the constants that only configure it. */
export const aggregateInputs = (call: AggregateCall): readonly Expr[] => implementationOf(call).inputs;

/** The types of the columns in which a partial result travels. */
export const aggregateState = (call: AggregateCall): DataType[] => implementationOf(call).state;

/** Loads the call's code, and returns a function that makes accumulators with no groups. */
export const loadAccumulator = (call: AggregateCall, task: TaskContext): Promise<() => Accumulator> =>
  implementationOf(call).load(task);
