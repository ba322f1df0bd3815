/** Writes the JavaScript of a fused loop. The text holds only our own words, never a name or a literal. */
import { isUnsigned, storageOf, type Value } from '../../columnar/index.js';
import type { Call, Expr } from '../expression/index.js';
import type { Code, Operand } from '../functions/definition.js';
import { type Failure, failureError, isLenient } from '../functions/failure.js';
import { definitionOf } from '../functions/registry.js';
import { isWide } from '../functions/type-rules.js';
import { bigintOf } from '../functions/words.js';

/** How a loop reads one of its inputs. */
export interface Access {
  /** At each row's own place, once for all rows, or through the index array of that number. */
  readonly by: 'row' | 'constant' | number;
  readonly nullable: boolean;
}

/** A tree of calls that have generated code, whose other arguments are its inputs. */
export interface Fusion {
  readonly root: Call;
  readonly inputs: readonly Expr[];
  /** Whether the loop writes the indices of the true rows, rather than a value for each row. */
  readonly selects: boolean;
}

/** Returns how many rows it selected. 64-bit integers come and go as arrays of words. */
export type Loop = (
  length: number,
  values: readonly ArrayBufferView[],
  validities: readonly (Uint8Array | null)[],
  indices: readonly Int32Array[],
  parameters: readonly unknown[],
  out: ArrayBufferView,
  outValidity: Uint8Array | null,
) => number;

export interface CompiledLoop {
  readonly loop: Loop;
  readonly parameters: readonly unknown[];
  readonly nullable: boolean;
}

const constantNames = new Map<object, string>();
/** By source, so that a thread's later tasks run code that V8 has already optimized. */
const loops = new Map<string, Loop>();
const MOST_LOOPS = 1000;
const MOST_UNROLLED_LINES = 24;

function raiser(call: Call, failure: Failure): (...words: number[]) => never {
  return (...words) => {
    const values = call.args.map(({ type }): Value => {
      const word = words.shift()!;
      if (isWide(type)) return bigintOf(word, words.shift()!, isUnsigned(type));
      return storageOf(type).kind === 'boolean' ? word === 1 : word;
    });
    throw failureError(call, failure, values, definitionOf(call).tryName);
  };
}

class LoopWriter {
  readonly parameters: unknown[] = [];
  readonly constants = new Map<string, object>();
  readonly before: string[] = [];
  readonly body: string[] = [];
  private readonly operands = new Map<Expr, Operand>();
  private variables = 0;

  let(source: string, lines = this.body): string {
    if (/^\w+$/.test(source)) return source;
    const name = `v${this.variables++}`;
    lines.push(`const ${name} = ${source};`);
    return name;
  }

  read(input: Expr, k: number, { by, nullable }: Access, places: readonly string[]): void {
    const lines = by === 'constant' ? this.before : this.body;
    const at = by === 'constant' ? '0' : by === 'row' ? 'i' : places[by];
    const load = (array: string, place: string, mask = ''): string =>
      this.let(`${array}[${place}]${mask}`, lines);
    const array = this.let(`values[${k}]`, this.before);
    const { kind } = storageOf(input.type);
    const valid = nullable ? load(this.let(`validities[${k}]`, this.before), at) : undefined;
    this.operands.set(
      input,
      isWide(input.type)
        ? { value: load(array, `${at} << 1`), high: load(array, `(${at} << 1) | 1`), valid }
        : { value: load(array, at, kind === 'boolean' ? ' & 1' : ''), valid: kind === 'null' ? '0' : valid },
    );
  }

  operand(expr: Expr): Operand {
    let operand = this.operands.get(expr);
    if (!operand) this.operands.set(expr, (operand = this.compute(expr as Call)));
    return operand;
  }

  private compute(call: Call): Operand {
    const { inline, handlesNull } = definitionOf(call);
    const args = call.args.map((arg) => this.operand(arg));
    const flags = handlesNull ? [] : [...new Set(args.flatMap((arg) => arg.valid ?? []))];
    let valid = flags.length > 0 ? this.let(flags.join(' & ')) : undefined;
    const code: Code = {
      let: (source) => this.let(source),
      use: (constant) => {
        const name = constantNames.get(constant) ?? `c${constantNames.size}`;
        constantNames.set(constant, name);
        this.constants.set(name, constant);
        return name;
      },
      parameter: (value) => this.let(`parameters[${this.parameters.push(value) - 1}]`, this.before),
      nullIf: (condition) => {
        valid = this.let(`${valid ? `${valid} & ` : ''}+!(${condition})`);
      },
      failIf: (condition, failure) => {
        if (isLenient(call)) return code.nullIf(condition);
        const raise = `parameters[${this.parameters.push(raiser(call, failure)) - 1}]`;
        const words = args.flatMap(({ value, high }) => (high ? [value, high] : [value]));
        this.body.push(`if ((${condition})${valid ? ` && ${valid}` : ''}) throw ${raise}(${words.join()});`);
      },
    };
    const result = inline!(args, code, call);
    if (typeof result === 'string') return { value: this.let(result), valid };
    return handlesNull ? result : { ...result, valid };
  }
}

function store({ value, high, valid }: Operand, selects: boolean): string[] {
  // Writing every index and advancing only past the true ones leaves no branch to mispredict.
  if (selects) return ['out[count] = i;', `count = (count + (${value}${valid ? ` & ${valid}` : ''})) | 0;`];
  const values = high ? [`out[i << 1] = ${value};`, `out[(i << 1) | 1] = ${high};`] : [`out[i] = ${value};`];
  return valid ? [...values, `outValidity[i] = ${valid};`] : values;
}

/** V8 checks the stack and reloads the arrays on every turn of a loop, which outweighs a short body. */
function repeated(body: readonly string[]): string[] {
  const rest = ['for (let i = row; i < length; i++) {', ...body, '}'];
  if (body.length > MOST_UNROLLED_LINES) return ['const row = 0;', ...rest];
  const copies = [0, 1, 2, 3].flatMap((k) => [`{ const i = (row + ${k}) | 0;`, ...body, '}']);
  // The last rows always go to the second loop, or V8 would drop its optimized code on first meeting it.
  return ['let row = 0;', 'for (; row < length - 4; row += 4) {', ...copies, '}', ...rest];
}

export function compileLoop({ root, inputs, selects }: Fusion, accesses: readonly Access[]): CompiledLoop {
  const writer = new LoopWriter();
  const places: string[] = [];
  accesses.forEach((access, k) => {
    if (access.by === places.length) {
      places.push(writer.let(`${writer.let(`indices[${access.by}]`, writer.before)}[i]`));
    }
    writer.read(inputs[k], k, access, places);
  });
  const result = writer.operand(root);
  const source = [
    // Loops over different kinds of array stay apart, so that each sees only its own.
    `// ${[...inputs, root].map(({ type }) => storageOf(type).kind).join()}`,
    'return (length, values, validities, indices, parameters, out, outValidity) => {',
    ...writer.before,
    'let count = 0;',
    ...repeated([...writer.body, ...store(result, selects)]),
    'return count;',
    '};',
  ].join('\n');
  let loop = loops.get(source);
  if (!loop) {
    if (loops.size === MOST_LOOPS) loops.clear();
    // eslint-disable-next-line @typescript-eslint/no-implied-eval -- compiling is this file's job
    const link = new Function(...writer.constants.keys(), source) as (...constants: object[]) => Loop;
    loops.set(source, (loop = link(...writer.constants.values())));
  }
  return { loop, parameters: writer.parameters, nullable: result.valid !== undefined };
}
