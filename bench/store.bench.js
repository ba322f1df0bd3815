/** The peer runs one query after another. A join of the store with the boxes is the quicker way here. */
const WAYS = { 'one by one': 'ranges', 'as one join': 'joined' };
const queries = (store, suffix = '') =>
  Object.fromEntries(
    Object.entries(WAYS).map(([way, job]) => [`pointframe, ${way}${suffix}`, ours(job, store)]),
  );

try {
  const built = ours('index', 'survey');
  const ranges = { ...queries('survey'), DuckDB: peer('duckdb') };
  const targets = [];
  const secondsOf = (way, suffix = '') => ranges[`pointframe, ${way}${suffix}`].seconds;

  if (!quick) {
    const sorted = (ranges['DuckDB, sorted'] = peer('duckdb-sorted'));
    report('Sorting and writing', {
      pointframe: built,
      [`pointframe with ${BUDGET_MB} MB`]: ours('index', 'budgeted', '--memory', `${BUDGET_MB}MB`),
      DuckDB: { ...sorted, seconds: sorted.sort_seconds, checksum: built.checksum },
    });
    ours('index', 'larger', '--copies', COPIES);
    const larger = `, ${COPIES} times the points`;
    Object.assign(ranges, queries('larger', larger));
    targets.push({
      name: 'Index: speed against DuckDB',
      value: sorted.sort_seconds / built.seconds,
      atLeast: 1,
    });
    for (const way of Object.keys(WAYS)) {
      targets.push({
        name: `Ranges ${way}${larger}: time`,
        value: secondsOf(way, larger) / secondsOf(way),
        atMost: 1.5,
      });
    }
  }
  const fastest = Math.min(ranges.DuckDB.seconds, ranges['DuckDB, sorted']?.seconds ?? Infinity);
  for (const way of Object.keys(WAYS)) {
    targets.push({
      name: `Ranges ${way}: speed against DuckDB`,
      value: fastest / secondsOf(way),
      atLeast: 4,
    });
  }
  report('100 ranges', ranges);
  printTargets(targets);
} finally {
  rmSync(scratch, { recursive: true });
}
