/** Users' functions and all that they capture, as plain data. */

/** A module that a task can load without the driver's help. */
export type ModuleRef =
  | { readonly kind: 'globals' }
  | { readonly kind: 'builtin'; readonly specifier: string }
  /** A file of pointframe, below dist/. */
  | { readonly kind: 'own'; readonly file: string }
  | PackageModule
  | SentModule;

export interface PackageModule {
  readonly kind: 'package';
  readonly name: string;
  readonly version: string | undefined;
  /** A path on the driver from which the package is found. */
  readonly from: string;
  /** `target` is a bare specifier, or a file in the package's folder that was imported or required. */
  readonly by: 'specifier' | 'import' | 'require';
  readonly target: string;
}

export interface SentModule {
  readonly kind: 'sent';
  /** A hash of the files. */
  readonly id: string;
  /** The folder on the driver to which the files' names are relative. The first file is the module. */
  readonly root: string;
  readonly files: readonly (readonly [name: string, bytes: Uint8Array])[];
}

/** What is reached from a module's exports through the members `path`. */
export interface Export {
  readonly kind: 'export';
  readonly module: ModuleRef;
  readonly path: readonly string[];
}

/** A function's text, and where in which file it starts, counted from 0. */
export interface PlacedText {
  readonly text: string;
  readonly file: string;
  readonly line: number;
  readonly column: number;
}

/** Numbers are positions in `ShippedCode.parts`. */
export type Links = readonly (readonly [name: string, part: number])[];

/** Properties that are not enumerable. */
export type HiddenMembers = readonly (readonly [name: string, valueGetterAndSetter: readonly number[]])[];

export interface FunctionPart {
  readonly kind: 'function';
  readonly form: 'expression' | 'method' | 'class';
  readonly name: string;
  readonly strict: boolean;
  readonly compiled: PlacedText;
  /** If there is a source map: the same code, spaced out to lie where the user wrote it. */
  readonly original?: PlacedText;
  readonly variables: Links;
  readonly members: Links;
  readonly prototype: Links;
  /** What its own text does not define, and an assignment cannot: on itself, and on its prototype. */
  readonly hidden: readonly [own: HiddenMembers, ofPrototype: HiddenMembers];
  /** The function whose prototype its own inherits from, where no `extends` says so. */
  readonly parent?: number;
}

export type Part =
  | Export
  | FunctionPart
  | { readonly kind: 'value'; readonly bytes: Uint8Array }
  | { readonly kind: 'bound'; readonly parts: readonly number[] }
  | { readonly kind: 'remade'; readonly maker: string; readonly args: readonly number[] }
  | { readonly kind: 'require'; readonly from: string }
  | {
      readonly kind: 'object';
      readonly members: Links;
      readonly hidden?: HiddenMembers;
      readonly instanceOf?: number;
    }
  /** A Map's keys and values alternate. */
  | { readonly kind: 'array' | 'map' | 'set'; readonly items: readonly number[] }
  | { readonly kind: 'broadcast'; readonly id: string }
  | { readonly kind: 'accumulator'; readonly id: string; readonly merge: number };

/** The first part is the value that was captured. */
export interface ShippedCode {
  readonly parts: readonly Part[];
}
