// Runs the suites of one `test` or `bench`, and shows how they end.

import { showCommand } from "../../base/command.js";
import { diagnostic, RabiError } from "../../base/diagnostic.js";
import { counted } from "../../base/text.js";
import { Durations } from "../../testing/durations.js";
import { chooseNativeTest } from "../../testing/harness-options.js";
import type { SuiteReport } from "../../testing/junit.js";
import { SuitePool } from "../../testing/pool.js";
import { type Outcome, type RunListener, SuiteRunner } from "../../testing/runner.js";
import { commandWith, isSingleTest, type Suite } from "../../testing/suite.js";
import { testCasesOf } from "../../testing/test-cases.js";
import { verdictOf } from "../../testing/verdict.js";
import type { Console } from "../console.js";
import { type Exit, FAILED, STOPPING } from "../terminal.js";
import { type SuiteOutlet, showEnd, showOutput, showStart, showUnkept } from "./show.js";

export interface SuiteRunOptions {
  name: "test" | "bench";
  /** The filter and what follows `--`. */
  args: string[];
  failFast: boolean;
  /** These are `--cached` and `--parallel`. Where one is undefined, the manifest's `[test]` decides. */
  cached: boolean | undefined;
  parallel: boolean | undefined;
  wantsReports: boolean;
  /** The command line that runs just this suite again. */
  repeating(suite: Suite): string[];
}

const SHOWING_OUTPUT = ["--nocapture", "--no-capture", "--show-output"];

export class SuiteRun {
  /** The reports by suite id, if they are wanted. */
  readonly reports = new Map<string, SuiteReport>();
  readonly #console: Console;
  readonly #options: SuiteRunOptions;
  readonly #runner: SuiteRunner;
  readonly #durations = new Durations();
  readonly #pool: SuitePool;
  readonly #outcomes = new Map<string, { suite: Suite; outcome: Outcome }>();

  constructor(console: Console, options: SuiteRunOptions) {
    this.#console = console;
    this.#options = options;
    this.#runner = new SuiteRunner(console.host);
    this.#pool = new SuitePool(
      async (suite) => {
        if ((await this.#run(suite, false))?.failure && options.failFast) this.#pool.stop();
      },
      (suite) => this.#durations.get(suite),
    );
  }

  /** Takes a suite while its build goes on. */
  startEarly(suite: Suite): void {
    this.#pool.add(suite);
  }

  /** After a build that failed, waits for the suites that had started. */
  async abandon(): Promise<void> {
    this.#pool.stop();
    // The build's own error is the one to report.
    await Promise.allSettled([this.#console.attend(() => this.#pool.finish([]).finally(() => this.#save()))]);
  }

  async finish(suites: readonly Suite[]): Promise<Exit> {
    const isParallel = suites.some((suite) => this.#options.parallel ?? suite.build.context.workspace.test?.parallel);
    try {
      if (isParallel) await this.#console.attend(() => this.#pool.finish(suites));
      const exit = isParallel ? undefined : await this.#inTurn(suites);
      if (exit !== undefined) return exit;
    } finally {
      await this.#save();
    }
    return this.#sumUp(suites, isParallel);
  }

  /** Lets the same command be answered by the no-op cache, if every suite's pass is kept. */
  remember(suites: readonly Suite[]): void {
    const { host, echo } = this.#console;
    const outcomes = suites.map((suite) => this.#outcomes.get(suite.id)?.outcome);
    if (suites.length === 0 || !outcomes.every((outcome) => outcome?.isKept)) return;
    for (const [at, suite] of suites.entries())
      this.#show(echo, suite, { ...(outcomes[at] as Outcome), isCached: true }, undefined);
    host.files.adopt(this.#runner.files);
    this.#console.remember();
  }

  /** Gives the command's exit if a suite has ended it early. */
  async #inTurn(suites: readonly Suite[]): Promise<Exit | undefined> {
    for (const suite of suites) {
      const sharesTerminal = this.#sharesTerminal(suite);
      const outcome = await (sharesTerminal
        ? this.#run(suite, true)
        : this.#console.attend(() => this.#run(suite, true)));
      if (!outcome?.failure) continue;
      const { exit } = outcome;
      if (sharesTerminal && isInterruption(exit)) return exit;
      if (this.#options.failFast) return typeof exit === "number" && exit !== 0 ? exit : FAILED;
    }
    return undefined;
  }

  /** As under cargo, a suite has the user's terminal, unless rabi has to see what it prints or reads, or to end it. */
  #sharesTerminal(suite: Suite): boolean {
    // A launch that fails looks like a program that does, which `should-fail` must tell apart.
    const { timeout, shouldFail } = suite.unit.target.running ?? {};
    const isWatched = this.#options.wantsReports || this.#mayKeep(suite) || timeout || shouldFail;
    return !isWatched && this.#showsOutput(suite);
  }

  #mayKeep({ build }: Suite): boolean {
    return this.#options.cached ?? build.context.workspace.test?.cache ?? false;
  }

  /** Whether a suite's output is shown even if it passes. */
  #showsOutput(suite: Suite): boolean {
    const { name, args } = this.#options;
    return !isSingleTest(suite) || name === "bench" || args.some((arg) => SHOWING_OUTPUT.includes(arg));
  }

  /** A suite that runs `alone` is shown as it goes, and any other in one piece when it has ended. */
  async #run(suite: Suite, alone: boolean): Promise<Outcome | undefined> {
    const console = this.#console;
    const args = this.#argumentsFor(suite);
    if (!args) return undefined;
    let reason: string | undefined;
    const isLive = alone && this.#showsOutput(suite);
    const listener: RunListener = {
      onStart: (why) => {
        reason = why;
        if (alone) showStart(console, suite, reason);
      },
      onRetry: (why) => console.reporter.status("Retrying", `${suite.title} without the tracer, since ${why}`),
      onOutput: isLive ? (stream, text) => console.terminal[stream](text) : undefined,
    };
    const outcome =
      alone && this.#sharesTerminal(suite)
        ? await this.#launch(suite, args)
        : await this.#runner.run(suite, commandWith(suite, args), this.#mayKeep(suite), listener);
    if (isLive && this.#sharesTerminal(suite) && isInterruption(outcome.exit)) return outcome;
    if (!alone || outcome.isCached) this.#show(console, suite, outcome, reason);
    else {
      if (!isLive && outcome.failure) showOutput(console, outcome);
      showEnd(console, suite, outcome);
    }
    showUnkept(console, suite, outcome);
    if (outcome.failure) this.#reportFailure(suite, outcome);
    this.#outcomes.set(suite.id, { suite, outcome });
    if (!outcome.isCached || this.#durations.get(suite) === undefined) this.#durations.set(suite, outcome.durationMs);
    if (this.#options.wantsReports) await this.#addReport(suite, args, outcome);
    return outcome;
  }

  /** Gives undefined for a suite that is not to run. */
  #argumentsFor(suite: Suite): string[] | undefined {
    const { terminal, style } = this.#console;
    const given = this.#options.args;
    if (!isSingleTest(suite)) return [...given, ...(suite.harness && style.verbosity < 0 ? ["--quiet"] : [])];
    const { action, args } = chooseNativeTest(suite.unit.target.name, given);
    if (action === "list") terminal.out(`${suite.unit.target.name}: test\n`);
    return action === "run" ? args : undefined;
  }

  async #launch(suite: Suite, args: readonly string[]): Promise<Outcome> {
    showStart(this.#console, suite, undefined);
    const startedAt = Date.now();
    const exit = await this.#console.terminal.launch(commandWith(suite, args));
    return { ...verdictOf(suite, { exit, stdout: "", stderr: "" }, startedAt), isCached: false, isKept: false };
  }

  #show(outlet: SuiteOutlet, suite: Suite, outcome: Outcome, reason: string | undefined): void {
    showStart(outlet, suite, reason, outcome.isCached);
    if (outcome.failure || this.#showsOutput(suite)) showOutput(outlet, outcome);
    showEnd(outlet, suite, outcome);
  }

  #reportFailure(suite: Suite, { exit, failure = "" }: Outcome): void {
    // 101 is how a harness says that a test failed, which it has already shown.
    const notes = exit === FAILED && suite.harness ? [] : [failure];
    const message = `${this.#options.name} failed; to run it again, pass \`${showCommand(suite.selector)}\``;
    this.#console.reporter.diagnostic(diagnostic("error", message, { notes }));
  }

  async #addReport(suite: Suite, args: readonly string[], outcome: Outcome): Promise<void> {
    const { durationMs, isCached, stdout, stderr } = outcome;
    const cases = await testCasesOf(this.#runner, suite, args, outcome);
    const printed = suite.harness ? { stdout, stderr } : { stdout: "", stderr: "" };
    this.reports.set(suite.id, { name: suite.name, cases, durationMs, isCached, ...printed });
  }

  async #save(): Promise<void> {
    this.#durations.save();
    await this.#runner.finish();
  }

  #sumUp(suites: readonly Suite[], isParallel: boolean): Exit {
    const ended = suites.flatMap(({ id }) => this.#outcomes.get(id) ?? []);
    const failed = ended.filter(({ outcome }) => outcome.failure);
    if (failed.length === 0) return 0;
    const notRun = isParallel ? this.#pool.waiting : 0;
    throw new RabiError(`${counted(failed.length, "suite")} failed`, {
      notes: failed.map(({ suite }) => `${suite.name}: ${showCommand(this.#options.repeating(suite))}`),
      hint: notRun > 0 ? `${notRun} more did not start; \`--no-fail-fast\` runs all` : undefined,
    });
  }
}

function isInterruption(exit: Outcome["exit"]): exit is (typeof STOPPING)[number] {
  return STOPPING.some((signal) => signal === exit);
}
