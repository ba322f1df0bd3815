/** What the writer and the reader agree on, so that text comes back as the same text. */

/** A column's name that the writer leaves without quotes. A header that quotes one quotes everything. */
export const BARE_NAME = /^(?!(true|false|nan|inf|infinity)$)[\p{L}_]([^\p{Cc},;|"]*[^\s,;|"])?$/iu;

/**
 * A spreadsheet runs a cell that begins like a formula, unless an apostrophe comes first. Text that has
 * apostrophes there already gets one more, so that taking one off always gives the text back.
 */
const FORMULA = /^'* *[=+\-@\t\r]/;

export const guardFormula = (text: string): string => (FORMULA.test(text) ? `'${text}` : text);

export const unguardFormula = (text: string): string =>
  text.startsWith("'") && FORMULA.test(text) ? text.slice(1) : text;
