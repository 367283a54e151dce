// Systems limit the length of a command and of each argument, so rustc and rustdoc also take theirs from a file.

import path from "node:path";
import type { Command } from "../../base/command.js";
import { shortDigest } from "../../base/digest.js";
import type { Action } from "../../engine/action.js";
import { stateFolderOf } from "../../engine/state-folder.js";
import type { BuildContext } from "../context.js";

/** This is below every system's limit for one argument, and for all arguments together with the environment. */
const MOST_BYTES = process.platform === "win32" ? 30_000 : 100_000;

/** Gives the action with the arguments of each overlong run of rustc or rustdoc moved into a file. */
export function withArgumentFile<Value>({ layout }: BuildContext, action: Action<Value>): Action<Value> {
  if (!action.commands.some(isOverlong)) return action;
  const place = (at: number): string =>
    path.join(
      stateFolderOf(layout.target),
      "arguments",
      shortDigest([action.id, path.relative(layout.target, action.outputs[0] ?? layout.target), at]),
    );
  const parts = action.commands.map((command, at) => shortened(command, place(at)));
  return {
    ...action,
    commands: parts.map(({ short }) => short),
    files: Object.assign({}, action.files, ...parts.map(({ files }) => files)),
  };
}

/** Gives a command that is short enough to start, and the text that `file` must have for it. */
export function shortened(command: Command, file: string): { short: Command; files: Record<string, string> } {
  // The arguments before `--crate-name` belong to a wrapper.
  const start = command.args.indexOf("--crate-name");
  if (start < 0 || !isOverlong(command)) return { short: command, files: {} };
  // The file has one argument a line, and cannot name another such file.
  const end = command.args.findIndex((word, at) => at > start && /^@|[\r\n]/.test(word));
  const moved = command.args.slice(start, end < 0 ? undefined : end);
  const args = command.args.toSpliced(start, moved.length, `@${file}`);
  return { short: { ...command, args }, files: { [file]: `${moved.join("\n")}\n` } };
}

function isOverlong({ args }: Command): boolean {
  return args.reduce((bytes, word) => bytes + Buffer.byteLength(word) + 3, 0) > MOST_BYTES;
}
