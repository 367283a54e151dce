import { setTimeout as sleep } from "node:timers/promises";

// These are Bazel's defaults.
const MOST_RETRIES = 5;
const FIRST_DELAY_MS = 100;
const JITTER = 0.1;

/** Tries `work` again after each transient error, with a wait that doubles. */
export async function retrying<Result>(
  signal: AbortSignal,
  isTransient: (error: unknown) => boolean,
  work: () => Promise<Result>,
): Promise<Result> {
  for (let retries = 0; ; retries++) {
    signal.throwIfAborted();
    try {
      return await work();
    } catch (error) {
      if (retries === MOST_RETRIES || signal.aborted || !isTransient(error)) throw error;
    }
    const delay = FIRST_DELAY_MS * 2 ** retries * (1 + JITTER * (2 * Math.random() - 1));
    await sleep(delay, undefined, { signal }).catch(() => {});
  }
}
