import type { Tokens } from "../process/jobserver.js";

/** Work that did not start because something else failed first. */
export class Cancelled extends Error {}

interface Waiter {
  priority: number;
  start(): void;
  cancel(reason: Error): void;
}

/** Nothing announces that a child has returned a token, so rabi looks this often while work waits. */
const POLL_MS = 10;

/** Hands out job slots, the most urgent waiter first. */
export class Scheduler {
  readonly #tokens: Tokens;
  readonly #jobs: number;
  /** The most urgent comes last. */
  readonly #waiting: Waiter[] = [];
  #running = 0;
  #held = 0;
  #poll: NodeJS.Timeout | undefined;
  #stopped = false;

  constructor(tokens: Tokens, jobs: number) {
    this.#tokens = tokens;
    this.#jobs = jobs;
  }

  /** Resolves when the caller may run. It must then call `release`. */
  acquire(priority: number): Promise<void> {
    if (this.#stopped) return Promise.reject(new Cancelled());
    return new Promise((start, cancel) => {
      this.#waiting.splice(this.#placeFor(priority), 0, { priority, start, cancel });
      this.#dispatchSoon();
    });
  }

  release(): void {
    this.#running--;
    this.#dispatchSoon();
  }

  /** Lets running jobs finish and starts no more. */
  stop(): void {
    this.#stopped = true;
    for (const waiter of this.#waiting.splice(0)) waiter.cancel(new Cancelled());
  }

  close(): void {
    clearTimeout(this.#poll);
    this.stop();
    for (; this.#held > 0; this.#held--) this.#tokens.giveBack();
    this.#tokens.close();
  }

  /** Work comes in bursts; choosing after the burst lets the most urgent of it go first. */
  #dispatchSoon(): void {
    setImmediate(() => this.#dispatch());
  }

  #dispatch(): void {
    clearTimeout(this.#poll);
    while (this.#waiting.length > 0 && this.#running < this.#jobs) {
      if (this.#running > this.#held) {
        if (!this.#tokens.tryTake()) {
          this.#poll = setTimeout(() => this.#dispatch(), POLL_MS);
          break;
        }
        this.#held++;
      }
      this.#running++;
      this.#waiting.pop()?.start();
    }
    for (; this.#held > Math.max(0, this.#running - 1); this.#held--) this.#tokens.giveBack();
  }

  #placeFor(priority: number): number {
    let [low, high] = [0, this.#waiting.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if ((this.#waiting[middle]?.priority ?? 0) < priority) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
