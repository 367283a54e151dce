import type { Command } from "../base/command.js";
import { mergeEnvironments, watchEnvironment } from "../base/environment.js";
import type { BuildEvent } from "../base/events.js";
import { asRepeated } from "../base/events.js";
import { FileView } from "../base/files/file-view.js";
import type { Host } from "../base/host.js";
import type { Style } from "../base/style.js";
import type { Replay } from "../noop/entry.js";
import { passedOnIn, removeNoOpEntry, writeNoOpEntry } from "../noop/entry.js";
import { Interrupted, RunningTools } from "../process/signals.js";
import type { BuildOptions } from "../session/options.js";
import { buildOptions } from "./flags.js";
import { filledIn } from "./output/placeholders.js";
import type { Activity } from "./output/progress.js";
import { Reporter } from "./output/reporter.js";
import { STYLE_VARIABLES } from "./output/style.js";
import type { Terminal } from "./terminal.js";

/** A build that ends within this time never loads the code for live progress. */
const PROGRESS_DELAY_MS = 250;
const PROGRESS_EVERY_MS = 100;

/** One command's dealings with the user: the host that it works in, and where that host's events go. */
export class Console {
  readonly terminal: Terminal;
  readonly style: Style;
  readonly host: Host;
  readonly reporter: Reporter;
  readonly #abort = new AbortController();
  readonly #tools = new RunningTools();
  readonly #variables: Set<string>;

  /** This collects what the same command would print if it had nothing to do, for the no-op cache. */
  readonly echo: { terminal: Pick<Terminal, "out" | "err">; reporter: Reporter; style: Style };
  readonly #said: Replay["said"] = [];
  readonly #counts = { crates: 0, finished: 0 };
  readonly #running = new Map<string, Activity["running"][number]>();
  #hasWorked = false;
  #progressTimer: NodeJS.Timeout | undefined;

  /** `overrides` are variables that the command line sets, and `config` the values of `--config`. */
  constructor(terminal: Terminal, style: Style, overrides: Record<string, string>, config?: readonly string[]) {
    const { env, names } = watchEnvironment(mergeEnvironments([terminal.env, overrides]));
    const { cwd } = terminal;
    this.terminal = terminal;
    this.style = style;
    this.#variables = names;

    this.host = {
      cwd,
      env,
      config,
      isDetached: terminal.planCache !== undefined,
      files: new FileView(),
      signal: this.#abort.signal,
      onTool: (pid) => this.#tools.add(pid),
      emit: (event) => this.#emit(event),
    };
    this.reporter = new Reporter(terminal, style);
    const noted = (stream: "out" | "err") => (text: string) => void this.#said.push([stream, text]);
    const record = { cwd, out: noted("out"), err: noted("err") };
    this.echo = { terminal: record, reporter: new Reporter(record, style), style };
  }

  /** Runs `work` so that a signal stops it in good order, and takes the live progress away afterwards. */
  async attend<Result>(work: (host: Host) => Promise<Result>): Promise<Result> {
    const stopListening = this.terminal.onSignal((signal) => {
      if (signal === "SIGTSTP") return this.#tools.pause();
      this.#tools.resume();
      if (signal !== "SIGCONT") this.#abort.abort(new Interrupted(signal));
    });
    const [outcome] = await Promise.allSettled([Promise.resolve(this.host).then(work)]);
    this.terminal.onInputs?.(this.host.files.seen);
    clearTimeout(this.#progressTimer);
    if (this.#progressTimer) await this.terminal.showProgress(undefined);
    this.#progressTimer = undefined;
    // A signal is heard only in a whole turn of the event loop, and is lost if its listener goes before that.
    for (const _ of [1, 2]) await new Promise(setImmediate);
    stopListening();
    this.#tools.resume();
    this.host.signal.throwIfAborted();
    if (outcome.status === "rejected") throw outcome.reason;
    return outcome.value;
  }

  /** Prints a status line that belongs to the command's result. `text` may hold `ELAPSED` and `ARGUMENTS`. */
  closingStatus(verb: string, text: string, passedOn: string[] = []): void {
    this.reporter.status(verb, filledIn(text, passedOn, this.terminal.startedAt));
    this.echo.reporter.status(verb, text);
  }

  buildFinished(success: boolean): void {
    for (const reporter of [this.reporter, this.echo.reporter]) reporter.buildFinished(success);
  }

  /** Gives the flags' build options, with the resident process's plan cache if the command runs there. */
  buildOptions(flags: Parameters<typeof buildOptions>[0]): BuildOptions {
    return { ...buildOptions(flags), planCache: this.terminal.planCache };
  }

  /** Writes the no-op entry and V8's compiled code, so that the same command is quicker next time. */
  remember(launch?: Command, passedOn: string[] = []): void {
    const { terminal, style } = this;
    // After an edit the next command usually follows another edit, so writing and checking an entry would only cost time.
    const isEditing = terminal.planCache !== undefined && this.#hasWorked;
    const observations = isEditing ? undefined : this.host.files.observations;
    // Without `--`, only the full parser knows where the program's arguments begin.
    if (observations && style.verbosity <= 0 && passedOnIn(terminal).length === passedOn.length) {
      const variables = [...this.#variables, ...STYLE_VARIABLES];
      writeNoOpEntry(terminal, { seen: observations, variables, said: this.#said, launch });
    } else if (isEditing) removeNoOpEntry(terminal);
    terminal.cacheCode?.();
  }

  #emit(event: BuildEvent): void {
    this.reporter.handle(event);

    if (event.type === "action-finished" && event.outcome !== "fresh") this.#hasWorked = true;
    if (event.type === "planned") this.#counts.crates = event.crates;
    else if (event.type === "crate-finished") this.#counts.finished++;
    else if (event.type === "action-finished") this.#running.delete(event.id);
    else if (event.type === "action-started") {
      this.#running.set(event.id, { label: event.label, since: Date.now() });
      if (this.#isLive) this.#progressTimer ??= setTimeout(() => this.#showProgress(), PROGRESS_DELAY_MS);
    }
    const repeated = asRepeated(event);
    if (repeated) this.echo.reporter.handle(repeated);
  }

  get #isLive(): boolean {
    const { interactive, env } = this.terminal;
    const { verbosity, progress = !env.CI && env.TERM !== "dumb" } = this.style;
    return interactive && verbosity >= 0 && progress;
  }

  #showProgress(): void {
    void this.terminal.showProgress({ ...this.#counts, running: [...this.#running.values()] });
    this.#progressTimer = setTimeout(() => this.#showProgress(), PROGRESS_EVERY_MS);
  }
}
