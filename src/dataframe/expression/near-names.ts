import { QueryError } from '../../errors.js';

/** Edits that turn one name into the other, a swap of neighbours counting as one. */
function editDistance(a: string, b: string): number {
  let before: number[] = [];
  let previous = Array.from({ length: b.length + 1 }, (_, j) => j);
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      row[j] = Math.min(previous[j] + 1, row[j - 1] + 1, previous[j - 1] + Number(a[i - 1] !== b[j - 1]));
      if (i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1])
        row[j] = Math.min(row[j], before[j - 2] + 1);
    }
    [before, previous] = [previous, row];
  }
  return previous[b.length];
}

/** The error for an unknown column, function, table or field. It offers the nearest of `known`. */
export function unknownName(what: string, name: string, known: Iterable<string>): QueryError {
  const wanted = name.slice(0, 100).toLowerCase();
  const nearest = [...new Set(known)]
    .map((candidate) => ({
      candidate,
      distance: editDistance(wanted, candidate.slice(0, 100).toLowerCase()),
    }))
    .sort((a, b) => a.distance - b.distance)
    .slice(0, 5)
    .map(({ candidate }) => candidate);
  const offer = nearest.length > 0 ? ` The nearest names are: ${nearest.join(', ')}.` : '';
  return new QueryError(`UNKNOWN_${what.toUpperCase()}`, `There is no ${what} \`${name}\`.${offer}`, {
    name,
    nearest,
  });
}
