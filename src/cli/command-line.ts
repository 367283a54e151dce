import { findProgram, NeedsTerminal } from "../base/command.js";
import { diagnostic, RabiError, UsageError } from "../base/diagnostic.js";
import type { BuildEvent } from "../base/events.js";
import { FileView } from "../base/files/file-view.js";
import { readCommandSettings } from "../manifest/config/command-settings.js";
import { Interrupted } from "../process/signals.js";
import { inWords } from "../session/failures.js";
import { expandAliases } from "./aliases.js";
import { Console } from "./console.js";
import { Reporter } from "./output/reporter.js";
import { styleOf } from "./output/style.js";
import { parseCommandLine } from "./parse.js";
import { type Exit, FAILED, type Terminal, WRONG_USAGE } from "./terminal.js";

export async function runCommandLine(terminal: Terminal): Promise<Exit> {
  let reporter = new Reporter(terminal, styleOf(terminal, {}));
  try {
    const toolchain = terminal.args[0]?.match(/^\+(.+)$/s)?.[1];
    const early: BuildEvent[] = [];
    const { cwd, env } = terminal;
    const host = {
      cwd,
      env,
      files: new FileView(),
      signal: new AbortController().signal,
      emit: (event: BuildEvent) => void early.push(event),
    };
    const parsed = await parseCommandLine(host, expandAliases(host, terminal.args.slice(toolchain ? 1 : 0)));
    if ("text" in parsed) {
      terminal.out(`${parsed.text}\n`);
      return 0;
    }
    const overrides: Record<string, string> = toolchain ? { RUSTUP_TOOLCHAIN: toolchain } : {};
    const flags = "given" in parsed ? parsed.given.flags : {};
    const config = flags.config as string[] | undefined;
    const style = styleOf(terminal, flags, readCommandSettings({ ...host, config }));
    const console = new Console(terminal, style, overrides, config);
    reporter = console.reporter;
    for (const event of early) console.host.emit(event);
    if (toolchain && !findProgram(console.host, "rustup")) {
      throw new RabiError(`\`+${toolchain}\` needs rustup, which is not installed`, {
        hint: "name a compiler with `RUSTC` instead",
      });
    }
    if ("command" in parsed) return await parsed.command.run(console, parsed.given);
    const { plugIn: program, args } = parsed;
    return await terminal.launch({ program, args, cwd, env: { ...overrides, CARGO: terminal.program } }, true);
  } catch (thrown) {
    const error = inWords(thrown);
    if (error instanceof NeedsTerminal) throw error;
    if (error instanceof Interrupted) return error.signal;
    const fault = { notes: [error instanceof Error ? (error.stack ?? error.message) : String(error)] };
    const problems =
      error instanceof RabiError
        ? error.diagnostics
        : [diagnostic("error", "rabi has a bug; please report this", fault)];
    for (const problem of problems) reporter.diagnostic(problem);
    return error instanceof UsageError ? WRONG_USAGE : FAILED;
  }
}
