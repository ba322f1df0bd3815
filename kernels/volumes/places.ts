// Gives each point one of its volumes. The caller decides between rivals.

/** Lists the pairs that follow another of the same point, and returns their number. */
export function listRivals(pointRows: usize, count: usize, rivals: usize): i32 {
  let found: usize = 0;
  for (let pair: usize = 1; pair < count; pair++) {
    const at = pointRows + 4 * pair;
    if (load<u32>(at) == load<u32>(at - 4)) store<u32>(rivals + 4 * found++, <u32>pair);
  }
  return <i32>found;
}

/**
 * Numbers the volumes from 1, lists them in `volumes`, and gives each point from `from` on the number of
 * its last pair's. Returns the next number. `placeOf` is all 0 before and after.
 */
export function placeVolumes(
  pointRows: usize,
  volumeRows: usize,
  count: usize,
  from: usize,
  placeOf: usize,
  volumes: usize,
  places: usize,
): i32 {
  let used: u32 = 1;
  for (let pair: usize = 0; pair < count; pair++) {
    const volume = load<usize>(volumeRows + 4 * pair);
    let place = load<u32>(placeOf + 4 * volume);
    if (place == 0) {
      place = used++;
      store<u32>(placeOf + 4 * volume, place);
      store<usize>(volumes + 4 * <usize>place, volume);
    }
    store<u32>(places + 4 * (load<usize>(pointRows + 4 * pair) - from), place);
  }
  for (let place: usize = 1; place < <usize>used; place++)
    store<u32>(placeOf + 4 * load<usize>(volumes + 4 * place), 0);
  return used;
}
