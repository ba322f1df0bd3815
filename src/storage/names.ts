/** As in Spark: `_SUCCESS` and `.hidden` are not data, but `_key=value` is a partition. */
export const isHidden = (name: string): boolean =>
  name.startsWith('.') || (name.startsWith('_') && !name.includes('='));
