import { allEnded, memoize } from "../base/collections.js";
import type { Host } from "../base/host.js";
import { furtherDown, interfaceDigest } from "../compile/rustc/interface-digest.js";
import type { Action, RunningAction } from "../engine/action.js";
import type { Completed, Engine } from "../engine/engine.js";
import { placeFinalFile } from "../plan/core/final-files.js";
import type { CachedAction, CachedCrate, CachedPlan } from "./cached-plan.js";
import { revivedAction, signatureOf } from "./cached-plan.js";

/** An action's result differs from the one that the plan was made with. */
class Departure extends Error {}

/** Each says whether the actions after this one have to be looked at. */
interface Course {
  early: Promise<boolean>;
  own: Promise<boolean>;
  /** Once this action and all before it have ended. */
  done: Promise<boolean>;
}

/** Hands the engine those actions of a cached plan that a change can have reached, each when its inputs are there. */
export class AffectedActions {
  readonly #host: Host;
  readonly #engine: Engine;
  readonly #plan: CachedPlan;
  readonly #changed: ReadonlySet<string>;
  readonly #courses = new Map<CachedAction, Course>();
  /** By the file of their metadata. */
  readonly #crates = new Map<string, CachedCrate>();
  readonly #remade: CachedAction[] = [];

  constructor(host: Host, engine: Engine, plan: CachedPlan, changed: ReadonlySet<string>) {
    this.#host = host;
    this.#engine = engine;
    this.#plan = plan;
    this.#changed = changed;
    for (const { crate } of plan.actions) if (crate?.metadata) this.#crates.set(crate.metadata, crate);
  }

  /** Gives the files that are now accounted for. */
  async complete(): Promise<string[]> {
    const { actions } = this.#plan;
    for (const cached of actions) {
      const earlier = cached.after.flatMap((at) => this.#courses.get(actions[at] as CachedAction) ?? []);
      if (earlier.length > 0 || this.#hasChanged(cached.sources) || this.#hasChanged(cached.products)) {
        this.#courses.set(cached, this.#follow(cached, earlier));
      }
    }
    const compiles = [...this.#courses].filter(([cached]) => cached.crate);
    this.#host.emit({ type: "planned", crates: compiles.length });
    for (const [, { done }] of compiles)
      done.then(
        () => this.#host.emit({ type: "crate-finished" }),
        () => {},
      );
    await allEnded([...this.#courses.values()].flatMap(({ early, own, done }) => [early, own, done]));
    for (const file of this.#remade.flatMap(({ body }) => body().finalFiles)) {
      await placeFinalFile(this.#engine, this.#host.files, file);
    }
    return [...this.#changed, ...this.#remade.flatMap(({ products }) => products)];
  }

  #hasChanged(files: readonly string[]): boolean {
    return files.some((file) => this.#changed.has(file));
  }

  #follow(cached: CachedAction, earlier: readonly Course[]): Course {
    // As in a planned build, a library needs only the metadata of those below it.
    const awaited = earlier.map((course) => (cached.pipelined ? course.early : course.done));
    const wasAltered = this.#hasChanged(cached.products);
    const started = Promise.all(awaited).then(async (causes) => {
      const isDue = causes.includes(true) || wasAltered || this.#hasChanged(cached.sources);
      return isDue ? this.#engine.start(await this.#action(cached)) : undefined;
    });
    const { completed } = this.#engine;
    const isCause = async ({ done }: RunningAction<unknown>): Promise<boolean> =>
      (await done).outcome !== "fresh" || wasAltered;
    const early = started.then(async (running) => {
      await running?.early;
      return running !== undefined && (!completed.has(cached.body().action.id) || isCause(running));
    });
    const own = started.then(async (running) => {
      if (!running) return false;
      const { outcome } = await running.done;
      const { action, signature } = cached.body();
      if (signatureOf((completed.get(action.id) as Completed).record) !== signature) throw new Departure();
      if (outcome !== "fresh" || wasAltered) this.#remade.push(cached);
      return isCause(running);
    });
    const done = Promise.all([own, ...earlier.map((course) => course.done)]).then((causes) => causes.includes(true));
    return { early, own, done };
  }

  async #action({ body, crate }: CachedAction): Promise<Action<unknown>> {
    const action = revivedAction(this.#host, body());
    return crate
      ? { ...action, keyInputs: { ...action.keyInputs, ...furtherDown(await this.#externs(crate)) } }
      : action;
  }

  /** The interfaces that a compile uses, as they are now. */
  #externs({ externs }: CachedCrate): Promise<{ digest: string }[]> {
    return Promise.all(
      externs.map((extern) => (this.#crates.has(extern.file) ? this.#interfaceIn(extern.file) : extern)),
    );
  }

  readonly #interfaceIn = memoize(async (metadata: string): Promise<{ digest: string }> => {
    const own = await this.#engine.digests.input(metadata);
    return { digest: interfaceDigest([own, ...(await this.#externs(this.#crates.get(metadata) as CachedCrate))]) };
  });
}
