import type { ActionLabel } from "../base/events.js";

/** One action's course, in milliseconds since the timeline began. */
export interface Span {
  label: ActionLabel;
  askedAt: number;
  /** When it got a job slot. */
  startedAt?: number;
  /** When its early output was there. */
  releasedAt?: number;
  endedAt?: number;
  outcome?: "ran" | "restored" | "fresh" | "failed";
  reason?: string;
  /** The action that this one had to wait for last. */
  after: Span | undefined;
}

/** When each action of a build did what. */
export class Timeline {
  readonly spans: Span[] = [];
  readonly #origin = performance.now();
  #latest: Span | undefined;

  get now(): number {
    return performance.now() - this.#origin;
  }

  /** An action is asked for as soon as its inputs are there, so it was waiting for whatever came in last. */
  ask(label: ActionLabel): Span {
    const span = { label, askedAt: this.now, after: this.#latest };
    this.spans.push(span);
    return span;
  }

  release(span: Span): void {
    span.releasedAt = this.now;
    this.#latest = span;
  }

  end(span: Span, outcome: Span["outcome"]): void {
    span.endedAt = this.now;
    span.outcome = outcome;
    this.#latest = span;
  }

  /** Gives the chain of actions that led to the one that ended last, from its start. */
  criticalPath(): Span[] {
    const chain: Span[] = [];
    for (let span = this.#latest; span; span = span.after) chain.push(span);
    return chain.reverse();
  }
}
