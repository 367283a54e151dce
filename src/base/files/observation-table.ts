import { ASPECTS, type Aspect, type Observation } from "./observations.js";

/** An observation that is shared by all the views that saw the same. */
export interface SharedObservation extends Observation {
  /** Whether the path is known to differ by now, or may. */
  isStale: boolean;
  /** How many views have it, and how many of those have it as an input. */
  holders: number;
  readers: number;
}

/** The latest observation of each path, among views that were forked from one. */
export class ObservationTable {
  /** This is false once something has changed under the build, or cannot be watched. */
  isRepeatable = true;
  /** For each path that changed under this build, the state that the build first went by. */
  readonly superseded = byAspect(() => new Map<string, string>());
  /** This is true once the build has run code whose writes cannot be told from the user's. */
  hasUnseenWrites = false;
  readonly #latest = byAspect(() => new Map<string, SharedObservation>());

  get(aspect: Aspect, file: string): SharedObservation | undefined {
    return this.#latest[aspect].get(file);
  }

  /** Gives the observation of this state. One of another state goes stale. */
  intern(aspect: Aspect, file: string, state: string): SharedObservation {
    const known = this.get(aspect, file);
    if (known?.state === state) return known;
    if (known) {
      this.isRepeatable = false;
      known.isStale = true;
    }
    const made = { aspect, file, state, isStale: false, holders: 0, readers: 0 };
    this.#latest[aspect].set(file, made);
    return made;
  }

  forget(observation: SharedObservation): void {
    const { aspect, file } = observation;
    if (this.get(aspect, file) === observation) this.#latest[aspect].delete(file);
  }

  /** Within an aspect, the paths come in the order in which they were first seen. */
  all(): SharedObservation[] {
    return ASPECTS.flatMap((aspect) => [...this.#latest[aspect].values()]);
  }
}

function byAspect<Value>(make: () => Value): Record<Aspect, Value> {
  return Object.fromEntries(ASPECTS.map((aspect) => [aspect, make()])) as Record<Aspect, Value>;
}
