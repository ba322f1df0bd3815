/** The bands of distance that a report splits its metrics by. */
const STARTS_M = [0, 10, 20, 30, 40, 50, 75, 100];

/** The number of a row's band, in SQL. A range that is null or NaN is in none. */
export const BAND = `CASE WHEN NOT isnan(double(range)) THEN ${STARTS_M.slice(1)
  .map((start) => `int(range >= ${start})`)
  .join(' + ')} END`;

export const limitsOf = (band: number): { from: number; to: number | null } => ({
  from: STARTS_M[band],
  to: STARTS_M[band + 1] ?? null,
});

/** Where all is in the last band, the origin is a map's and not a vehicle. */
export const areRanges = (bands: readonly number[]): boolean =>
  bands.some((band) => band < STARTS_M.length - 1);
