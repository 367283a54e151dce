/** This many allow for, say, `build`, `test` and an editor's `check` side by side. */
const MOST_SESSIONS = 4;

const stores = new WeakMap<PlanCache, Map<string, unknown>>();

/** Keeps plans in memory between the calls that it is given to. */
export class PlanCache {
  constructor() {
    stores.set(this, new Map());
  }

  clear(): void {
    stores.get(this)?.clear();
  }
}

/** Takes a session out, so that no other call uses it meanwhile. */
export function takeSession<Session>(cache: PlanCache, key: string): Session | undefined {
  const session = stores.get(cache)?.get(key);
  stores.get(cache)?.delete(key);
  return session as Session | undefined;
}

export function keepSession(cache: PlanCache, key: string, session: unknown): void {
  const sessions = stores.get(cache)?.set(key, session);
  for (const old of [...(sessions?.keys() ?? [])].slice(0, -MOST_SESSIONS)) sessions?.delete(old);
}
