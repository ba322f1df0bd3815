/** Gives each volume the time for which it holds, as `_start` and `_end`. The end is not included. */
import { type Column, type DataFrame, functions } from '../../dataframe/index.js';
import { withoutKeyCopies } from './frames.js';
import { withNeighbours } from './neighbours.js';
import type { Clock, Duration } from './times.js';

const { abs, coalesce, col, greatest, lag, lead, least, when } = functions;

export interface TrackOptions {
  /** The column that is equal along a track. By default `id`. */
  readonly track?: string;
  /** How long a volume stands still before its track's first sample and after the last. By default 0. */
  readonly hold?: Duration;
  /** A track breaks between samples that are farther apart. */
  readonly maxGap?: Duration;
}

/** The times to which a volume's `_timestamp` is the nearest among those of its keys. A tie goes to the earlier. */
export function nearestIntervals(
  volumes: DataFrame,
  keys: readonly string[],
  clock: Clock,
  nearest: Duration,
): DataFrame {
  const [time, tolerance] = [col('_timestamp'), clock.duration(nearest, 'nearest')];
  const order = { partitionBy: keys, orderBy: '_timestamp' };
  const spans = volumes
    .select(...keys, '_timestamp')
    .distinct()
    .withColumns({ _before: lag(time).over(order), _until: lead(time).over(order) })
    .select(...keys, '_timestamp', {
      _start: greatest(time.minus(tolerance), clock.after(clock.middle(col('_before'), time))),
      _end: clock.after(least(time.plus(tolerance), clock.middle(time, col('_until')))),
    });
  return withoutKeyCopies(volumes.join(spans.hint('broadcast'), [...keys, '_timestamp']), volumes);
}

/**
 * Each sample of a track holds until the next, and moves to `_next`, which it reaches at `_until`. The last
 * sample, and one with no track, has its own time there.
 */
export function trackIntervals(
  volumes: DataFrame,
  volume: string,
  track: readonly string[],
  clock: Clock,
  { hold, maxGap }: TrackOptions,
): DataFrame {
  const [time, before, until] = ['_timestamp', '_before', '_until'].map((name) => col(name));
  const longest = maxGap === undefined ? undefined : clock.duration(maxGap, 'maxGap');
  const linked = (neighbour: Column): Column =>
    longest ? when(abs(neighbour.minus(time)).le(longest), neighbour) : neighbour;
  const still = clock.duration(hold ?? 0, 'hold');
  // Across a break, the two ends share the time between them.
  const first = greatest(time.minus(still), clock.after(clock.middle(before, time)));
  const last = least(time.plus(still), clock.middle(time, until));
  return withNeighbours(volumes, volume, track)
    .withColumns({
      _start: hold === undefined ? time : when(linked(before).isNull(), first).otherwise(time),
      _end: coalesce(linked(until), clock.after(last)),
      _until: coalesce(linked(until), time),
    })
    .drop('_before');
}
