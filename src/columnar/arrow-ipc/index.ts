/**
 * Arrow's IPC format (arrow.apache.org/docs/format/Columnar.html, and the .fbs files beside it), to and from
 * our columns. It does without apache-arrow, whose import takes longer than most jobs on Arrow files.
 */
export { columnSpans, type ColumnSpan, decodeColumn, Dictionaries } from './decode.js';
export { type ArrowField, fieldOf } from './fields.js';
export * from './messages.js';
export { encodeFooter, encodeMessage, encodeSchema, END_OF_STREAM } from './encode.js';
