/** Text to tokens, and a cursor over them. Quoting is Spark's: '…' and "…" are strings, `…` is a name. */
import { type PointframeError, QueryError } from '../../errors.js';
import { LIMITS, pointAt, tooComplex, unsupported } from './diagnostics.js';
import type { Name } from './syntax.js';

export interface Token {
  readonly kind: 'word' | 'quotedName' | 'string' | 'number' | 'symbol' | 'unclosed' | 'end';
  /** Without quotes and escapes. */
  readonly value: string;
  /** What the grammar matches: a symbol, or a word in capitals. Empty for the other kinds. */
  readonly key: string;
  readonly at: number;
  readonly end: number;
}

const BLANK = /\s+|--[^\r\n]*/y;
const WORD = /[\p{L}_][\p{L}\p{M}\p{N}_]*/uy;
const NUMBER = /(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?\w*/iy;
const SYMBOL = /<=>|>>>|<>|<=|>=|!=|==|\|\||\|>|::|<<|>>|->|=>|[^]/uy;
const COMMENT_EDGE = /\/\*|\*\//g;
const ESCAPE = /\\(?:u([\da-fA-F]{4})|U(00(?:0[\da-fA-F]|10)[\da-fA-F]{4})|([01][0-7]{2})|([^]))/g;
/** `\%` and `\_` keep their backslash, for LIKE. */
const ESCAPED = new Map(
  Object.entries({ 0: '\0', b: '\b', n: '\n', r: '\r', t: '\t', Z: '\x1a', '%': '\\%', _: '\\_' }),
);

function unescape(text: string): string {
  return text.replace(ESCAPE, (_, short?: string, long?: string, octal?: string, other?: string) => {
    if (other !== undefined) return ESCAPED.get(other) ?? other;
    return String.fromCodePoint(octal ? parseInt(octal, 8) : parseInt(short ?? long!, 16));
  });
}

/** The quoted text that opens at `open`. A doubled quote stands for one. */
function readQuoted(text: string, open: number, raw: boolean): { value: string; end: number } | undefined {
  const quote = text[open];
  const pieces: string[] = [];
  for (let start = open + 1, i = start; i < text.length; i++) {
    if (text[i] === '\\' && !raw) i++;
    else if (text[i] === quote) {
      pieces.push(raw ? text.slice(start, i) : unescape(text.slice(start, i)));
      if (text[i + 1] !== quote) return { value: pieces.join(quote), end: i + 1 };
      start = ++i + 1;
    }
  }
  return undefined;
}

/** Comments nest. */
function commentEnd(text: string, open: number): number | undefined {
  COMMENT_EDGE.lastIndex = open;
  for (let depth = 0, edge; (edge = COMMENT_EDGE.exec(text));) {
    depth += edge[0] === '/*' ? 1 : -1;
    if (depth === 0) return COMMENT_EDGE.lastIndex;
  }
  return undefined;
}

/** Never fails: a quote or comment that is left open becomes a token, which no rule accepts. */
export function tokenize(text: string): Token[] {
  const tokens: Token[] = [];
  let at = 0;
  let inHint = false;
  const match = (pattern: RegExp): string | undefined => ((pattern.lastIndex = at), pattern.exec(text)?.[0]);
  const add = (kind: Token['kind'], value: string, end = at + value.length): void => {
    const key = kind === 'word' ? value.toUpperCase() : kind === 'symbol' ? value : '';
    tokens.push({ kind, value, key, at, end });
    at = end;
  };

  while (at < text.length) {
    const previous = tokens.at(-1);
    const open = /^[rR]['"]/.test(text.slice(at, at + 2)) ? at + 1 : at;
    let found: string | undefined;
    if ((found = match(BLANK))) at += found.length;
    else if (text.startsWith('/*+', at) && (previous?.key === 'SELECT' || previous?.key === '*/')) {
      inHint = true;
      add('symbol', '/*+');
    } else if (inHint && text.startsWith('*/', at)) {
      inHint = false;
      add('symbol', '*/');
    } else if (text.startsWith('/*', at)) {
      const end = commentEnd(text, at);
      if (end === undefined) add('unclosed', 'comment', text.length);
      else at = end;
    } else if ('\'"`'.includes(text[open])) {
      const isName = text[open] === '`';
      const quoted = readQuoted(text, open, isName || open > at);
      if (quoted) add(isName ? 'quotedName' : 'string', quoted.value, quoted.end);
      else add('unclosed', isName ? 'name' : 'string', text.length);
    } else if ((found = match(WORD))) add('word', found);
    else if ((found = match(NUMBER))) add('number', found);
    else add('symbol', match(SYMBOL)!);
  }
  add('end', '');
  return tokens;
}

const codePointName = (mark: string): string =>
  `U+${mark.codePointAt(0)!.toString(16).toUpperCase().padStart(4, '0')}`;

export class Cursor {
  protected readonly tokens: Token[];
  protected position = 0;
  private nesting = 0;

  constructor(readonly text: string) {
    if (text.length > LIMITS.characters)
      throw tooComplex('The SQL has too many characters', LIMITS.characters);
    this.tokens = tokenize(text);
  }

  protected peek(ahead = 0): Token {
    return this.tokens[Math.min(this.position + ahead, this.tokens.length - 1)];
  }

  protected next(): Token {
    const token = this.peek();
    if (token.kind !== 'end') this.position++;
    return token;
  }

  /** Whether these keys come next, in this order. */
  protected sees(...keys: string[]): boolean {
    return keys.every((key, i) => this.peek(i).key === key);
  }

  protected accept(...keys: string[]): boolean {
    if (!this.sees(...keys)) return false;
    this.position += keys.length;
    return true;
  }

  protected acceptOneOf<Key extends string>(...keys: Key[]): Key | undefined {
    return keys.find((key) => this.accept(key));
  }

  /** Takes any one of the keys. */
  protected expect<Key extends string>(...keys: Key[]): Key {
    const found = this.acceptOneOf(...keys);
    if (found) return found;
    throw this.expected(keys.map((key) => (/\w/.test(key) ? key : `'${key}'`)).join(' or '));
  }

  expectEnd(): void {
    if (this.peek().kind !== 'end') throw this.expected('the end');
  }

  protected name(what = 'a name'): Name {
    const { kind, value, at } = this.peek();
    if (kind !== 'word' && kind !== 'quotedName') throw this.expected(what);
    this.position++;
    return { text: value, at };
  }

  protected list<T>(item: () => T): T[] {
    const items = [item()];
    while (this.accept(',')) items.push(item());
    return items;
  }

  protected bracketed<T>(inside: () => T): T {
    this.expect('(');
    const result = this.nested(inside);
    this.expect(')');
    return result;
  }

  /** A list in brackets, which may be empty. */
  protected bracketedList<T>(item: () => T): T[] {
    return this.bracketed(() => (this.sees(')') ? [] : this.list(item)));
  }

  /** Every cycle of the grammar passes through here. */
  protected nested<T>(inside: () => T): T {
    if (++this.nesting > LIMITS.nesting)
      throw this.at(tooComplex('The SQL nests too deeply', LIMITS.nesting));
    const result = inside();
    this.nesting--;
    return result;
  }

  protected at(error: PointframeError, at = this.peek().at): PointframeError {
    return pointAt(error, this.text, at);
  }

  protected syntaxError(message: string, at?: number): PointframeError {
    return this.at(new QueryError('SQL_SYNTAX', `Syntax error: ${message}.`), at);
  }

  protected expected(what: string): PointframeError {
    const { kind, value, at, end } = this.peek();
    if (kind === 'unclosed') return this.syntaxError(`this ${value} is never closed`);
    const source = this.text.slice(at, Math.min(end, at + 40)).replace(/\p{C}/gu, codePointName);
    const found = kind === 'end' ? 'the end' : kind === 'symbol' ? `'${source}'` : source;
    return this.syntaxError(`expected ${what}, but found ${found}`);
  }

  /** Stops with the name of a piece of SQL that we know and do not run, if its words come next. */
  protected refuse(words: string, advice?: string): void {
    if (this.sees(...words.split(' '))) throw this.at(unsupported(words, advice));
  }
}

/**
 * The statements that a semicolon ends, and the `rest` if anything but blanks and comments follows them.
 * Blanks stand for what came before each, so that an error's line and column are those of the script.
 */
export function splitStatements(script: string): { statements: string[]; rest?: string } {
  const statements: string[] = [];
  let [lines, column, start] = [0, 0, 0];
  let isEmpty = true;
  const cut = (end: number): string => {
    const own = script.slice(start, end);
    const placed = '\n'.repeat(lines) + ' '.repeat(column) + own;
    const ownLines = own.split(/\r\n?|\n/);
    lines += ownLines.length - 1;
    column = (ownLines.length > 1 ? 0 : column) + ownLines.at(-1)!.length + 1;
    start = end + 1;
    return placed;
  };
  for (const { kind, key, at } of tokenize(script)) {
    if (key === ';') {
      const text = cut(at);
      if (!isEmpty) statements.push(text);
    }
    if (kind !== 'end') isEmpty = key === ';';
  }
  return { statements, rest: isEmpty ? undefined : cut(script.length) };
}
