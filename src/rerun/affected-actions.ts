import { allEnded, memoize } from "../base/collections.js";
import type { Host } from "../base/host.js";
import { furtherDown, interfaceDigest } from "../compile/rustc/interface-digest.js";
import type { Action, RunningAction } from "../engine/action.js";
import type { Completed, Engine } from "../engine/engine.js";
import { placeFinalFile } from "../plan/core/final-files.js";
import type { KeptCrate, KeptPlan, KeptStep } from "./cached-plan.js";
import { revivedAction, signatureOf } from "./cached-plan.js";

/** A step came out otherwise than the plan has it. */
class Departure extends Error {}

/** Each says whether the steps after this one have to be looked at. */
interface Course {
  early: Promise<boolean>;
  own: Promise<boolean>;
  /** Once this step and all before it have ended. */
  done: Promise<boolean>;
}

/** Hands the engine those steps of a kept plan that a change can have reached, each when its inputs are there. */
export class Steps {
  readonly #host: Host;
  readonly #engine: Engine;
  readonly #plan: KeptPlan;
  readonly #changed: ReadonlySet<string>;
  readonly #courses = new Map<KeptStep, Course>();
  /** By the file of their metadata. */
  readonly #crates = new Map<string, KeptCrate>();
  readonly #remade: KeptStep[] = [];

  constructor(host: Host, engine: Engine, plan: KeptPlan, changed: ReadonlySet<string>) {
    this.#host = host;
    this.#engine = engine;
    this.#plan = plan;
    this.#changed = changed;
    for (const { crate } of plan.steps) if (crate?.metadata) this.#crates.set(crate.metadata, crate);
  }

  /** Gives the files that are now accounted for. */
  async complete(): Promise<string[]> {
    const { steps } = this.#plan;
    for (const step of steps) {
      const earlier = step.after.flatMap((at) => this.#courses.get(steps[at] as KeptStep) ?? []);
      if (earlier.length > 0 || this.#hasChanged(step.sources) || this.#hasChanged(step.products)) {
        this.#courses.set(step, this.#follow(step, earlier));
      }
    }
    const compiles = [...this.#courses].filter(([step]) => step.crate);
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

  #follow(step: KeptStep, earlier: readonly Course[]): Course {
    // As in a planned build, a library needs only the metadata of those below it.
    const awaited = earlier.map((course) => (step.pipelined ? course.early : course.done));
    const wasAltered = this.#hasChanged(step.products);
    const started = Promise.all(awaited).then(async (causes) => {
      const isDue = causes.includes(true) || wasAltered || this.#hasChanged(step.sources);
      return isDue ? this.#engine.start(await this.#action(step)) : undefined;
    });
    const { completed } = this.#engine;
    const isCause = async ({ done }: RunningAction<unknown>): Promise<boolean> =>
      (await done).outcome !== "fresh" || wasAltered || this.#plan.hasSuspects;
    const early = started.then(async (running) => {
      await running?.early;
      return running !== undefined && (!completed.has(step.body().action.id) || isCause(running));
    });
    const own = started.then(async (running) => {
      if (!running) return false;
      const { outcome } = await running.done;
      const { action, signature } = step.body();
      if (signatureOf((completed.get(action.id) as Completed).record) !== signature) throw new Departure();
      if (outcome !== "fresh" || wasAltered) this.#remade.push(step);
      return isCause(running);
    });
    const done = Promise.all([own, ...earlier.map((course) => course.done)]).then((causes) => causes.includes(true));
    return { early, own, done };
  }

  async #action({ body, crate }: KeptStep): Promise<Action<unknown>> {
    const action = revivedAction(this.#host, body());
    return crate ? { ...action, facts: { ...action.facts, ...furtherDown(await this.#externs(crate)) } } : action;
  }

  /** The interfaces that a compile uses, as they are now. */
  #externs({ externs }: KeptCrate): Promise<{ digest: string }[]> {
    return Promise.all(
      externs.map((extern) => (this.#crates.has(extern.file) ? this.#interfaceIn(extern.file) : extern)),
    );
  }

  readonly #interfaceIn = memoize(async (metadata: string): Promise<{ digest: string }> => {
    const own = await this.#engine.digests.input(metadata);
    return { digest: interfaceDigest([own, ...(await this.#externs(this.#crates.get(metadata) as KeptCrate))]) };
  });
}
