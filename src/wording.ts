/** How counts are written in messages. */

/** A whole number, as in `1,234`. Not `toLocaleString`, whose first call loads a locale. */
export const countText = (count: number): string => String(count).replace(/\B(?=(\d{3})+$)/g, ',');

/** As in `1 row` and `1,234 rows`. */
export const counted = (count: number, noun: string): string =>
  `${countText(count)} ${noun}${count === 1 ? '' : 's'}`;
