// Adding to one group row after row waits for each store. Neighbouring points mostly share their group, so
// the loops look at eight rows at a time, and add those in a register when they do.

function isOneGroup(groups: usize): bool {
  const first = v128.load32_splat(groups);
  return !v128.any_true(v128.or(v128.xor(v128.load(groups), first), v128.xor(v128.load(groups, 16), first)));
}

function add(totals: usize, groups: usize, amount: f64): void {
  const at = totals + (load<usize>(groups) << 3);
  store<f64>(at, load<f64>(at) + amount);
}

export function addOnes(groups: usize, count: usize, totals: usize): void {
  for (const end = groups + (count << 2); groups < end;) {
    const next = min(groups + 32, end);
    if (next - groups == 32 && inline.always(isOneGroup(groups))) inline.always(add(totals, groups, 8));
    else for (; groups < next; groups += 4) inline.always(add(totals, groups, 1));
    groups = next;
  }
}

export function addFlags(flags: usize, groups: usize, count: usize, totals: usize): void {
  for (const end = groups + (count << 2); groups < end; flags += 8) {
    const next = min(groups + 32, end);
    let bytes = load<u64>(flags);
    if (next - groups == 32 && inline.always(isOneGroup(groups))) {
      inline.always(add(totals, groups, <f64>(<i32>popcnt(bytes))));
    } else {
      for (; groups < next; groups += 4, bytes >>= 8)
        inline.always(add(totals, groups, <f64>((<i32>bytes) & 1)));
    }
    groups = next;
  }
}

/** One by one and in order, whichever way the rows go, so that every sum is rounded alike. */
export function addDoubles(values: usize, groups: usize, count: usize, totals: usize): void {
  for (const end = groups + (count << 2); groups < end;) {
    const next = min(groups + 32, end);
    if (next - groups == 32 && inline.always(isOneGroup(groups))) {
      const at = totals + (load<usize>(groups) << 3);
      const half =
        load<f64>(at) +
        load<f64>(values) +
        load<f64>(values, 8) +
        load<f64>(values, 16) +
        load<f64>(values, 24);
      store<f64>(
        at,
        half + load<f64>(values, 32) + load<f64>(values, 40) + load<f64>(values, 48) + load<f64>(values, 56),
      );
      values += 64;
    } else {
      for (; groups < next; groups += 4, values += 8) inline.always(add(totals, groups, load<f64>(values)));
    }
    groups = next;
  }
}

export function addWords(words: usize, groups: usize, count: usize, lows: usize, seen: usize): void {
  for (let at: usize = 0; at < count << 2; at += 4) {
    inline.always(add(lows, groups + at, <f64>load<i32>(words + at)));
    store<u8>(seen + load<usize>(groups + at), 1);
  }
}

export function keepLeast(values: usize, groups: usize, count: usize, best: usize, seen: usize): void {
  for (const end = groups + (count << 2); groups < end; groups += 4, values += 8) {
    const group = load<usize>(groups);
    const value = load<f64>(values);
    if (value >= load<f64>(best + (group << 3))) continue;
    if (value != value && load<u8>(seen + group) == 1) continue;
    store<f64>(best + (group << 3), value);
    store<u8>(seen + group, 1);
  }
}

export function keepGreatest(values: usize, groups: usize, count: usize, best: usize, seen: usize): void {
  for (const end = groups + (count << 2); groups < end; groups += 4, values += 8) {
    const group = load<usize>(groups);
    const value = load<f64>(values);
    const held = load<f64>(best + (group << 3));
    if (value <= held) continue;
    if (((<u32>(held != held)) & load<u8>(seen + group)) != 0) continue;
    store<f64>(best + (group << 3), value);
    store<u8>(seen + group, 1);
  }
}
