import { spawn } from "node:child_process";
import type { Command } from "../base/command.js";
import { mergeEnvironments } from "../base/environment.js";
import type { CommandLine } from "../noop/entry.js";
import { procFile, statusOf } from "../process/proc.js";
import { inheritedDescriptors, isUnderNohup } from "./inherited.js";
import { writeAll } from "./own-terminal.js";
import { type Exit, FAILED } from "./terminal.js";

const PASSED_ON = ["SIGINT", "SIGQUIT", "SIGTERM", "SIGHUP", "SIGUSR1", "SIGUSR2", "SIGALRM"] as const;

/** Runs the user's program with the descriptors that rabi was given, passes signals on to it, and says how it ended. */
export function launch(
  terminal: CommandLine,
  { program, args, cwd, env }: Command,
  openAtStart: ReadonlyMap<number, string>,
): Promise<Exit> {
  const inherited = [0, 1, 2, ...inheritedDescriptors(openAtStart)];
  const stdio = Array.from({ length: Math.max(...inherited) + 1 }, (_, at) => (inherited.includes(at) ? at : "ignore"));
  const words = withRawBytes(program, args);
  if (isUnderNohup(terminal.env)) words.unshift("/bin/sh", "-c", IGNORE_HANGUP, "sh");
  return new Promise((resolve) => {
    const passOn = (signal: NodeJS.Signals): void => {
      // What is typed at the terminal reaches the program by itself, and it must not get it twice.
      const typed = (signal === "SIGINT" || signal === "SIGQUIT") && inForeground(terminal);
      if (!typed) child.kill(signal);
    };
    for (const signal of PASSED_ON) process.on(signal, passOn);
    const child = spawn(words[0], words.slice(1), {
      cwd,
      env: mergeEnvironments([terminal.env, env]),
      stdio,
    });
    const finish = (exit: Exit): void => {
      for (const signal of PASSED_ON) process.off(signal, passOn);
      resolve(exit);
    };
    child.on("exit", (status, signal) => finish(signal ?? status ?? FAILED));
    child.on("error", (error: NodeJS.ErrnoException) => {
      writeAll(2, `error: could not start \`${program}\` (${error.code})\n`);
      finish(FAILED);
    });
  });
}

/** Node resets every signal in a child, so this script ignores SIGHUP again and becomes the program. */
const IGNORE_HANGUP = `trap "" HUP; exec "$@"`;

/** Turns each of its arguments from octal escapes into bytes, and becomes the program. */
const UNESCAPE = `for word do shift; raw=$(printf "$word."); set -- "$@" "\${raw%.}"; done; exec "$@"`;

/** Node reads and writes arguments as UTF-8 only. If one was not UTF-8, a fixed shell script restores its bytes. */
function withRawBytes(program: string, args: readonly string[]): [string, ...string[]] {
  if (process.platform !== "linux" || !args.some((arg) => arg.includes("\uFFFD"))) return [program, ...args];
  const given = procFile("self/cmdline")
    .split("\0")
    .map((word) => Buffer.from(word, "latin1"));
  const bytesOf = (word: string): Buffer => {
    const at = word.includes("\uFFFD") ? given.findIndex((bytes) => bytes.toString() === word) : -1;
    return (at < 0 ? undefined : given.splice(at, 1)[0]) ?? Buffer.from(word);
  };
  const escaped = [program, ...args].map((word) =>
    [...bytesOf(word)].map((byte) => `\\${byte.toString(8).padStart(3, "0")}`).join(""),
  );
  return ["/bin/sh", "-c", UNESCAPE, "sh", ...escaped];
}

function inForeground(terminal: CommandLine): boolean {
  const own = statusOf("self");
  return own ? own.group === own.foregroundGroup : terminal.interactive;
}
