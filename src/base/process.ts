import { setMaxListeners } from "node:events";
import path from "node:path";
import { RabiError } from "./diagnostic.js";
import { mergeEnvironments, WITHOUT_CREDENTIALS, wholeEnvironment } from "./environment.js";
import type { Environment, Host } from "./host.js";

export interface Command {
  program: string;
  args: readonly string[];
  cwd: string;
  /** Laid over the host's environment; undefined takes a variable away. */
  env?: Environment;
}

export interface ProcessResult {
  succeeded: boolean;
  /** "exit status 1" or "signal SIGSEGV". */
  ending: string;
  stdout: string;
  stderr: string;
}

export interface RunOptions {
  onStderrLine?: (line: string) => void;
  /** Lets the tool ask for a password. It then shares rabi's process group, and only it is stopped on abort. */
  keepTerminal?: boolean;
}

/** The command has to start over in the process that the user started. */
export class NeedsTerminal extends Error {}

/** Runs a tool to its end, without a shell. An abort stops it with all that it started, and throws the abort's reason. */
export async function runProcess(host: Host, command: Command, options: RunOptions = {}): Promise<ProcessResult> {
  if (options.keepTerminal && host.isDetached) throw new NeedsTerminal();
  const { execa } = await import("execa");
  host.signal.throwIfAborted();
  const ownGroup = !options.keepTerminal && process.platform !== "win32";
  const child = execa(command.program, command.args, {
    cwd: command.cwd,
    env: toolEnvironment(host, command),
    extendEnv: false,
    stdin: "ignore",
    detached: ownGroup,
    cleanup: false,
    reject: false,
    stripFinalNewline: false,
    maxBuffer: 500_000_000,
  });
  const forget = stopOnAbort(host, child.pid, ownGroup);
  if (options.onStderrLine) {
    for await (const line of child.iterable({ from: "stderr" })) options.onStderrLine(String(line));
  }
  const result = await child;
  forget();
  host.signal.throwIfAborted();
  if (result.exitCode === undefined && result.signal === undefined) {
    throw notStarted(command, result.code ?? result.shortMessage);
  }
  return {
    succeeded: result.exitCode === 0,
    ending: endingOf(result.exitCode, result.signal),
    stdout: String(result.stdout ?? ""),
    stderr: String(result.stderr ?? ""),
  };
}

export function toolEnvironment(host: Host, { env }: Command): Environment {
  return mergeEnvironments([wholeEnvironment(host.env), WITHOUT_CREDENTIALS, env]);
}

/** Stops a process, or its whole group, if the build is aborted before the result is called. */
export function stopOnAbort({ signal, env }: Host, pid: number | undefined, group: boolean): () => void {
  const stop = (): void => {
    try {
      if (pid === undefined) return;
      if (process.platform === "win32") endWindowsTree(env, pid);
      process.kill(group ? -pid : pid, group ? "SIGKILL" : "SIGTERM");
    } catch {
      // It has ended by itself.
    }
  };
  // One listener for each running tool is no leak.
  setMaxListeners(0, signal);
  signal.addEventListener("abort", stop);
  if (signal.aborted) stop();
  return () => signal.removeEventListener("abort", stop);
}

/** Windows has no process groups to signal, and a compiler's children would outlive it and keep its files open. */
export function endWindowsTree(env: Environment, pid: number): void {
  const taskkill = path.join(wholeEnvironment(env).SystemRoot ?? "C:\\Windows", "System32", "taskkill.exe");
  process
    .getBuiltinModule("node:child_process")
    .spawnSync(taskkill, ["/pid", String(pid), "/T", "/F"], { stdio: "ignore" });
}

export function notStarted({ program }: Command, cause: string | undefined): RabiError {
  return new RabiError(`could not start \`${program}\` (${cause})`, {
    hint: "`rabi doctor` shows which tools are found and how to install a missing one",
  });
}

export function endingOf(status: number | null | undefined, signal: string | null | undefined): string {
  return signal ? `signal ${signal}` : `exit status ${status}`;
}

/** The file that a shell would run for `name`, if there is one. */
export function findProgram(host: Host, name: string): string | undefined {
  const windows = process.platform === "win32";
  // Windows starts only these without a shell. Git Bash puts scripts with no suffix on the path.
  const suffixes = windows && !/\.(exe|com)$/i.test(name) ? [".exe", ".com"] : [""];
  const listed = path.basename(name) === name ? (host.env.PATH ?? "").split(path.delimiter) : [""];
  const folders = windows ? listed.map((folder) => folder.replaceAll('"', "")) : listed;
  return folders
    .flatMap((folder) => suffixes.map((suffix) => path.resolve(host.cwd, folder, name + suffix)))
    .find((file) => host.files.isFile(file) && isExecutable(host, file));
}

function isExecutable(host: Host, file: string): boolean {
  return process.platform === "win32" || ((host.files.stat(file)?.mode ?? 0) & 0o111) !== 0;
}

/** A command as one could paste it into a shell. For people only: it is never run. */
export function showCommand(words: readonly string[]): string {
  return words.map((word) => (/^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`)).join(" ");
}
