import path from "node:path";
import { RabiError } from "../base/diagnostic.js";
import type { Command, ProcessResult } from "../base/process.js";
import type { BuildContext } from "../compile/context.js";
import type { Action, ParsedResult } from "../engine/action.js";
import type { Platform } from "../resolve/unit.js";
import { supportFlags, supportSources } from "./runtime-support.js";

/** Makes an archive with an index, and without dates or owners. */
export function archiveCommand(
  context: BuildContext,
  platform: Platform,
  archive: string,
  members: readonly string[],
): Command {
  const { program, args } = context.tools(platform).archiver();
  const cwd = path.dirname(archive);
  const near = [archive, ...members].map((file) => `./${path.relative(cwd, file)}`);
  // An archive among the members adds its own, which only llvm-ar can do.
  const merges = members.some((file) => /\.(a|lib|rlib)$/.test(file));
  return { program, args: [...args, merges ? "qcsDL" : "qcsD", ...near], cwd };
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
    commands: [archiveCommand(context, platform, archive, objects)],
    inputs: objects,
    keyInputs: { "the archiver": context.tools(platform).archiver().identity },
    outputs: [archive],
    cacheable: true,
    parseResult: mustSucceed(name),
  };
}

export async function supportAction(context: BuildContext, platform: Platform, hasLibc: boolean): Promise<Action> {
  const tools = context.tools(platform);
  const driver = await tools.compiler("c");
  const folder = context.layout.workFor(platform, hasLibc ? "support-libc" : "support-none");
  const scratch = path.join(folder, "build");
  const archive = path.join(folder, "librabi_support.a");
  const sources = Object.entries(supportSources(tools.style, hasLibc));
  const names = sources.map(([name]) => name);
  const args = [...driver.args, ...supportFlags(tools.style, driver.family), "-c", ...names.map((name) => `${name}.c`)];
  const objects = names.map((name) => path.join(scratch, `${name}.o`));
  return {
    id: `support ${path.relative(context.layout.target, folder)}`,
    label: { verb: "Compiling", subject: "support for no_std", minor: true },
    commands: [{ program: driver.program, args, cwd: scratch }, archiveCommand(context, platform, archive, objects)],
    files: Object.fromEntries(sources.map(([name, text]) => [path.join(scratch, `${name}.c`), text])),
    inputs: [],
    keyInputs: { "the C compiler": driver.identity, "the archiver": tools.archiver().identity },
    outputs: [archive],
    scratchFolders: [scratch],
    cacheable: true,
    parseResult: mustSucceed("the support library for no_std"),
  };
}
