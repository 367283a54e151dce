// Incremental planning. Each call of a rule, and each action, runs in a scope that records what it depends on. A scope
// is used again in the next build unless a file that it read has changed, or one that a scope beneath it read. That is
// right as long as a rule reads only through its own scope, shares work only through other scopes, and changes the round
// only through effects.

import { addTo, reachable } from "../../base/collections.js";
import type { FileView } from "../../base/files/file-view.js";

/** What a scope did in addition to giving its value. It is done again in each round that uses the scope. */
export type Effect<Round> = (round: Round) => void;

export class Scope<Round> {
  /** The scopes whose values it took. */
  readonly uses = new Set<Scope<Round>>();
  readonly effects: Effect<Round>[] = [];
  /** The id of the action that it started, if it is an action's own scope. */
  actionId: string | undefined;
  /** The last round that needed it. */
  usedIn: Round;

  /** `onDrop` takes it out of whatever finds it by a key. */
  constructor(
    readonly files: FileView,
    round: Round,
    readonly onDrop?: () => void,
  ) {
    this.usedIn = round;
  }
}

/** All the scopes of one plan. */
export class Scopes<Round> {
  readonly #files: FileView;
  readonly #all = new Set<Scope<Round>>();
  #opened = 0;

  constructor(files: FileView) {
    this.#files = files;
  }

  open(round: Round, onDrop?: () => void): Scope<Round> {
    const scope = new Scope(this.#files.fork(), round, onDrop);
    this.#all.add(scope);
    this.#opened++;
    return scope;
  }

  /** Makes `user` depend on `used`. If that is from an earlier round, its effects and those beneath it happen again. */
  use(user: Scope<Round>, used: Scope<Round>, round: Round): void {
    user.uses.add(used);
    if (used.usedIn === round) return;
    used.usedIn = round;
    const reused = [used];
    for (const { uses } of reused) {
      for (const next of uses) {
        if (next.usedIn !== round) reused.push(next);
        next.usedIn = round;
      }
    }
    for (const { effects } of reused.reverse()) for (const effect of effects) effect(round);
  }

  /** Looks at the files again, and drops the scopes that a change has reached. */
  invalidate(): void {
    this.#files.recheckForks();
    const stale = [...this.#all].filter(({ files }) => files.isStale);
    if (stale.length === 0) return;
    const users = new Map<Scope<Round>, Scope<Round>[]>();
    for (const scope of this.#all) for (const used of scope.uses) addTo(users, used, scope);
    for (const scope of reachable(stale, (used) => users.get(used) ?? [])) this.drop(scope);
  }

  /** Drops what the round did not need, and says how much of the rest is new. */
  endRound(round: Round): { redone: number; total: number } {
    for (const scope of this.#all) if (scope.usedIn !== round) this.drop(scope);
    const redone = this.#opened;
    this.#opened = 0;
    return { redone, total: this.#all.size };
  }

  actionIds(): string[] {
    return [...this.#all].flatMap(({ actionId }) => actionId ?? []);
  }

  dropAll(): void {
    for (const scope of this.#all) this.drop(scope);
  }

  /** Drops a scope, which no remaining one may use. */
  drop(scope: Scope<Round>): void {
    if (!this.#all.delete(scope)) return;
    scope.files.release();
    scope.onDrop?.();
  }
}
