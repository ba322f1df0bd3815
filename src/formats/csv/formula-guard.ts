/**
 * A spreadsheet runs a cell that begins like a formula, unless an apostrophe comes first. Text that has
 * apostrophes there already gets one more, so that taking one off always gives the text back.
 */
const FORMULA = /^'* *[=+\-@\t\r]/;

export const guardFormula = (text: string): string => (FORMULA.test(text) ? `'${text}` : text);

export const unguardFormula = (text: string): string =>
  text.startsWith("'") && FORMULA.test(text) ? text.slice(1) : text;
