import { isDeepStrictEqual } from "node:util";
import { watchEnvironment, wholeEnvironment } from "../base/environment.js";
import type { BuildEvent } from "../base/events.js";
import { asRepeated } from "../base/events.js";
import { FileView } from "../base/files/file-view.js";
import type { Host } from "../base/host.js";
import type { Engine } from "../engine/engine.js";
import type { PlanState } from "../plan/core/plan-state.js";
import type { Project } from "./resolve-build.js";

/**
 * A project with its plan, for one command in one environment. It can serve one build after another, for as long as
 * all that it read outside the plan's rules stays the same: manifests, configuration and tools.
 */
export class Session {
  /** What is read and said through this host counts for the whole session. */
  readonly host: Host;
  plan: PlanState | undefined;
  /** The engine of the last build. */
  engine: Engine | undefined;
  readonly #variables: Set<string>;
  readonly #events: BuildEvent[] = [];
  readonly #abort = new AbortController();
  #project: Project | undefined;
  #caller: Host | undefined;

  constructor({ cwd, config, ...caller }: Host) {
    const { env, names } = watchEnvironment(wholeEnvironment(caller.env));
    this.#variables = names;
    this.host = {
      cwd,
      config,
      env,
      isDetached: caller.isDetached,
      files: new FileView(),
      signal: this.#abort.signal,
      onTool: (pid) => this.#caller?.onTool?.(pid),
      emit: (event) => this.#emit(event),
    };
  }

  /** Whether it can serve this caller. Rules may have passed on any variable, so all must be the same. */
  holdsFor(caller: Host): boolean {
    if (!isDeepStrictEqual({ ...wholeEnvironment(this.host.env) }, { ...wholeEnvironment(caller.env) })) return false;
    this.host.files.recheck();
    return !this.host.files.isStale;
  }

  /** Runs one build, after which `caller` has seen and heard all that it would have in a session of its own. */
  async serve<Result>(
    caller: Host,
    load: () => Project,
    build: (project: Project) => Promise<Result>,
  ): Promise<Result> {
    const follow = (): void => this.abort(caller.signal.reason);
    caller.signal.throwIfAborted();
    caller.signal.addEventListener("abort", follow);
    this.#caller = caller;
    try {
      for (const event of this.#events) caller.emit(event);
      this.#project ??= load();
      return await build(this.#project);
    } finally {
      this.#caller = undefined;
      caller.signal.removeEventListener("abort", follow);
      caller.files.adopt(this.host.files);
      for (const name of this.#variables) void caller.env[name];
    }
  }

  /** Stops the running build, and ends the session. */
  abort(reason: unknown): void {
    this.#abort.abort(reason);
  }

  #emit(event: BuildEvent): void {
    const repeated = asRepeated(event);
    if (repeated) this.#events.push(repeated);
    this.#caller?.emit(event);
  }
}
