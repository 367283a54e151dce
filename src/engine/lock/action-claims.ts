// Two commands may work in one profile's folder at once, and need some of the same actions, such as a build script's.
// That is safe as long as no action's outputs are made again while the other command looks at them or still uses them.

import { lazy } from "../../base/collections.js";
import type { Host } from "../../base/host.js";
import { Cancelled } from "../scheduler.js";
import type { Conflict, Lock } from "./lock.js";

/** A shorter wait is not worth a line. */
const QUIET_MS = 1000;
/** Once a check and a build have been in each other's way for this long, the check gives way. */
const PATIENCE_MS = 3000;
const EVICTION_POLL_MS = 250;

/** The command has to start over in a folder of its own. */
export class GivingWay extends Error {}

/** The attempt at an action has to start over once these conflicts have passed. */
class Contested extends Error {
  constructor(readonly conflicts: readonly Conflict[]) {
    super();
  }
}

export class ActionClaims {
  readonly #lock: Lock;
  readonly #scope: string;
  readonly #givesWay: boolean;
  readonly #tell: () => void;

  /** Commands with the same `scope` mean the same action by the same id. */
  constructor(emit: Host["emit"], lock: Lock, scope: string, givesWay: boolean) {
    this.#lock = lock;
    this.#scope = scope;
    this.#givesWay = givesWay;
    this.#tell = lazy(() =>
      emit({ type: "status", verb: "Blocking", text: "waiting for files that another build uses" }),
    );
  }

  /** Runs `attempt`, which looks at an action's outputs, and then keeps them as they are until this command ends. */
  async use<Result>(id: string, attempt: () => Promise<Result>, isCancelled: () => boolean): Promise<Result> {
    const names = this.#names([id]);
    for (;;) {
      try {
        throwIfAny(this.#lock.claim(names, "checking"));
        const result = await attempt();
        this.#lock.claim(names, "using");
        return result;
      } catch (error) {
        this.#lock.claim(names, "none");
        if (!(error instanceof Contested)) throw error;
        const began = Date.now();
        await this.#lock.waitOut(error.conflicts, () => {
          if (isCancelled()) throw new Cancelled();
          if (Date.now() - began > PATIENCE_MS) {
            if (this.#givesWay) throw new GivingWay();
            // A result that is being made is worth waiting for, since this command would have to make it too.
            this.#lock.evict(error.conflicts.filter(({ claim }) => claim === "using"));
          }
          if (Date.now() - began > QUIET_MS) this.#tell();
        });
      }
    }
  }

  /** Calls `abort` if this command is asked to give way, until the function that it returns is called. */
  onEviction(abort: (reason: GivingWay) => void): () => void {
    if (!this.#givesWay) return () => {};
    const timer = setInterval(() => this.#lock.isEvicted && abort(new GivingWay()), EVICTION_POLL_MS);
    return () => clearInterval(timer);
  }

  /** An attempt calls this before it changes the outputs. */
  make(id: string): void {
    throwIfAny(this.#lock.claim(this.#names([id]), "making"));
  }

  /** An attempt calls this while it waits for a job slot, since the other command may have one sooner. */
  pause(id: string): void {
    this.#lock.claim(this.#names([id]), "none");
  }

  resume(id: string): void {
    const conflicts = this.#lock.claim(this.#names([id]), "making");
    // A command that uses the outputs by now has made them, and they may well do for this one too.
    if (conflicts.length > 0) throw new Contested(conflicts.filter(({ claim }) => claim !== "using"));
  }

  /**
   * Claims the actions whose outputs a kept plan uses without asking the engine. Gives false if one of them is being
   * made.
   */
  keep(ids: readonly string[]): boolean {
    return this.#lock.claim(this.#names(ids), "using").length === 0;
  }

  withdraw(ids: readonly string[]): void {
    this.#lock.claim(this.#names(ids), "none");
  }

  #names(ids: readonly string[]): string[] {
    return ids.map((id) => JSON.stringify([this.#scope, id]));
  }
}

function throwIfAny(conflicts: readonly Conflict[]): void {
  if (conflicts.length > 0) throw new Contested(conflicts);
}
