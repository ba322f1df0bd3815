/** LIKE, and regular expressions in Java's syntax as far as JavaScript's engine can run it. */
import { BOOLEAN, INT32, listOf, STRING } from '../../columnar/index.js';
import { messageOf } from '../../errors.js';
import type { Call } from '../expression/index.js';
import type { FunctionDefinition, FunctionTable } from './definition.js';
import { Failure, invalidArgument } from './failure.js';
import { lastRemembered } from './row-functions.js';

const quoted = (text: string): string =>
  text.replace(/[^\w\u0080-\uffff]/g, (char) => `\\u{${char.charCodeAt(0).toString(16)}}`);

/** Finds the pieces between the `%`s in turn, each at its first place, so no pattern can take exponential time. */
function likeMatcher(pattern: string, escape: string): ((text: string) => boolean) | Failure {
  if ([...escape].length !== 1) return invalidArgument('needs an escape of one character');
  const pieces = [''];
  const chars = [...pattern];
  for (let i = 0; i < chars.length; i++) {
    if (chars[i] === escape) {
      if (!['%', '_', escape].includes(chars[++i]))
        return invalidArgument('escapes neither %, _ nor the escape');
      pieces[pieces.length - 1] += quoted(chars[i]);
    } else if (chars[i] === '%') pieces.push('');
    else pieces[pieces.length - 1] += chars[i] === '_' ? '.' : quoted(chars[i]);
  }
  const searches = pieces.map(
    (piece, i) => new RegExp(i === pieces.length - 1 ? `${piece}$` : piece, i === 0 ? 'suy' : 'sug'),
  );
  return (text) => {
    let from = 0;
    for (const search of searches) {
      search.lastIndex = from;
      if (!search.test(text)) return false;
      from = search.lastIndex;
    }
    return true;
  };
}

/** Whether the pattern may be faulty: one that is a literal is tried now. */
function patternCanFail({ args }: Call, compile: (...texts: string[]) => unknown, count = 1): boolean {
  const texts = args.slice(1, 1 + count).map((arg) => (arg.kind === 'literal' ? arg.value : undefined));
  return !texts.every((text) => typeof text === 'string') || compile(...texts) instanceof Failure;
}

function like(fold: (text: string) => string): FunctionDefinition {
  return {
    parameters: [STRING, STRING, STRING],
    required: 2,
    returns: BOOLEAN,
    canFail: (call) => patternCanFail(call, (pattern, escape = '\\') => likeMatcher(pattern, escape), 2),
    row() {
      const matchers = lastRemembered((escape) =>
        lastRemembered((pattern) => likeMatcher(fold(pattern), fold(escape))),
      );
      return (text: string, pattern: string, escape = '\\') => {
        const matches = matchers(escape)(pattern);
        return matches instanceof Failure ? matches : matches(fold(text));
      };
    },
  };
}

const POSIX_CLASSES: Readonly<Record<string, string>> = {
  Lower: 'a-z',
  Upper: 'A-Z',
  Alpha: 'a-zA-Z',
  Digit: '0-9',
  Alnum: 'a-zA-Z0-9',
  XDigit: '0-9a-fA-F',
  Punct: '!-\\/:-@\\[-`\\{-~',
  Space: ' \\t-\\r',
  Blank: ' \\t',
};
const ANCHORS: Readonly<Record<string, string>> = { A: '(?<![^])', z: '(?![^])', Z: '(?=\\n?(?![^]))' };
const TOKEN = /\\Q(.*?)(?:\\E|$)|\\p\{(\w+)\}|\\[pP]\{[^}]*\}|\{\d+(?:,\d*)?\}|\\.|&&|./gsu;

/** Java allows escapes and bare brackets that JavaScript's Unicode mode refuses, and has a few of its own. */
function translate(source: string): string {
  let inClass = false;
  return source.replace(TOKEN, (token: string, verbatim?: string, className?: string) => {
    if (verbatim !== undefined) return quoted(verbatim);
    const members =
      token === '\\s'
        ? POSIX_CLASSES.Space
        : className && Object.hasOwn(POSIX_CLASSES, className) && POSIX_CLASSES[className];
    if (members) return inClass ? members : `[${members}]`;
    if (/^\\\W$/u.test(token) || token === '\\_') return quoted(token.slice(1));
    if (inClass && (token === '[' || token === '&&'))
      throw new Error('nested character classes are not supported');
    if (token === '[' || (token === ']' && inClass)) inClass = token === '[';
    else if (token === ']' || token === '}') return quoted(token);
    return (token.length === 2 && token[0] === '\\' && ANCHORS[token[1]]) || token;
  });
}

function compileRegExp(pattern: string): RegExp | Failure {
  const [prefix, flags] = /^\(\?([ims]+)\)/.exec(pattern) ?? ['', ''];
  try {
    return new RegExp(translate(pattern.slice(prefix.length)), `gu${flags}`);
  } catch (error) {
    return invalidArgument(`has a bad pattern (${messageOf(error).replace(/^.*: /s, '')})`);
  }
}

/** A function of a text, a pattern and more. `alwaysFallible` says that the rest can be wrong too. */
function withRegExp(
  compute: (text: string, pattern: RegExp, ...rest: never[]) => unknown,
  alwaysFallible = false,
): Pick<FunctionDefinition, 'parameters' | 'required' | 'canFail' | 'row'> {
  return {
    parameters: [STRING, STRING],
    required: 2,
    canFail: (call) => alwaysFallible || patternCanFail(call, compileRegExp),
    row() {
      const compiled = lastRemembered(compileRegExp);
      return (text: string, source: string, ...rest: never[]) => {
        const pattern = compiled(source);
        if (pattern instanceof Failure) return pattern;
        pattern.lastIndex = 0;
        return compute(text, pattern, ...rest);
      };
    },
  };
}

const NO_SUCH_GROUP = invalidArgument('names a group that the pattern does not have');

function groupOf(match: RegExpMatchArray, group: number): string | Failure {
  return group < 0 || group >= match.length ? NO_SUCH_GROUP : (match[group] ?? '');
}

/** Fills in Java's `$1`, `${name}` and backslash escapes. */
function substitute(replacement: string, match: RegExpMatchArray): string | Failure {
  let failure: Failure | undefined;
  const result = replacement.replace(
    /\\(.)|\$(\d)(\d?)|\$\{(\w+)\}|[$\\]/gs,
    (_, char?: string, first?: string, second?: string, name?: string) => {
      if (char !== undefined) return char;
      if (name !== undefined && match.groups && name in match.groups) return match.groups[name] ?? '';
      if (second && Number(first + second) < match.length) return match[Number(first + second)] ?? '';
      if (first && Number(first) < match.length) return `${match[Number(first)] ?? ''}${second}`;
      failure = NO_SUCH_GROUP;
      return '';
    },
  );
  return failure ?? result;
}

function replaceMatches(text: string, pattern: RegExp, replacement: string, position = 1): string | Failure {
  if (position < 1) return invalidArgument('has a position below 1');
  const skipped = position === 1 ? '' : [...text].slice(0, position - 1).join('');
  const rest = text.slice(skipped.length);
  if (position > 1 && rest === '') return text;
  let result = skipped;
  let from = 0;
  for (const match of rest.matchAll(pattern)) {
    const filled = substitute(replacement, match);
    if (filled instanceof Failure) return filled;
    result += rest.slice(from, match.index) + filled;
    from = match.index + match[0].length;
  }
  return result + rest.slice(from);
}

/** Unlike JavaScript's split, this leaves groups out and keeps the rest of the text in the last piece. */
function split(text: string, pattern: RegExp, limit = -1): string[] {
  const pieces: string[] = [];
  let from = 0;
  for (const { index, 0: separator } of text.matchAll(pattern)) {
    if (pieces.length === limit - 1) break;
    if (separator === '' && (index === 0 || (index === text.length && pattern.source === '(?:)'))) continue;
    pieces.push(text.slice(from, index));
    from = index + separator.length;
  }
  return [...pieces, text.slice(from)];
}

export const PATTERNS: FunctionTable = {
  like: like((text) => text),
  ilike: like((text) => text.toLowerCase()),
  rlike: {
    ...withRegExp((text, pattern) => pattern.test(text)),
    returns: BOOLEAN,
    aliases: ['regexp', 'regexp_like'],
  },
  regexp_count: { ...withRegExp((text, pattern) => text.match(pattern)?.length ?? 0), returns: INT32 },
  regexp_substr: { ...withRegExp((text, pattern) => pattern.exec(text)?.[0] || null), returns: STRING },
  regexp_instr: {
    ...withRegExp((text, pattern) => {
      const match = pattern.exec(text);
      return match ? [...text.slice(0, match.index)].length + 1 : 0;
    }),
    returns: INT32,
  },
  regexp_extract: {
    ...withRegExp((text, pattern, group: number = 1) => {
      const match = pattern.exec(text);
      return match ? groupOf(match, group) : '';
    }, true),
    parameters: [STRING, STRING, INT32],
    returns: STRING,
  },
  regexp_extract_all: {
    ...withRegExp((text, pattern, group: number = 1) => {
      const found = Array.from(text.matchAll(pattern), (match) => groupOf(match, group));
      return found[0] instanceof Failure ? found[0] : found;
    }, true),
    parameters: [STRING, STRING, INT32],
    returns: listOf(STRING),
  },
  regexp_replace: {
    ...withRegExp(replaceMatches, true),
    parameters: [STRING, STRING, STRING, INT32],
    required: 3,
    returns: STRING,
  },
  split: { ...withRegExp(split), parameters: [STRING, STRING, INT32], returns: listOf(STRING) },
};
