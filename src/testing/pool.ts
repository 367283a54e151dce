// Runs suites side by side: the longest first, and never more work at once than there are jobs.

import { compareText } from "../base/text.js";
import type { Executor } from "../engine/executor.js";
import { Cancelled } from "../engine/scheduler.js";
import type { Suite } from "./suite.js";

export class SuitePool {
  readonly #run: (suite: Suite) => Promise<void>;
  readonly #durationOf: (suite: Suite) => number | undefined;
  readonly #known = new Set<string>();
  /** The longest comes last. */
  readonly #waiting: { suite: Suite; duration: number }[] = [];
  readonly #running = new Set<Promise<void>>();
  readonly #errors: unknown[] = [];
  /** Whether the build has been asked for a slot and has not given it yet. */
  #isAsking = false;
  #isBuilt = false;
  #isStopped = false;

  constructor(run: (suite: Suite) => Promise<void>, durationOf: (suite: Suite) => number | undefined) {
    this.#run = run;
    this.#durationOf = durationOf;
  }

  /** How many suites have not started. */
  get waiting(): number {
    return this.#waiting.length;
  }

  /** Takes a suite while its build goes on. */
  add(suite: Suite): void {
    this.#queue(suite);
    this.#fill();
  }

  /** Lets the running suites finish and starts no more. */
  stop(): void {
    this.#isStopped = true;
  }

  /** Takes the rest once the build has ended, and waits for all. */
  async finish(suites: readonly Suite[]): Promise<void> {
    for (const suite of suites) this.#queue(suite);
    this.#isBuilt = true;
    this.#fill();
    while (this.#running.size > 0) await Promise.all(this.#running);
    if (this.#errors.length > 0) throw this.#errors[0];
  }

  #queue(suite: Suite): void {
    if (this.#known.has(suite.id)) return;
    this.#known.add(suite.id);
    // A suite that has never been timed may be the longest.
    const duration = this.#durationOf(suite) ?? Number.MAX_SAFE_INTEGER;
    this.#waiting.push({ suite, duration });
    this.#waiting.sort((a, b) => a.duration - b.duration || compareText(b.suite.id, a.suite.id));
  }

  #fill(): void {
    for (let next = this.#waiting.at(-1); next && !this.#isStopped; next = this.#waiting.at(-1)) {
      const { context, engineOptions } = next.suite.build;
      // One slot stays with the build, or suites that themselves wait for its lock could take them all.
      if (this.#running.size >= context.jobs - (this.#isBuilt ? 0 : 1)) return;
      if (!this.#isBuilt) {
        this.#borrow(engineOptions.executor, next.duration);
        return;
      }
      void this.#startLongest();
    }
  }

  #borrow(executor: Executor, priority: number): void {
    if (this.#isAsking) return;
    this.#isAsking = true;
    const use = async (): Promise<void> => {
      this.#isAsking = false;
      if (this.#isBuilt || this.#isStopped) return;
      const ended = this.#startLongest();
      this.#fill();
      await ended;
    };
    executor.lendSlot(priority, use).catch((error: unknown) => {
      // The build has ended first, and `finish` takes over.
      if (!(error instanceof Cancelled)) this.#errors.push(error);
    });
  }

  #startLongest(): Promise<void> | undefined {
    const next = this.#waiting.pop();
    if (!next) return undefined;
    const ended: Promise<void> = this.#run(next.suite)
      .catch((error: unknown) => {
        this.#errors.push(error);
        this.stop();
      })
      .then(() => {
        this.#running.delete(ended);
        this.#fill();
      });
    this.#running.add(ended);
    return ended;
  }
}
