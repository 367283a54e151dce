// The check's actions. None of them can fail a build, and their bulky results lie in files that are read on demand.
import { readFileSync } from "node:fs";
import path from "node:path";
import { lazy } from "../base/collections.js";
import type { Command, ProcessResult } from "../base/command.js";
import { RabiError } from "../base/diagnostic.js";
import type { FileView } from "../base/files/file-view.js";
import { displayPath } from "../base/paths.js";
import type { Action, Discovered } from "../engine/action.js";
import { Cancelled } from "../engine/scheduler.js";

export interface InspectionContext {
  /** Brings an action up to date and gives its value. */
  run<Value>(action: Action<Value>): Promise<Value>;
  files: FileView;
  /** Paths below the workspace's root are stored relative to it. */
  root: string;
  /** Where results are kept. */
  folder: string;
}

/** A compiler with the flags of the real build, less those for sources and outputs. */
export interface Compiler extends Command, Pick<Action, "inputs" | "keyInputs" | "unkeyedEnv" | "policy"> {
  /** Why it cannot serve the check. */
  unfit?: string | undefined;
}

export interface Inspection<Summary, Details>
  extends Partial<
    Pick<Action, "commands" | "files" | "inputs" | "keyInputs" | "unkeyedEnv" | "policy" | "cacheable" | "outputs">
  > {
  /** Unique, and fit for a file name. */
  name: string;
  subject: string;
  read(result: ProcessResult): { summary: Summary; details: Details; discovered?: Discovered };
}

export interface InspectionResult<Summary, Details> {
  summary: Summary;
  details(): Details;
}

/** The check could not do its work. The message ends up as the reason why a symbol is unchecked. */
export class CheckFailure extends Error {}

/** Gives a folder that exists, empty, while the inspection runs a command. */
export function scratchOf(context: InspectionContext, name: string): string {
  return path.join(context.folder, `${name}.work`);
}

/** Throws a `CheckFailure` if `read` throws. */
export async function runInspection<Summary, Details>(
  context: InspectionContext,
  { name, subject, read, ...work }: Inspection<Summary, Details>,
): Promise<InspectionResult<Summary, Details>> {
  const output = path.join(context.folder, `${name}.json`);
  const mapFiles =
    (change: (file: string) => string) =>
    (key: string, value: unknown): unknown =>
      key === "file" && typeof value === "string" ? change(value) : value;
  const relative = mapFiles((file) => displayPath(file, context.root));
  const absolute = mapFiles((file) => path.resolve(context.root, file));

  const outcome = await context.run<{ summary: Summary } | { failure: string }>({
    id: `abi ${name}`,
    label: { verb: "Inspecting", subject, minor: true },
    commands: [],
    inputs: [],
    cacheable: true,
    ...work,
    outputs: [output, ...(work.outputs ?? [])],
    scratchFolders: work.commands ? [scratchOf(context, name)] : [],
    // Nothing else waits for the check.
    priority: () => -1,
    parseResult(result) {
      try {
        if (result.ending.startsWith("signal")) throw new CheckFailure(`the compiler ended with ${result.ending}`);
        const { summary, details, discovered } = read(result);
        return { value: { summary }, discovered, files: { [output]: JSON.stringify(details, relative) } };
      } catch (error) {
        const files = Object.fromEntries([output, ...(work.outputs ?? [])].map((file) => [file, "null"]));
        return { value: { failure: reasonOf(error) }, discovered: { volatile: true }, uncacheable: true, files };
      }
    },
  });
  if ("failure" in outcome) throw new CheckFailure(outcome.failure);
  return { summary: outcome.summary, details: lazy(() => JSON.parse(readFileSync(output, "utf8"), absolute)) };
}

/** Gives the parts of an inspection that run `compiler` with more arguments. */
export function compilerRun(
  { program, args: own, cwd, env, inputs, keyInputs, unkeyedEnv, policy, unfit }: Compiler,
  args: readonly string[],
): Pick<Action, "commands" | "inputs" | "keyInputs" | "unkeyedEnv" | "policy"> {
  if (unfit) throw new CheckFailure(unfit);
  return { commands: [{ program, args: [...own, ...args], cwd, env }], inputs, keyInputs, unkeyedEnv, policy };
}

/** Throws again what only says that the build is stopping: the check has then not passed. */
export function reasonOf(error: unknown): string {
  if (error instanceof Cancelled) throw error;
  if (error instanceof CheckFailure || error instanceof RabiError) return error.message;
  return `the check failed: ${error instanceof Error ? error.message : String(error)}`;
}
