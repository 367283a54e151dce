export function unique<T>(items: Iterable<T>): T[] {
  return [...new Set(items)];
}

/** Like `unique`, for JSON values that are alike without being the same object. */
export function distinct<Value>(values: readonly Value[]): Value[] {
  return [...new Map(values.map((value) => [JSON.stringify(value), value])).values()];
}

/** Gives a function that runs `compute` once for each key. */
export function memoize<Key, Value>(compute: (key: Key) => Value): (key: Key) => Value {
  const known = new Map<Key, Value>();
  return (key) => {
    if (!known.has(key)) known.set(key, compute(key));
    return known.get(key) as Value;
  };
}

/** Gives a function that runs `compute` on its first call only. */
export function lazy<Value>(compute: () => Value): () => Value {
  const once = memoize<undefined, Value>(compute);
  return () => once(undefined);
}

/** Gives everything that `next` leads to from `starts`, the starts included, nearest first. Cycles are fine. */
export function reachable<T>(starts: Iterable<T>, next: (item: T) => Iterable<T>): T[] {
  const seen = new Set(starts);
  for (const item of seen) for (const following of next(item)) seen.add(following);
  return [...seen];
}

/** Like `memoize`, but what was computed goes when its key does. */
export function memoizeWeakly<Key extends object, Value, More extends unknown[] = []>(
  compute: (key: Key, ...more: More) => Value,
): (key: Key, ...more: More) => Value {
  const known = new WeakMap<Key, Value>();
  return (key, ...more) => {
    if (!known.has(key)) known.set(key, compute(key, ...more));
    return known.get(key) as Value;
  };
}

export function addTo<Key, Value>(lists: Map<Key, Value[]>, key: Key, value: Value): void {
  if (!lists.get(key)?.push(value)) lists.set(key, [value]);
}

/** Unlike `Promise.all`, leaves nothing running when it throws. */
export async function allEnded<Work extends readonly unknown[] | []>(
  work: Work,
): Promise<{ -readonly [At in keyof Work]: Awaited<Work[At]> }> {
  await Promise.allSettled(work);
  return Promise.all(work);
}
