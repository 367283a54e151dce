// `--fast`. A program's downloaded crates and the standard library are linked once, into a shared library, so that an
// edit links only the workspace's own code. Where that might change what the program does, it is linked as usual.

import { readFileSync } from "node:fs";
import path from "node:path";
import { unique } from "../../base/collections.js";
import { digestOf } from "../../base/digest.js";
import { FileView } from "../../base/files/file-view.js";
import { entriesOf } from "../../base/files/observations.js";
import { isInside } from "../../base/paths.js";
import { remove, writeIfChanged } from "../../base/write-file.js";
import { readArchive } from "../../binary/archive.js";
import { type LinkSummary, summariseLinkInput } from "../../binary/link-summary.js";
import { crateTypes, hasType, isLocal, runsLto, unitLabel } from "../../compile/crate.js";
import { splitDwarfOf } from "../../compile/profile-flags.js";
import { dialectOf } from "../../link/dialect.js";
import { findLibrary } from "../../link/find-library.js";
import { type LibraryRequest, libraryRequest } from "../../link/library-request.js";
import type { AssembledLink } from "../../link/link-inputs.js";
import { parseLinkLine } from "../../link/link-line.js";
import { linkerScriptInputs } from "../../link/linker-script.js";
import { dependencyLibraryAction, givenAcross, takenAcross } from "../../link/thin/action.js";
import { thinFlags } from "../../link/thin/flags.js";
import { isDefaultAllocator, revealAllocator } from "../../link/thin/shim.js";
import { ALLOCATOR_HOOK, type Candidate, type Input, stayingIn } from "../../link/thin/split.js";
import type { Unit } from "../../resolve/unit.js";
import { rustlibOf } from "../../toolchain/find-rust.js";
import type { Linker } from "../../toolchain/linker.js";
import { asDelivered, placeFinalFile } from "../core/final-files.js";
import type { Plan } from "../core/plan.js";
import { gather, rule } from "../core/rule.js";
import { compiledOf } from "../core/upper-rules.js";
import { unitsIn } from "../link-set/members.js";
import { usedCrates } from "../source/crate-items.js";
import type { Gathered } from "./link-inputs.js";

/** The libraries that the standard library asks for. */
const C_RUNTIME = ["gcc_s", "util", "rt", "pthread", "m", "dl", "c"];
const MOST_REASONS = 4;

export interface ProgramLink {
  link: AssembledLink;
  linker: Linker;
  /** What the link gets in addition to its line. */
  moreArgs: readonly string[];
}

/** The link to run. `--explain` says what stays in the program, and why. */
export async function thinned(plan: Plan, gathered: Gathered, program: ProgramLink): Promise<ProgramLink> {
  const { unit } = gathered;
  if (!plan.graph.fast || !hasType(unit, "bin") || unit.forHost) return program;
  const explain = (what: string): void =>
    plan.context.host.emit({ type: "explanation", text: `${unitLabel("", unit).subject} holds ${what}` });
  const linker = await lldFor(plan, unit, program);
  const result =
    obstacleTo(plan, gathered, program) ??
    (linker ? await withoutDependencies(plan, gathered, { ...program, linker }) : "it is not linked by lld");
  if (typeof result === "string") {
    explain(`all its dependencies, since ${result}`);
    return program;
  }
  if (result.staying.length > 0) explain(`these dependencies: ${result.staying.join("; ")}`);
  return { ...program, link: result.link, linker: linker ?? program.linker };
}

/** Other linkers cannot export a hidden symbol under a second name. lld takes the place of one that nobody has chosen. */
async function lldFor({ context }: Plan, unit: Unit, { link, linker }: ProgramLink): Promise<Linker | undefined> {
  const choice = link.args.findLast((arg) => /^(-fuse-ld|--ld-path)=/.test(arg));
  if (choice) return /[=/.]lld(-\d+)?$/.test(choice) ? linker : undefined;
  if (linker.isLld || linker.isNamed) return linker.isLld ? linker : undefined;
  const usual = await context.tools(unit.platform).linker();
  return usual.isLld ? usual : undefined;
}

function obstacleTo({ context }: Plan, { unit, runtime }: Gathered, { link }: ProgramLink): string | undefined {
  const { profile, platform } = unit;
  if (profile.optLevel !== "0" || runsLto(unit)) return "it is optimised";
  if (platform.triple !== context.rust.hostTriple || !/^(x86_64|aarch64)-.*-linux-gnu$/.test(platform.triple))
    return "only a program for this machine, under glibc on x86-64 or ARM64, can be split";
  if (platform.rustflags.some((flag) => /^-[OZ]|opt-level|instrument-coverage|profile-generate/.test(flag)))
    return "its flags optimise or instrument it, or are unstable";
  if (runtime !== "std") return "it does not use the standard library";
  if (splitDwarfOf(unit) !== "off") return "its debug info is split";
  if (link.missing.length > 0) return `rabi has not found \`${link.missing[0]?.request.name}\``;
  return context.layout.target.includes("$")
    ? "the loader would expand the `$` in the target folder's path"
    : undefined;
}

/** The key is a file's digest, a space and its path, so the file itself need not be watched. */
const summaryRule = rule(async (_: Plan, key: string): Promise<LinkSummary | undefined> => {
  const file = key.slice(key.indexOf(" ") + 1);
  return summariseLinkInput(file, readArchive(new FileView(), file));
});

async function summaryOf(plan: Plan, file: string): Promise<LinkSummary | undefined> {
  const { digest } = await plan.digests.input(file);
  return /^[0-9a-f]+$/.test(digest) ? summaryRule(plan, `${digest} ${file}`) : undefined;
}

async function withoutDependencies(
  plan: Plan,
  { unit, members }: Gathered,
  { link, linker, moreArgs }: ProgramLink,
): Promise<{ link: AssembledLink; staying: string[] } | string> {
  const { context } = plan;
  const { layout } = context;
  const { platform } = unit;
  const line = parseLinkLine([...link.args, ...moreArgs], context.workspace.root);
  const flags = thinFlags(line);
  if (typeof flags === "string") return flags;

  const onLine = unique(line.flatMap((item) => (item.kind === "file" ? item.file : [])));
  const ofToolchain = onLine.filter((file) => isInside(file, rustlibOf(context.sysroot(platform))));
  const builtins = ofToolchain.filter((file) => path.basename(file).startsWith("libcompiler_builtins-"));
  const standard = ofToolchain.filter((file) => !builtins.includes(file));
  if (!standard.some((file) => /^libstd-.*\.rlib$/.test(path.basename(file))))
    return "it does not link the standard library statically";
  const runtimeItems = line.flatMap((item) =>
    item.kind === "library" && C_RUNTIME.includes(item.request.name) && item.request.kind !== "static" ? item : [],
  );
  const runtime = await gather(runtimeItems, ({ request }) => filesOfLibrary(plan, unit, request, []));
  const given = await gather(unique([...onLine, ...link.inputs]), async (file) =>
    /\.(o|rlib)$/.test(file) ? [file] : behindScript(plan, unit, file, []),
  );
  const downloaded = unitsIn(members, "rlib")
    .filter((crate) => !isLocal(crate.package))
    .sort((one, other) => (layout.stem(one) < layout.stem(other) ? -1 : 1));
  await Promise.all(downloaded.map((crate) => compiledOf(plan, crate)));

  const movable = [...downloaded.map((crate) => layout.rlib(crate)), ...standard];
  const files = unique([...movable, ...builtins, ...runtime, ...given]);
  const summaries = await Promise.all(files.map((file) => summaryOf(plan, file)));
  const unread = files.find((_, at) => !summaries[at]);
  if (unread) return `rabi cannot read the symbols of ${path.basename(unread)}`;
  const names = new Map(unitsIn(members, "rlib").map((crate) => [layout.rlib(crate), nameOf(crate)]));
  const inputs = new Map(
    files.map((file, at): [string, Input] => [
      file,
      { name: names.get(file) ?? path.basename(file), summary: summaries[at] as LinkSummary },
    ]),
  );
  const inputOf = (file: string): Input => inputs.get(file) as Input;
  const candidates = movable.map((file, at): Candidate & { file: string } => {
    const crate = downloaded[at];
    const used = crate ? usedCrates(crate).filter((other) => crateTypes(other).includes("lib")) : [];
    return { ...inputOf(file), file, isOnLine: onLine.includes(file), isStandard: !crate, uses: used.map(nameOf) };
  });
  const both = new Set([...builtins, ...runtime]);
  const others = files.slice(movable.length).filter((file) => !both.has(file));
  const staying = stayingIn({
    candidates,
    others: others.map(inputOf),
    runtime: [...both].map(inputOf),
    hasRunPath: flags.hasRunPath,
  });
  const reasons = [...staying].filter(([{ isOnLine }]) => isOnLine);
  const [, fatal] = reasons.find(([{ isStandard }]) => isStandard) ?? [];
  if (fatal) return `the standard library has to be: ${fatal}`;

  const moved = candidates.filter((candidate) => !staying.has(candidate));
  const archives = moved.map(({ file }) => file);
  const symbols = new Set(moved.flatMap(({ summary }) => [...summary.defines.keys()]));
  const hooks = unique(moved.flatMap(({ summary }) => [...summary.needs.keys()])).filter(
    (symbol) => ALLOCATOR_HOOK.test(symbol) && !symbols.has(symbol),
  );
  const { file, failure } = await plan.run(
    unit,
    dependencyLibraryAction(context, {
      ...{ platform, linker, archives, builtins, flags: flags.shared, symbols: [...symbols], hooks },
      runtime: unique(runtimeItems.flatMap(({ words }) => words)),
    }),
  );
  if (failure) return `its dependencies make no shared library: ${failure}`;
  const library = await placed(plan, unit, file);
  const needed = [...others.map(inputOf), ...reasons.map(([candidate]) => candidate)].flatMap(({ summary }) => [
    ...summary.needs.keys(),
  ]);
  const replaced = new Map<string, string[]>(archives.map((file) => [file, []]));
  for (const object of others.filter((file) => file.endsWith(".o"))) {
    const { needs } = inputOf(object).summary;
    if ([...needs].some(([symbol, { isHidden }]) => isHidden && isDefaultAllocator(symbol)))
      replaced.set(object, [revealedCopy(plan, unit, object)]);
  }
  const substituted = (words: string[]): string[] => words.flatMap((word) => replaced.get(word) ?? word);
  const args = [...substituted(link.args), ...dialectOf("elf").option("-Bdynamic"), library];
  const shown = reasons.slice(0, MOST_REASONS).map(([{ name }, why]) => `${name}, since ${why}`);
  if (reasons.length > MOST_REASONS) shown.push(`${reasons.length - MOST_REASONS} more`);
  return {
    link: {
      ...link,
      args: [
        ...args,
        ...unique(needed.filter((symbol) => symbols.has(symbol))).flatMap(takenAcross),
        ...hooks.flatMap(givenAcross),
      ],
      inputs: [...substituted(link.inputs), library],
    },
    staying: shown,
  };
}

/** `scripts` are the linker scripts that have led to it. */
async function filesOfLibrary(plan: Plan, unit: Unit, request: LibraryRequest, scripts: string[]): Promise<string[]> {
  const scope = { platform: unit.platform, folders: scripts.slice(-1).map(path.dirname), literal: true };
  const { found } = await findLibrary(plan.context, request, scope);
  // A script that names what is not there stays as it is, and cannot be read as a library.
  return found.length === 0 ? scripts.slice(-1) : gather(found, ({ file }) => behindScript(plan, unit, file, scripts));
}

/** The libraries that a file stands for, as `libc.so` does, or else the file itself. */
async function behindScript(plan: Plan, unit: Unit, file: string, scripts: string[]): Promise<string[]> {
  const inputs = scripts.includes(file) ? undefined : linkerScriptInputs(plan.context.host.files, file);
  if (!inputs) return [file];
  return gather(inputs, (input) => {
    const [, name = input] = input.match(/^-l:?(.+)$/s) ?? [];
    const request = libraryRequest(name, undefined, /^-l[^:]/.test(input) ? [] : ["+verbatim"]);
    return filesOfLibrary(plan, unit, request, [...scripts, file]);
  });
}

function revealedCopy({ context, digests }: Plan, unit: Unit, object: string): string {
  const [copy, bytes] = [context.layout.work(unit, `shim-${path.basename(object)}`), readFileSync(object)];
  revealAllocator(bytes);
  writeIfChanged(copy, bytes);
  digests.noteOwn(copy, digestOf(bytes));
  return copy;
}

function nameOf({ package: { name, version } }: Unit): string {
  return `\`${name} ${version}\``;
}

/**
 * The program loads a copy that has real paths in its debug info. It is named after its content, so that no program
 * ever loads another than the one that it was linked with.
 */
function placed(plan: Plan, unit: Unit, from: string): Promise<string> {
  return plan.shared(`place ${from}`, async (own) => {
    const folder = path.join(path.dirname(from), "loaded");
    const name = `libdependencies-${(await own.digests.output(from)).slice(0, 16)}.so`;
    for (const entry of entriesOf(folder)) if (entry.name !== name) remove(path.join(folder, entry.name));
    await placeFinalFile(own, asDelivered(own, unit, { from, path: path.join(folder, name) }));
    return path.join(folder, name);
  });
}
