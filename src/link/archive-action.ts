// The commands and the action that make an archive.

import path from "node:path";
import type { Command } from "../base/command.js";
import { relativePath } from "../base/paths.js";
import type { BuildContext } from "../compile/context.js";
import type { Action } from "../engine/action.js";
import type { Platform } from "../resolve/unit.js";
import { mustSucceed } from "./must-succeed.js";
import { LONGEST_LINE, responseFile } from "./response-file.js";

/** Adds to an archive or makes it, with an index, and without mtimes or owners. */
export function archiving(
  context: BuildContext,
  platform: Platform,
  archive: string,
  members: readonly string[],
): { commands: Command[]; files: Record<string, string> } {
  const tools = context.tools(platform);
  const { program, args, kind } = tools.archiver();
  const cwd = path.dirname(archive);
  const [name = "", ...near] = [archive, ...members].map((file) => `./${relativePath(cwd, file)}`);
  // An archive among the members adds its own, which only llvm-ar and Apple's libtool can do.
  const merges = members.some((file) => /\.(a|lib|rlib)$/.test(file));
  const long = near.join(" ").length > LONGEST_LINE;
  const list = long ? [`@${name}.members`] : near;
  const files = long ? { [`${archive}.members`]: responseFile(near, kind === "microsoft") } : {};
  // Microsoft's tool only makes new archives, which is all that is asked for outside ELF.
  if (kind === "microsoft")
    return { commands: [{ program, args: [...args, "-nologo", `-out:${name}`, ...list], cwd }], files };
  if (kind === "apple") {
    const command = merges
      ? { program: tools.libtool().program, args: ["-static", "-o", name, ...near] }
      : { program, args: [...args, "qcs", name, ...near] };
    return { commands: [{ ...command, cwd, env: { ZERO_AR_DATE: "1" } }], files: {} };
  }
  return { commands: [{ program, args: [...args, merges ? "qcsDL" : "qcsD", name, ...list], cwd }], files };
}

export function archiveAction(context: BuildContext, platform: Platform, archive: string, objects: string[]): Action {
  const name = path.basename(archive);
  return {
    id: `ar ${path.relative(context.layout.target, archive)}`,
    label: { verb: "Archiving", subject: name, minor: true },
    ...archiving(context, platform, archive, objects),
    unkeyedEnv: context.tools(platform).archiver().env,
    inputs: objects,
    keyInputs: { "the archiver": context.tools(platform).archiver().identity },
    outputs: [archive],
    cacheable: true,
    parseResult: mustSucceed(name),
  };
}
