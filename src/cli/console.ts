import type { Handover } from "../api/options.js";
import { mergeEnvironments, watchEnvironment } from "../base/environment.js";
import type { BuildEvent } from "../base/events.js";
import { FileView } from "../base/file-view.js";
import type { Host } from "../base/host.js";
import type { Command } from "../base/process.js";
import type { Style } from "../base/style.js";
import type { Replay } from "../noop/entry.js";
import { passedOnIn } from "../noop/entry.js";
import { saveNoOpEntry } from "../noop/save.js";
import type { CachedPlan } from "../rerun/cached-plan.js";
import { keepHeapSmall, restoreHeapFlags } from "./heap.js";
import { filledIn } from "./output/placeholders.js";
import type { Activity, Progress } from "./output/progress.js";
import { Reporter } from "./output/reporter.js";
import type { Terminal } from "./terminal.js";

const STOPPING = ["SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT"] as const;
/** A build that is over by then never loads the code for live progress. */
const PROGRESS_DELAY_MS = 250;

/** From here on a build is long, and memory counts for more than the time that collecting it takes. */
const MANY_ACTIONS = 100;

export class Interrupted extends Error {
  constructor(readonly signal: NodeJS.Signals) {
    super(signal);
  }
}

/** One command's dealings with the user: the host that it works in, and where that host's events go. */
export class Console {
  readonly terminal: Terminal;
  readonly style: Style;
  readonly host: Host;
  readonly reporter: Reporter;
  readonly #abort = new AbortController();
  readonly #variables: Set<string>;
  readonly #overrides: Record<string, string>;

  /** What the same command would say if it had nothing to do. */
  readonly #said: Replay["said"] = [];
  readonly #echo: Reporter;
  readonly #activity: Activity = { crates: 0, finished: 0, running: new Map() };
  #worked = 0;
  #cachePlan: (() => CachedPlan) | undefined;
  #progress: Progress | undefined;
  #progressTimer: NodeJS.Timeout | undefined;
  #loadingProgress: Promise<void> | undefined;

  /** `overrides` are variables that the command line sets, and `config` the values of `--config`. */
  constructor(terminal: Terminal, style: Style, overrides: Record<string, string>, config?: readonly string[]) {
    const { env, names } = watchEnvironment(mergeEnvironments([terminal.env, overrides]));
    const { cwd } = terminal;
    this.terminal = terminal;
    this.style = style;
    this.#variables = names;
    this.#overrides = overrides;
    this.host = {
      cwd,
      env,
      config,
      files: new FileView(),
      signal: this.#abort.signal,
      emit: (event) => this.#emit(event),
    };
    const above = (stream: "out" | "err") => (text: string) =>
      this.#progress ? this.#progress.above(() => terminal[stream](text)) : terminal[stream](text);
    this.reporter = new Reporter({ cwd, told: terminal.told, out: above("out"), err: above("err") }, style);
    const noted = (stream: "out" | "err") => (text: string) => void this.#said.push([stream, text]);
    this.#echo = new Reporter({ cwd, told: new Set(), out: noted("out"), err: noted("err") }, style);
  }

  /** Runs `work` so that a signal stops it in good order, and takes the live progress away afterwards. */
  async attend<Result>(work: (host: Host) => Promise<Result>): Promise<Result> {
    const stop = (signal: NodeJS.Signals): void => this.#abort.abort(new Interrupted(signal));
    for (const signal of STOPPING) process.on(signal, stop);
    const [outcome] = await Promise.allSettled([Promise.resolve(this.host).then(work)]);
    this.terminal.onInputs?.(this.host.files.seen);
    clearTimeout(this.#progressTimer);
    await this.#loadingProgress;
    await this.#progress?.stop();
    this.#progress = undefined;
    // A signal is heard only in a whole turn of the event loop, and is lost if its listener goes before that.
    for (const _ of [1, 2]) await new Promise(setImmediate);
    for (const signal of STOPPING) process.off(signal, stop);
    this.host.signal.throwIfAborted();
    if (outcome.status === "rejected") throw outcome.reason;
    return outcome.value;
  }

  /** A status line that belongs to the command's result. `text` may hold `ELAPSED` and `ARGUMENTS`. */
  closingStatus(verb: string, text: string, passedOn: string[] = []): void {
    this.reporter.status(verb, filledIn(text, passedOn));
    this.#echo.status(verb, text);
  }

  buildFinished(success: boolean): void {
    for (const reporter of [this.reporter, this.#echo]) reporter.buildFinished(success);
  }

  /** For a build whose plan is to be cached. */
  get handover(): Handover {
    const onPlanned = (keep: () => CachedPlan): void => {
      this.#cachePlan = keep;
    };
    return { failures: this.terminal.failures, onPlanned };
  }

  /** Lets the same command take a fast path next time. */
  remember(launch?: Command, passedOn: string[] = []): void {
    const { terminal, style } = this;
    const { observations } = this.host.files;
    // Without `--`, only the full parser knows where the program's arguments begin.
    if (observations && style.verbosity <= 0 && passedOnIn(terminal).length === passedOn.length) {
      // JSON tells of every crate whether it was fresh.
      const plan = style.json ? undefined : this.#cachePlan?.();
      const cached = plan && { plan, style, overrides: this.#overrides };
      const variables = [...this.#variables, ...STYLE_VARIABLES];
      saveNoOpEntry(terminal, { observations, variables, cached, said: this.#said, launch });
    }
    this.cacheCode();
  }

  cacheCode(): void {
    if (this.#worked >= MANY_ACTIONS) restoreHeapFlags();
    this.terminal.cacheCode?.();
  }

  #emit(event: BuildEvent): void {
    this.reporter.handle(event);

    const worked = event.type === "action-finished" && event.outcome !== "fresh";
    if (worked && ++this.#worked === MANY_ACTIONS) keepHeapSmall();
    const { running } = this.#activity;
    if (event.type === "planned") this.#activity.crates = event.crates;
    else if (event.type === "crate-finished") this.#activity.finished++;
    else if (event.type === "action-finished") running.delete(event.id);
    else if (event.type === "action-started") {
      running.set(event.id, { label: event.label, since: Date.now() });
      if (this.#isLive) this.#progressTimer ??= setTimeout(() => this.#startProgress(), PROGRESS_DELAY_MS);
    } else if (event.type === "artifact") this.#echo.handle({ ...event, artifact: { ...event.artifact, fresh: true } });
    else if (event.type !== "status" && event.type !== "action-placed" && !("passing" in event))
      this.#echo.handle(event);
  }

  get #isLive(): boolean {
    const { interactive, env } = this.terminal;
    const { verbosity, progress = !env.CI && env.TERM !== "dumb" } = this.style;
    return interactive && verbosity >= 0 && progress;
  }

  #startProgress(): void {
    this.#loadingProgress = import("./output/progress.js").then(({ showProgress }) => {
      this.#progress = showProgress(this.#activity);
    });
  }
}

const STYLE_VARIABLES = ["NO_COLOR", "CLICOLOR_FORCE", "TERM"];
