// Runs one suite at a time with its output collected: as an action if its pass may be kept, and else as a plain process.

import { readFileSync } from "node:fs";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { type Command, NotStarted } from "../base/command.js";
import type { BuildEvent } from "../base/events.js";
import { FileView } from "../base/files/file-view.js";
import { stampOf, statOf } from "../base/files/stamp.js";
import type { Host } from "../base/host.js";
import { tryWriteAnew } from "../base/write-file.js";
import { TELLING_VARIABLES } from "../compile/suite-policy.js";
import { cacheLimit } from "../engine/cache/folder.js";
import { Engine } from "../engine/engine.js";
import { LocalExecutor, outputLogOf } from "../engine/local-executor.js";
import { type RunOptions, runTool } from "../process/run.js";
import { runOptionsOf, suiteAction } from "./action.js";
import type { Suite, SuiteBuild } from "./suite.js";
import { type Verdict, verdictOf } from "./verdict.js";

export interface Outcome extends Verdict {
  /** Whether the verdict is that of an earlier run. */
  isCached: boolean;
  /** Whether the same command would now find this pass. */
  isKept: boolean;
  /** Why a pass is not kept. */
  unkept?: string | undefined;
}

export interface RunListener {
  /** The suite is about to start, and under `--cached` this says why. It may start twice. */
  onStart(reason: string | undefined): void;
  /** The tracer may have decided its verdict, so it starts again without. */
  onRetry(disturbance: string): void;
  onOutput?: RunOptions["onOutput"];
}

/** A file that is younger than this when a suite starts cannot be told from one that was edited under it. */
const SETTLING_MS = 25;
/** A shell gives this status for a program that it cannot start. */
const NOT_STARTED = 127;

export class SuiteRunner {
  /** All that the kept passes depend on. */
  readonly files = new FileView();
  readonly #host: Host;
  /**
   * Each build's suites get an engine of their own. The build's engine ends with its lock, which a suite must not hold.
   */
  readonly #engines = new Map<SuiteBuild, Engine>();
  readonly #seeded = new Set<string>();

  constructor(host: Host) {
    this.#host = { ...host, files: this.files };
  }

  async run(suite: Suite, given: Command, mayKeep: boolean, listener: RunListener): Promise<Outcome> {
    // A shell looks at the folders that these name, and the user's own would be others.
    const command = { ...given, env: { PWD: given.cwd, OLDPWD: undefined, ...given.env } };
    const isAllowed = suite.unit.target.running?.cache !== false;
    try {
      if (mayKeep && isAllowed) return await this.#asAction(suite, command, listener);
      listener.onStart(mayKeep ? "it has `cache = false`" : undefined);
      return await this.#asProcess(suite, command, listener);
    } catch (error) {
      if (!(error instanceof NotStarted)) throw error;
      const silent = { stdout: "", stderr: "", durationMs: 0, isCached: false, isKept: false };
      return { ...silent, exit: NOT_STARTED, failure: error.message };
    }
  }

  /** Runs a suite to ask it something, such as `--list`. Gives its standard output, or undefined if it fails. */
  async ask(suite: Suite, command: Command): Promise<string | undefined> {
    const { succeeded, stdout } = await runTool(this.#host, command, runOptionsOf(suite, undefined));
    return succeeded ? stdout : undefined;
  }

  /** Saves the passes, and waits for their uploads. */
  async finish(): Promise<void> {
    for (const engine of this.#engines.values()) {
      await engine.finish();
      engine.options.cache?.account(cacheLimit(this.#host));
    }
  }

  async #asProcess(suite: Suite, command: Command, { onOutput }: RunListener): Promise<Outcome> {
    const startedAt = Date.now();
    const log = outputLogOf(suite.build.engineOptions.targetFolder, suite.id);
    const result = await runTool(this.#host, command, { ...runOptionsOf(suite, onOutput), log });
    return { ...verdictOf(suite, result, startedAt), isCached: false, isKept: false };
  }

  async #asAction(suite: Suite, command: Command, listener: RunListener): Promise<Outcome> {
    const engine = await this.#engineFor(suite.build);
    let startedAt = 0;
    const action = suiteAction(this.#host, suite, command, listener.onOutput, () => startedAt);
    // The no-op cache leaves these out of the whole environment, unless it sees them looked up.
    for (const name of TELLING_VARIABLES) void this.#host.env[name];
    const emit = (event: BuildEvent): void => {
      if (event.type === "action-started") {
        startedAt = Date.now();
        listener.onStart(event.reason);
      } else if (event.type !== "action-finished") this.#host.emit(event);
    };
    const { value, outcome } = await engine.start(action, { ...this.#host, emit }).done;
    const { disturbance, ...verdict } = value;
    if (disturbance) {
      listener.onRetry(disturbance);
      return { ...(await this.#asProcess(suite, command, listener)), unkept: "it cannot run under the tracer" };
    }
    const { record, inputsUnchanged } = engine.completed.get(action.id) ?? {};
    const unkept = record?.staleBecause ?? (inputsUnchanged ? undefined : "something that it read changed as it ran");
    return { ...verdict, isCached: outcome !== "ran", isKept: !unkept, unkept: verdict.failure ? undefined : unkept };
  }

  async #engineFor(build: SuiteBuild): Promise<Engine> {
    const engine = this.#engines.get(build) ?? this.#newEngine(build);
    this.#engines.set(build, engine);
    const digests = engine.digestsThrough(this.files);
    for (const [file, { stamp, digest }] of build.delivered) {
      if (!this.#seeded.has(file) && stampOf(statOf(file)) === stamp) digests.noteOwn(file, digest);
      this.#seeded.add(file);
    }
    const youth = build.changedAt + SETTLING_MS - Date.now();
    if (youth > 0) await sleep(youth);
    return engine;
  }

  #newEngine({ context, engineOptions }: SuiteBuild): Engine {
    const { claims: _, stateFolder: ofBuild, targetFolder, ...shared } = engineOptions;
    const stateFolder = path.join(ofBuild, "suites");
    // In a new checkout, the build has just hashed the standard library and all else that doc tests read.
    const [known, own] = [path.join(ofBuild, "digests"), path.join(stateFolder, "digests")];
    if (!statOf(own) && statOf(known)) tryWriteAnew(own, readFileSync(known));
    const executor = new LocalExecutor(this.#host, context.jobs, undefined, targetFolder);
    // One suite may change what the next one reads, anywhere on the machine.
    return new Engine(this.#host, { ...shared, targetFolder, stateFolder, executor, keepGoing: true, looksAnew: true });
  }
}
