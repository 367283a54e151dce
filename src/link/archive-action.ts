import path from "node:path";
import { RabiError } from "../base/diagnostic.js";
import { relativePath } from "../base/paths.js";
import type { Command, ProcessResult } from "../base/process.js";
import type { BuildContext } from "../compile/context.js";
import type { Action, ParsedResult } from "../engine/action.js";
import type { Platform } from "../resolve/unit.js";
import { LONGEST_LINE, responseFile } from "./response-file.js";
import { supportFlags, supportSources } from "./runtime-support.js";

export const SUPPORT_ARCHIVE = "librabi_support.a";

/** Adds to an archive or makes it, with an index, and without dates or owners. */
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
  // It only makes new archives, which is all that is asked for outside ELF.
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

/** For an action that no mistake in the user's code can make fail. */
export function mustSucceed(what: string): (result: ProcessResult) => ParsedResult<undefined> {
  return ({ succeeded, ending, stdout, stderr }) => {
    if (succeeded) return { value: undefined };
    throw new RabiError(`could not make ${what}: a tool ended with ${ending}`, {
      notes: [(stdout + stderr).trim()].filter(Boolean),
      hint: "`-v` shows the commands",
    });
  };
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

export async function supportAction(context: BuildContext, platform: Platform, hasLibc: boolean): Promise<Action> {
  const tools = context.tools(platform);
  const driver = await tools.gnuCompiler("a link without the C runtime");
  const folder = context.layout.workFor(platform, hasLibc ? "support-libc" : "support-none");
  const scratch = path.join(folder, "build");
  const archive = path.join(folder, SUPPORT_ARCHIVE);
  const sources = Object.entries(supportSources(tools.style, hasLibc));
  const names = sources.map(([name]) => name);
  const args = [...driver.args, ...supportFlags(tools.style, driver.family), "-c", ...names.map((name) => `${name}.c`)];
  const objects = names.map((name) => path.join(scratch, `${name}.o`));
  return {
    id: `support ${path.relative(context.layout.target, folder)}`,
    label: { verb: "Compiling", subject: "support for no_std", minor: true },
    commands: [
      { program: driver.program, args, cwd: scratch },
      ...archiving(context, platform, archive, objects).commands,
    ],
    files: Object.fromEntries(sources.map(([name, text]) => [path.join(scratch, `${name}.c`), text])),
    unkeyedEnv: tools.archiver().env,
    inputs: [],
    keyInputs: { "the C compiler": driver.identity, "the archiver": tools.archiver().identity },
    outputs: [archive],
    scratchFolders: [scratch],
    cacheable: true,
    parseResult: mustSucceed("the support library for no_std"),
  };
}
