import type { Column, ExpressionLike, Operand } from '../column.js';
import { applied, type Input, verbatim } from './arguments.js';

type Text = ExpressionLike<string>;

export const length = (text: ExpressionLike<string | Uint8Array>): Column<number> => applied('length', text);
export const upper = (text: Text): Column<string> => applied('upper', text);
export const lower = (text: Text): Column<string> => applied('lower', text);
export const initcap = (text: Text): Column<string> => applied('initcap', text);
export const trim = (text: Text): Column<string> => applied('trim', text);
export const ltrim = (text: Text): Column<string> => applied('ltrim', text);
export const rtrim = (text: Text): Column<string> => applied('rtrim', text);
/** Joins the parts that are not null. */
export const concatWs = (separator: Operand<string>, ...parts: ExpressionLike[]): Column<string> =>
  applied('concat_ws', verbatim(separator), ...parts);
export const formatString = (format: string, ...values: ExpressionLike[]): Column<string> =>
  applied('format_string', verbatim(format), ...values);
/** The first character is at position 1. */
export const substring = (text: Text, position: Input<number>, length?: Input<number>): Column<string> =>
  applied('substring', text, position, length);
export const substringIndex = (
  text: Text,
  delimiter: Operand<string>,
  count: Input<number>,
): Column<string> => applied('substring_index', text, verbatim(delimiter), count);
export const lpad = (text: Text, length: Input<number>, filler?: Operand<string>): Column<string> =>
  applied('lpad', text, length, verbatim(filler));
export const rpad = (text: Text, length: Input<number>, filler?: Operand<string>): Column<string> =>
  applied('rpad', text, length, verbatim(filler));
export const repeat = (text: Text, count: Input<number>): Column<string> => applied('repeat', text, count);
export const replace = (text: Text, old: Operand<string>, replacement?: Operand<string>): Column<string> =>
  applied('replace', text, verbatim(old), verbatim(replacement));
/** The position of the first match, from 1, or 0. */
export const instr = (text: Text, wanted: Operand<string>): Column<number> =>
  applied('instr', text, verbatim(wanted));
export const split = (text: Text, pattern: Operand<string>, limit?: number): Column<string[]> =>
  applied('split', text, verbatim(pattern), limit);
export const regexpExtract = (text: Text, pattern: Operand<string>, group?: number): Column<string> =>
  applied('regexp_extract', text, verbatim(pattern), group);
export const regexpReplace = (
  text: Text,
  pattern: Operand<string>,
  replacement: Operand<string>,
): Column<string> => applied('regexp_replace', text, verbatim(pattern), verbatim(replacement));
export const md5 = (bytes: ExpressionLike<string | Uint8Array>): Column<string> => applied('md5', bytes);
export const sha1 = (bytes: ExpressionLike<string | Uint8Array>): Column<string> => applied('sha1', bytes);
export const base64 = (bytes: ExpressionLike<string | Uint8Array>): Column<string> =>
  applied('base64', bytes);
export const hex = (value: ExpressionLike): Column<string> => applied('hex', value);
export const toJson = (value: ExpressionLike): Column<string> => applied('to_json', value);
