/** Makes shipped code run again. Each task gets fresh copies of what was captured, so none sees another's changes. */
import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import { isMainThread } from 'node:worker_threads';
import type { TaskContext } from '../contract.js';
import { decodeValue, type Members, setMember } from '../values/index.js';
import { loadModule, runAt } from './load-module.js';
import { remake } from './remade.js';
import { type Merge, TaskAccumulator } from './shared.js';
import type { FunctionPart, HiddenMembers, Links, Part, ShippedCode } from './shipped.js';

type Setter = (value: unknown) => void;
type AnyFunction = (...args: unknown[]) => unknown;

/** Makes a scope: a setter for each variable, and then what evaluates the function within it. */
type ScopeMaker = () => [setters: Setter[], evaluate: () => AnyFunction];

const MOST_COMPILED = 1000;
const compiled = new Map<string, ScopeMaker>();

function scopeMaker(part: FunctionPart): ScopeMaker {
  // In the driver, Node and debuggers apply the source map themselves.
  const { text, file, line, column } = (isMainThread ? undefined : part.original) ?? part.compiled;
  const names = part.variables.map(([name]) => name);
  const key = [file, line, column, part.strict, names, text].join('\0');
  let maker = compiled.get(key);
  if (maker) return maker;
  const declared = names.length > 0 ? `let ${names.join()};` : '';
  const setters = names.map((name) => `function(){${name}=arguments[0]}`);
  const [open, close] = part.form === 'method' ? ['({', '})'] : ['(', ')'];
  const head = `${part.strict ? '"use strict";' : ''}return ()=>{${declared}return [[${setters.join()}],()=>${open}`;
  const placed = line === 0 ? head.padEnd(column) : head + '\n'.repeat(line) + ' '.repeat(column);
  maker = runAt(resolve(file || 'anonymous'), `${placed}${text}${close}]}`) as ScopeMaker;
  if (compiled.size >= MOST_COMPILED) compiled.clear();
  compiled.set(key, maker);
  return maker;
}

/** The one method, getter or setter of an object. */
function methodIn(holder: object): AnyFunction {
  const descriptor = Object.getOwnPropertyDescriptor(holder, Reflect.ownKeys(holder)[0]) as Members;
  return (descriptor.value ?? descriptor.get ?? descriptor.set) as AnyFunction;
}

class Revival {
  readonly accumulators = new Map<string, TaskAccumulator>();
  /** For the parts that cannot exist before their own parts do: who waits for each. */
  private readonly waiting = new Map<number, Setter[]>();

  constructor(
    private readonly parts: readonly Part[],
    private readonly values: Map<number, unknown>,
  ) {}

  /** Hands the part's value to `set`: at once, or within a cycle as soon as it exists. */
  deliver(position: number, set: Setter): void {
    if (this.values.has(position)) return set(this.values.get(position));
    const others = this.waiting.get(position);
    if (others) return void others.push(set);
    const waiting = [set];
    this.waiting.set(position, waiting);
    this.build(this.parts[position], (value) => {
      this.values.set(position, value);
      for (const setter of waiting) setter(value);
      return value;
    });
  }

  private fill(owner: object, links: Links): void {
    for (const [name, position] of links) this.deliver(position, (value) => setMember(owner, name, value));
  }

  private inherit(object: object, position: number): void {
    this.deliver(
      position,
      (Class) => void Object.setPrototypeOf(object, (Class as AnyFunction).prototype as object),
    );
  }

  private define(owner: object, members: HiddenMembers): void {
    for (const [name, parts] of members) {
      this.all(parts, ([value, get, set]) => {
        const descriptor = get || set ? { get, set } : { value, writable: true };
        Object.defineProperty(owner, name, { ...(descriptor as PropertyDescriptor), configurable: true });
      });
    }
  }

  private all(positions: readonly number[], use: (values: unknown[]) => void): void {
    const values = new Array<unknown>(positions.length);
    let left = positions.length;
    if (left === 0) use(values);
    positions.forEach((position, i) =>
      this.deliver(position, (value) => {
        values[i] = value;
        if (--left === 0) use(values);
      }),
    );
  }

  private build(part: Part, made: <T>(value: T) => T): void {
    switch (part.kind) {
      case 'value':
        return made(decodeValue(part.bytes));
      case 'function':
        return this.buildFunction(part, made);
      case 'bound':
        return this.all(part.parts, ([target, self, ...args]) =>
          made((target as AnyFunction).bind(self, ...args)),
        );
      case 'remade':
        return this.all(part.args, (args) => made(remake({ maker: part.maker, args })));
      case 'require':
        return void made(createRequire(resolve(part.from)));
      case 'object': {
        const object = made({});
        if (part.instanceOf !== undefined) this.inherit(object, part.instanceOf);
        this.define(object, part.hidden ?? []);
        return this.fill(object, part.members);
      }
      case 'array': {
        const array = made<unknown[]>([]);
        return this.all(part.items, (items) => Object.assign(array, items));
      }
      case 'set': {
        const set = made(new Set());
        return this.all(part.items, (items) => items.forEach((item) => set.add(item)));
      }
      case 'map': {
        const map = made(new Map());
        return this.all(part.items, (items) =>
          items.forEach((item, i) => i % 2 && map.set(items[i - 1], item)),
        );
      }
      case 'accumulator': {
        const accumulator = made(new TaskAccumulator());
        this.accumulators.set(part.id, accumulator);
        return this.deliver(part.merge, (merge) => (accumulator.merge = merge as Merge<unknown>));
      }
      default:
        throw new Error(`A part of the kind ${part.kind} should have been loaded.`);
    }
  }

  private buildFunction(part: FunctionPart, made: <T>(value: T) => T): void {
    const [setters, evaluate] = scopeMaker(part)();
    const bind = (): void => part.variables.forEach(([, position], i) => this.deliver(position, setters[i]));
    // A class needs its variables as it is defined, and so do a method's computed names. Others can wait.
    const bindsFirst = part.form === 'class' || /^(async\s*)?\*?\s*\[/.test(part.compiled.text);
    if (bindsFirst) bind();
    const fn = part.form === 'method' ? methodIn(evaluate()) : evaluate();
    if (part.form !== 'class') Object.defineProperty(fn, 'name', { value: part.name });
    made(fn);
    if (!bindsFirst) bind();
    this.fill(fn, part.members);
    const prototype = fn.prototype as object;
    this.fill(prototype, part.prototype);
    this.define(fn, part.hidden[0]);
    this.define(prototype, part.hidden[1]);
    if (part.parent !== undefined) this.inherit(prototype, part.parent);
  }
}

export interface RevivedCode<T> {
  readonly value: T;
  /** Sends what was added to accumulators. Call it once the whole partition has been computed, and only then. */
  readonly finish: () => void;
}

export async function reviveCode<T>({ parts }: ShippedCode, task: TaskContext): Promise<RevivedCode<T>> {
  const values = new Map<number, unknown>();
  for (const [position, part] of parts.entries()) {
    if (part.kind === 'export') {
      const exports = await loadModule(part.module, task);
      values.set(
        position,
        part.path.reduce((owner, name) => (owner as Members)[name], exports),
      );
    } else if (part.kind === 'broadcast') {
      const read = async (): Promise<object> =>
        Object.freeze({ value: decodeValue((await task.broadcast(part.id))[0]) });
      values.set(position, await task.derived(part.id, 'value', read));
    }
  }
  const revival = new Revival(parts, values);
  revival.deliver(0, () => undefined);
  return {
    value: values.get(0) as T,
    finish() {
      for (const [id, accumulator] of revival.accumulators) {
        const update = accumulator.update();
        if (update) task.accumulate(id, update);
      }
    },
  };
}
