/** Turns users' functions into plain data: their source, and a copy of just what they use of their scopes. */
import { promisify, types } from 'node:util';
import { UsageError } from '../../errors.js';
import { describeValue, kindOf, type Members, tryEncodeValue } from '../values/index.js';
import {
  exportByIdentity,
  exportByImport,
  exportByLocation,
  indexLoadedModules,
  isReference,
  isStandardGlobal,
} from './exports.js';
import { type FunctionFacts, inspectFunction, type Script } from './inspect.js';
import { place } from './placement.js';
import { type Remaking, remakingOf } from './remade.js';
import { Accumulator, Broadcast } from './shared.js';
import { Sharing } from './sharing.js';
import type { FunctionPart, HiddenMembers, Links, Part, ShippedCode } from './shipped.js';
import { type FreeName, type FunctionSyntax, parseFunction } from './syntax.js';

/** Marks the classes whose instances belong to the driver, with what to call one in a message. */
export const DRIVER_ONLY = Symbol.for('pointframe.driverOnly');

/** The broadcasts and accumulators of some code, which must live as long as it does. */
const handles = new WeakMap<ShippedCode, readonly (Broadcast<unknown> | Accumulator<unknown>)[]>();

type Location = NonNullable<FunctionFacts['location']>;
type Analysis = { readonly syntax: FunctionSyntax } & ReturnType<typeof place>;

/** By script and position, so that a loop parses its functions once. */
const analyses = new WeakMap<Script, Map<string, Analysis | undefined>>();

function analyse(text: string, location: Location): Analysis | undefined {
  const known = analyses.get(location.script) ?? new Map<string, Analysis | undefined>();
  analyses.set(location.script, known);
  const key = `${location.line}:${location.column}:${text.length}`;
  if (!known.has(key)) {
    const syntax = parseFunction(text);
    known.set(key, syntax && { syntax, ...place(text, syntax, location) });
  }
  return known.get(key);
}

const sourceOf = (fn: object): string => Function.prototype.toString.call(fn);

/** A namespace, or what a compiler to CommonJS makes in the place of one. */
function isModuleObject(value: object): boolean {
  if (types.isModuleNamespaceObject(value)) return true;
  const wrapped: unknown = Object.getOwnPropertyDescriptor(value, 'default')?.value;
  return (
    Object.hasOwn(value, '__esModule') || (isReference(wrapped) && exportByIdentity(wrapped) !== undefined)
  );
}

/** How a value was reached: the functions on the way, then the variable and its members. */
interface Route {
  readonly through: readonly string[];
  readonly name: string;
}

const step = (route: Route, member: string): Route => ({ ...route, name: route.name && route.name + member });

const FUNCTION_MEMBERS = ['length', 'name', 'prototype', 'arguments', 'caller'];

class Capture {
  readonly parts: Part[] = [];
  readonly handles: (Broadcast<unknown> | Accumulator<unknown>)[] = [];
  private readonly positions = new Map<unknown, number>();

  readonly sharing = new Sharing();

  /** `surveyed` is what an earlier capture of the same value found to be shared. */
  constructor(
    private readonly user: string,
    private readonly surveyed?: Sharing,
  ) {}

  /** `whole` is off within a container that holds more than data, where a try at each level would be quadratic. */
  add(value: unknown, route: Route, whole = true): number {
    let position = this.positions.get(value);
    if (position !== undefined) return position;
    position = this.parts.length++;
    if (isReference(value)) this.positions.set(value, position);
    this.parts[position] = this.partOf(value, route, whole);
    return position;
  }

  private refuse({ through, name }: Route, problem: string): never {
    const way = through.length > 0 ? ` (used by ${through.map((fn) => `\`${fn}\``).join(' → ')})` : '';
    const subject = name ? `\`${name}\`${way}` : 'it';
    throw new UsageError(
      'CANNOT_TRAVEL',
      `The function given to ${this.user} cannot travel to tasks: ${subject} ${problem}.`,
      { variable: name },
    );
  }

  private partOf(value: unknown, route: Route, whole: boolean): Part {
    if (types.isProxy(value)) this.refuse(route, 'is a Proxy');
    const exported = isReference(value) && exportByIdentity(value);
    if (exported) return exported;
    if (typeof value === 'function') return this.functionPart(value, route);
    const kind = kindOf(value);
    const isContainer = kind === 'array' || kind === 'object' || kind === 'map' || kind === 'set';
    const bytes = kind && (whole || !isContainer) && tryEncodeValue(value);
    if (bytes && !this.surveyed?.liesIn(value)) {
      this.sharing.note(value);
      return { kind: 'value', bytes };
    }
    if (!isReference(value)) this.refuse(route, `is ${describeValue(value)}`);
    this.sharing.noteAlone(value);
    const remaking = isContainer ? undefined : remakingOf(value);
    if (remaking) return this.remade(remaking, route);
    if (kind === 'object' || isModuleObject(value))
      return { kind: 'object', members: this.links(value, Object.keys(value), route) };
    if (kind === 'array' || kind === 'set' || kind === 'map') {
      const items =
        kind === 'map' ? [...(value as Map<unknown, unknown>)].flat() : [...(value as Iterable<unknown>)];
      return {
        kind,
        items: items.map((item, i) =>
          this.add(item, step(route, kind === 'array' ? `[${i}]` : '[…]'), false),
        ),
      };
    }
    if (value instanceof Broadcast) {
      this.handles.push(value);
      return {
        kind: 'broadcast',
        id: value.packets?.id ?? this.refuse(route, 'is a broadcast that has been destroyed'),
      };
    }
    if (value instanceof Accumulator) {
      this.handles.push(value);
      return {
        kind: 'accumulator',
        id: value.channel.id,
        merge: this.add(value.merge, step(route, '.merge')),
      };
    }
    return this.instancePart(value, route);
  }

  private links(owner: object, names: readonly string[], route: Route, whole = false): Links {
    return names.map((name) => [name, this.add((owner as Members)[name], step(route, `.${name}`), whole)]);
  }

  private remade({ maker, args }: Remaking, route: Route): Part {
    return { kind: 'remade', maker, args: args.map((arg) => this.add(arg, route)) };
  }

  /** The methods and accessors that are written in `classText` come with it. */
  private hiddenMembers(owner: object, route: Route, classText = ''): HiddenMembers {
    const isWritten = (part: unknown): boolean =>
      typeof part === 'function' && classText.includes(sourceOf(part));
    const automatic = typeof owner === 'function' ? FUNCTION_MEMBERS : ['constructor'];
    return Object.getOwnPropertyNames(owner).flatMap((name): HiddenMembers => {
      const { enumerable, value, get, set } = Object.getOwnPropertyDescriptor(owner, name) as Members;
      const parts = [value, get, set];
      if (enumerable || automatic.includes(name) || parts.some(isWritten)) return [];
      return [[name, parts.map((part) => this.add(part, step(route, `.${name}`)))]];
    });
  }

  /** An instance is its class and its properties, if all of its classes are the user's own and hide nothing. */
  private instancePart(value: object, route: Route): Part {
    if (DRIVER_ONLY in value) {
      this.refuse(
        route,
        `is ${String(value[DRIVER_ONLY])}, which only the driver can use. Join instead, or collect what is needed and broadcast it`,
      );
    }
    const advice = 'Create it inside the function, or send its module with addModule';
    for (
      let prototype = Object.getPrototypeOf(value) as object | null;
      prototype && prototype !== Object.prototype;
      prototype = Object.getPrototypeOf(prototype) as object | null
    ) {
      const { constructor } = prototype;
      const isOwn = Object.hasOwn(prototype, 'constructor') && typeof constructor === 'function';
      const copies = isOwn && !exportByIdentity(constructor) && isUsersClass(constructor);
      if (!copies) this.refuse(route, `is ${describeValue(value)}, whose state cannot be copied. ${advice}`);
    }
    return {
      kind: 'object',
      instanceOf: this.add(value.constructor, step(route, '.constructor')),
      members: this.links(value, Object.keys(value), route, true),
      hidden: this.hiddenMembers(value, route),
    };
  }

  private functionPart(fn: object, route: Route): Part {
    const facts = inspectFunction(fn);
    if (facts.bound)
      return {
        kind: 'bound',
        parts: facts.bound.map((part, i) =>
          this.add(part, i === 1 ? { ...route, name: `${route.name || 'the function'}'s this` } : route),
        ),
      };
    const text = sourceOf(fn);
    const exported = exportByLocation(fn, text, facts);
    if (exported) return exported;
    const { location } = facts;
    const original: unknown =
      Reflect.get(fn, promisify.custom) === fn &&
      location?.script.url === 'node:internal/util' &&
      facts.scopes[0].object.original;
    if (original) return this.remade({ maker: 'promisify', args: [original] }, route);
    const analysis = location && !location.script.url.startsWith('node:') && analyse(text, location);
    if (!analysis) this.refuse(route, 'is native code, or a part of Node that no module exports');
    const { syntax, ...placed } = analysis;
    if (syntax.obstacle) this.refuse(route, `uses ${syntax.obstacle}`);
    const through = route.name ? [...route.through, route.name] : route.through;
    const variables = syntax.free.flatMap((free): Links => {
      const position = this.variable(free, facts, location.script, { through, name: free.name });
      return position === undefined ? [] : [[free.name, position]];
    });
    const { name, prototype } = fn as { name: unknown; prototype?: object };
    const classText = syntax.form === 'class' ? text : '';
    const inherited = prototype && !classText ? (Object.getPrototypeOf(prototype) as object | null) : null;
    const parent = inherited !== Object.prototype && inherited?.constructor;
    return {
      kind: 'function',
      form: syntax.form,
      name: typeof name === 'string' ? name : '',
      ...placed,
      variables,
      members: this.links(fn, Object.keys(fn), route, true),
      prototype: prototype ? this.links(prototype, Object.keys(prototype), step(route, '.prototype')) : [],
      hidden: [
        this.hiddenMembers(fn, route, classText),
        prototype ? this.hiddenMembers(prototype, step(route, '.prototype'), classText) : [],
      ],
      parent: typeof parent === 'function' ? this.add(parent, step(route, '.prototype')) : undefined,
    } satisfies FunctionPart;
  }

  /** Undefined for a name that a task has by itself. */
  private variable(
    { name, assigned, tested, members }: FreeName,
    { scopes }: FunctionFacts,
    script: Script,
    route: Route,
  ): number | undefined {
    if (assigned) {
      this.refuse(
        route,
        'is assigned to, but each task has only a copy. Return the value, use an accumulator, or send its module with addModule',
      );
    }
    const scope = scopes.find(({ object }) => Object.hasOwn(object, name));
    if (name === 'process' && members?.includes('argv'))
      this.refuse(step(route, '.argv'), 'is different in a task. Copy what it needs into a constant first');
    if (!scope && (isStandardGlobal(name) || (tested && !(name in globalThis)))) return undefined;
    if (!scope && !(name in globalThis)) this.refuse(route, 'is not defined');
    const value: unknown = Reflect.get(scope?.object ?? globalThis, name);
    if (!isReference(value)) return this.add(value, route);
    const imported = scope?.description === 'Module' && exportByImport(name, script);
    if (imported) return this.parts.push(imported) - 1;
    if (name === 'require' && 'resolve' in value && 'cache' in value)
      return this.parts.push({ kind: 'require', from: script.path }) - 1;
    // Of a module that travels as a copy, only the exports that are used go along.
    if (members && !exportByIdentity(value) && isModuleObject(value)) {
      return this.parts.push({ kind: 'object', members: this.links(value, members, route, true) }) - 1;
    }
    return this.add(value, route);
  }
}

function isUsersClass(constructor: object): boolean {
  const { location } = inspectFunction(constructor);
  if (!location || location.script.url.startsWith('node:')) return false;
  return analyse(sourceOf(constructor), location)?.syntax.hasPrivateNames === false;
}

/**
 * Copies `value` as it is now, with its functions and what they capture. What cannot travel is refused by
 * name. `user` is the method that was given the functions.
 */
export function captureCode(value: unknown, user: string): ShippedCode {
  indexLoadedModules();
  const route = { through: [], name: '' };
  let capture = new Capture(user);
  capture.add(value, route, false);
  if (capture.sharing.conclude()) (capture = new Capture(user, capture.sharing)).add(value, route, false);
  const code = { parts: capture.parts };
  handles.set(code, capture.handles);
  return code;
}

/** Throws unless the code's broadcasts and accumulators are those of `engine`. */
export function checkSession(code: ShippedCode, engine: object, user: string): void {
  if (handles.get(code)?.every((handle) => handle.engine === engine)) return;
  throw new UsageError(
    'CANNOT_TRAVEL',
    `The function given to ${user} uses a broadcast or an accumulator of another session.`,
  );
}

/** Throws unless `fn` is a function, and without `mayWait`, one that answers at once. */
export function checkFunction(fn: unknown, user: string, mayWait = false): void {
  if (typeof fn !== 'function')
    throw new UsageError('BAD_ARGUMENT', `${user} takes a function, not ${describeValue(fn)}.`);
  if (mayWait || !types.isAsyncFunction(fn)) return;
  throw new UsageError(
    'BAD_ARGUMENT',
    `${user} cannot wait for an async function. mapPartitions and mapBatches can.`,
  );
}
