// Reads a program's link line into what `link/thin/split.ts` judges.

import path from "node:path";
import { unique } from "../../../base/collections.js";
import { isSha256 } from "../../../base/digest.js";
import { isInside } from "../../../base/paths.js";
import { type LinkSummary, summariseLinkInput } from "../../../binary/link-summary.js";
import { crateTypes, isLocal } from "../../../compile/crate.js";
import { isUnread } from "../../../engine/digests.js";
import { findLibrary } from "../../../link/find-library.js";
import { type LibraryRequest, libraryRequest } from "../../../link/library-request.js";
import type { LineItem } from "../../../link/link-line.js";
import { linkerScriptInputs } from "../../../link/linker-script.js";
import type { Candidate, Input } from "../../../link/thin/split.js";
import type { Platform, Unit } from "../../../resolve/unit.js";
import { compilerBuiltins, rustlibOf } from "../../../toolchain/find-rust.js";
import type { Plan } from "../../core/plan.js";
import { gather, rule } from "../../core/rule.js";
import { compiledOf } from "../../core/upper-rules.js";
import { unitsIn } from "../../link-set/members.js";
import { usedCrates } from "../../source/crate-items.js";
import type { Gathered } from "../link-inputs.js";

/** The libraries that the standard library asks for. */
const C_RUNTIME = ["gcc_s", "util", "rt", "pthread", "m", "dl", "c"];
const EVERY_LIBRARY_HAS = ["_init", "_fini", "_end", "_edata", "__bss_start"];

export type InputFile<Kind = Input> = Kind & { file: string };

export interface Survey {
  candidates: InputFile<Candidate>[];
  others: InputFile[];
  runtime: InputFile[];
  /** What the library's link needs for `runtime`: the compiler's builtins, and the options for the system's libraries. */
  builtins: string[];
  runtimeWords: string[];
}

/** The key is a file's digest, a space and its path, so the file itself need not be watched. */
const summaryRule = rule(async (_: Plan, key: string) => summariseLinkInput(key.slice(key.indexOf(" ") + 1)));

async function summaryOf(plan: Plan, file: string): Promise<LinkSummary | undefined> {
  const { digest } = await plan.digests.input(file);
  return isSha256(digest) || isUnread(digest) ? summaryRule(plan, `${digest} ${file}`) : undefined;
}

/** Gives the survey, or as a string the reason why the link cannot be split. */
export async function surveyLink(
  plan: Plan,
  { unit, members }: Gathered,
  line: readonly LineItem[],
  inputs: readonly string[],
): Promise<Survey | string> {
  const { layout, sysroot, host } = plan.context;
  const onLine = unique(line.flatMap((item) => (item.kind === "file" ? item.file : [])));
  const ofToolchain = onLine.filter((file) => isInside(file, rustlibOf(sysroot(unit.platform))));
  const builtins = compilerBuiltins(host.files, sysroot(unit.platform), unit.platform.triple).filter((file) =>
    onLine.includes(file),
  );
  const standard = ofToolchain.filter((file) => !builtins.includes(file));
  if (!standard.some((file) => /^libstd-.*\.rlib$/.test(path.basename(file))))
    return "it does not link the standard library statically";
  const system = await systemLibraries(plan, unit.platform, line);
  const runtime = system.flatMap(({ files }) => files);
  const given = await gather(unique([...onLine, ...inputs]), async (file) =>
    /\.(o|rlib)$/.test(file) ? [file] : behindScript(plan, unit.platform, file, []),
  );
  const crates = new Map(unitsIn(members, "rlib").map((crate) => [layout.rlib(crate), crate]));
  const downloaded = [...crates].filter(([, crate]) => !isLocal(crate.package));
  await Promise.all(downloaded.map(([, crate]) => compiledOf(plan, crate)));

  const movable = [...downloaded.map(([file]) => file).sort(), ...standard];
  const both = new Set([...builtins, ...runtime]);
  const files = unique([...movable, ...both, ...given]);
  const summaries = await Promise.all(files.map((file) => summaryOf(plan, file)));
  const survey: Survey = {
    candidates: [],
    others: [],
    runtime: [],
    builtins,
    runtimeWords: unique(system.flatMap(({ words }) => words)),
  };
  const loaded = new Set(onLine);
  for (const [at, file] of files.entries()) {
    const [summary, crate] = [summaries[at], crates.get(file)];
    if (!summary) return `rabi cannot read the symbols of ${path.basename(file)}`;
    const input = { file, summary, name: crate ? nameOf(crate) : path.basename(file) };
    if (at >= movable.length) {
      (both.has(file) ? survey.runtime : survey.others).push(input);
      continue;
    }
    const isOnLine = loaded.has(file);
    // A crate that rustc has loaded calls none that it has not.
    const mayCall = (other: Unit): boolean =>
      crateTypes(other).includes("lib") && (!isOnLine || isLocal(other.package) || loaded.has(layout.rlib(other)));
    const uses = crate ? usedCrates(crate).filter(mayCall).map(nameOf) : [];
    survey.candidates.push({ ...input, isOnLine, isStandard: !crate, uses });
  }
  return survey;
}

/**
 * The libraries on the line that both links can take: the C runtime, and those other shared libraries in the loader's
 * own folders that have no name in common with another, so that the order in which they are loaded cannot show.
 */
async function systemLibraries(
  plan: Plan,
  platform: Platform,
  line: readonly LineItem[],
): Promise<{ words: string[]; files: string[] }[]> {
  const folders = line.flatMap((item) => (item.kind === "folder" ? item.folder : []));
  const requests = line.flatMap((item) => (item.kind === "library" && item.request.kind !== "static" ? item : []));
  const libraries = await gather(requests, async ({ request, words }) => {
    const scope = { platform, folders: [], laterFolders: folders, literal: true, exact: true };
    const [found] = (await findLibrary(plan.context, request, scope)).found;
    const files = found ? await behindScript(plan, platform, found.file, []) : [];
    const summaries = await Promise.all(files.map((file) => summaryOf(plan, file)));
    const isRuntime = C_RUNTIME.includes(request.name);
    const isShared = summaries.every((summary) => summary?.isShared);
    const names = summaries.flatMap((summary) => [...(summary?.defines.keys() ?? [])]);
    return [{ words, files, names, isRuntime, isSystems: found?.system && (isRuntime || isShared) }];
  });
  const definers = new Map<string, Set<string | undefined>>();
  for (const { names, files } of libraries)
    for (const name of names) definers.set(name, (definers.get(name) ?? new Set()).add(files[0]));
  const isDistinct = (name: string): boolean => definers.get(name)?.size === 1 || EVERY_LIBRARY_HAS.includes(name);
  return libraries.filter(({ isSystems, isRuntime, names }) => isSystems && (isRuntime || names.every(isDistinct)));
}

/** Gives the files of a library. `scripts` are the linker scripts that have led to it. */
async function filesOfLibrary(
  plan: Plan,
  platform: Platform,
  request: LibraryRequest,
  scripts: string[],
): Promise<string[]> {
  const scope = { platform, folders: scripts.slice(-1).map(path.dirname), literal: true };
  const { found } = await findLibrary(plan.context, request, scope);
  // A script that names what is not there stays as it is, and cannot be read as a library.
  return found.length === 0
    ? scripts.slice(-1)
    : gather(found, ({ file }) => behindScript(plan, platform, file, scripts));
}

/** Gives the libraries that a file stands for, as `libc.so` does, or else the file itself. */
async function behindScript(plan: Plan, platform: Platform, file: string, scripts: string[]): Promise<string[]> {
  const inputs = scripts.includes(file) ? undefined : linkerScriptInputs(plan.context.host.files, file);
  if (!inputs) return [file];
  return gather(inputs, (input) => {
    const [, name = input] = input.match(/^-l:?(.+)$/s) ?? [];
    const request = libraryRequest(name, undefined, /^-l[^:]/.test(input) ? [] : ["+verbatim"]);
    return filesOfLibrary(plan, platform, request, [...scripts, file]);
  });
}

function nameOf({ package: { name, version } }: Unit): string {
  return `\`${name} ${version}\``;
}
