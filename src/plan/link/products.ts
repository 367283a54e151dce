// The links: programs, proc-macros and shared libraries.

import path from "node:path";
import { unique } from "../../base/collections.js";
import { RabiError } from "../../base/diagnostic.js";
import { isInside } from "../../base/paths.js";
import { crateName, hasType, runsLto } from "../../compile/crate.js";
import { packageVariables, toolchainVariables } from "../../compile/package-env.js";
import { assembleLink } from "../../link/assemble.js";
import { cLine, rustcsLld, rustLine } from "../../link/base-line.js";
import { withoutExports } from "../../link/export-list.js";
import { type LinkRequest, linkAction } from "../../link/link-action.js";
import type { BuiltSharedLibrary } from "../../link/link-inputs.js";
import { type LineItem, parseLinkLine } from "../../link/link-line.js";
import type { Homes } from "../../link/run-paths.js";
import { stubLibraryAction } from "../../link/small-links.js";
import { isDoctest } from "../../resolve/mode.js";
import { rustflagsOf } from "../../resolve/rustc-arguments.js";
import type { Unit } from "../../resolve/unit.js";
import { hasStaticRuntime, isBare } from "../../toolchain/cfg.js";
import { fileName, rulesFor } from "../../toolchain/platform-rules.js";
import { linkedProgramFile } from "../core/final-files.js";
import type { Plan } from "../core/plan.js";
import { gather, rule, withoutWaiting } from "../core/rule.js";
import { importLibraryOf, sharedLibraryFile } from "../core/shared-libraries.js";
import { compiledOf, invocationOf } from "../core/upper-rules.js";
import { linkFailure } from "../link-set/link-failures.js";
import { linkSetOf, linksFrom, waitsFor } from "../link-set/link-set.js";
import { unitsIn } from "../link-set/members.js";
import { stubFolder } from "../native/native-options.js";
import { prescanOf } from "../source/crate-items.js";
import { stripInto, unstrippedFile, wantedStrip } from "./apple.js";
import { checkCLibrary, NO_LINK, withCLibraryCheck } from "./c-library.js";
import { cLibraryFailure } from "./c-library-failures.js";
import { driveLink } from "./compiler-runtimes.js";
import { checkDuplicateSymbols } from "./duplicate-symbols.js";
import { interfaceOptions } from "./interface-options.js";
import { type Gathered, gatherLinkInputs, rustRootOf } from "./link-inputs.js";
import { linkRequestsOf } from "./link-requests.js";
import { pdbBeside, pdbOptions } from "./pdb.js";
import { withRelinked } from "./relinked.js";
import { withStartFiles } from "./runtime.js";
import { namesDylib } from "./rust-dylibs.js";
import { linkThinOrWhole } from "./thin/programs.js";

/** Links the unit's program, proc-macro or shared library, and resolves to its path. */
export const linkedFileOf = rule(async (plan: Plan, unit: Unit): Promise<string> => {
  const rustRoot = plan.context.ownsLink ? undefined : await rustRootOf(plan, unit);
  if (!rustRoot) return link(plan, unit, outputOf(plan, unit), homesOf(plan, unit));
  await compiledOf(plan, rustRoot);
  await checkCLibrary(plan, unit, outputOf(plan, unit), NO_LINK);
  return outputOf(plan, unit);
});

function outputOf(plan: Plan, unit: Unit): string {
  const { layout } = plan.context;
  if (hasType(unit, "proc-macro")) return layout.macroLibrary(unit);
  return hasType(unit, "bin") ? linkedProgramFile(plan.context, unit) : sharedLibraryFile(plan, unit);
}

export function homesOf(plan: Plan, unit: Unit): Homes {
  const { layout } = plan.context;
  const final = hasType(unit, "proc-macro") ? undefined : layout.finalFolder(unit);
  if (hasType(unit, "bin")) return { linked: final ? undefined : layout.compiledFolder(unit), final };
  return { linked: path.dirname(outputOf(plan, unit)), final };
}

/** For a link that rustc runs, this maps the names that rustc gives its files to the places where they belong. */
export function rustcLinkedFiles(plan: Plan, unit: Unit): Record<string, string> {
  const output = outputOf(plan, unit);
  if (hasType(unit, "bin") || hasType(unit, "proc-macro")) return { [path.basename(output)]: output };
  if (!hasType(unit, "cdylib") && !hasType(unit, "dylib")) return {};
  const rules = rulesFor(unit.platform.triple);
  const importLibrary = importLibraryOf(unit, output);
  return {
    [fileName(rules.sharedLibrary, crateName(unit))]: output,
    ...(importLibrary && rules.importLibrary && { [fileName(rules.importLibrary, crateName(unit))]: importLibrary }),
  };
}

/** Builds the workspace's shared libraries that are loaded with a unit, directly or through others. */
export async function loadedLibraries(plan: Plan, root: Unit): Promise<{ unit: Unit; file: string }[]> {
  const links = await linksFrom(plan, [root]);
  const members = await gather(links, (from) => linkSetOf(plan, from));
  const dylibs = await gather(links, (from) => linkedDylibs(plan, from));
  const shared = unique([...unitsIn(members, "cdylib"), ...dylibs]).filter((unit) => unit !== root);
  return Promise.all(shared.map(async (unit) => ({ unit, file: await linkedFileOf(plan, unit) })));
}

/** Gives the `dylib` crates that rustc chose to link dynamically. */
async function linkedDylibs(plan: Plan, root: Unit): Promise<Unit[]> {
  const dylibs = unitsIn(await linkSetOf(plan, root), "rlib").filter((unit) => hasType(unit, "dylib"));
  const rustRoot = dylibs.length > 0 && !isDoctest(root) ? await rustRootOf(plan, root) : undefined;
  const words = rustRoot && (await compiledOf(plan, rustRoot)).linkLine;
  return dylibs.filter((dylib) => words?.some((word) => namesDylib(plan, word, dylib)));
}

export async function runningFilesRule(plan: Plan, unit: Unit): Promise<[string, ...string[]]> {
  const [own, loaded] = await Promise.all([linkedFileOf(plan, unit), loadedLibraries(plan, unit)]);
  const prebuilt = [{ unit }, ...loaded]
    .flatMap((one) => plan.state.foundLibraries.get(one.unit) ?? [])
    .filter(({ shared, system }) => shared && !system);
  return [own, ...unique([...loaded, ...prebuilt].map(({ file }) => file))];
}

/**
 * An ELF program is also linked against the libraries that it loads through others. They may call back into it, and the
 * linker exports only what it sees a library ask for.
 */
export async function sharedLibrariesFor(plan: Plan, { unit, sharedUnits }: Gathered): Promise<BuiltSharedLibrary[]> {
  const seesAll = hasType(unit, "bin") && plan.context.tools(unit.platform).style === "elf";
  const loaded = seesAll ? await loadedLibraries(plan, unit) : [];
  const all = unique([...sharedUnits, ...loaded.map((library) => library.unit)]);
  return Promise.all(
    all.map(async (library) => ({
      ...(await builtSharedLibrary(plan, library, unit)),
      indirect: !sharedUnits.includes(library),
    })),
  );
}

async function builtSharedLibrary(plan: Plan, unit: Unit, user: Unit): Promise<BuiltSharedLibrary> {
  const { context } = plan;
  const library = { file: sharedLibraryFile(plan, unit), finalFolder: context.layout.finalFolder(unit) };
  if (!(await waitsFor(plan, unit, user))) {
    await linkedFileOf(plan, unit);
    return { ...library, linkAgainst: importLibraryOf(unit, library.file) };
  }
  void linkedFileOf(withoutWaiting(plan), unit);
  if (context.tools(unit.platform).style !== "elf") {
    throw new RabiError(`the shared libraries \`${unit.package.name}\` and \`${user.package.name}\` need each other`, {
      position: user.package.position,
      hint: `only ELF allows such a cycle, and ${unit.platform.triple} does not; make one of them a \`lib\``,
    });
  }
  const stub = context.layout.work(unit, "stub", path.basename(library.file));
  await plan.run(user, await stubLibraryAction(context, unit.platform, stub));
  return { ...library, linkAgainst: stub };
}

export async function link(plan: Plan, unit: Unit, output: string, homes: Homes): Promise<string> {
  const { context } = plan;
  const { layout } = context;
  // Asking the tools about themselves can go on during the compile.
  const tools = context.tools(unit.platform);
  void plan.engine.track(tools.linker());
  if (!unit.package.strictLink) void plan.engine.track(tools.plainLinker());
  const rustRoot = await rustRootOf(plan, unit);
  const words = rustRoot && (await compiledOf(plan, rustRoot)).linkLine;
  const known = new Set(words?.map((word) => path.basename(word)));
  const isCdylib = hasType(unit, "cdylib");
  const isKnown = (crate: Unit): boolean => known.has(path.basename(layout.rlib(crate)));
  const dylibs = await linkedDylibs(plan, unit);
  const inputs = await gatherLinkInputs(plan, unit, isCdylib ? "cdylib" : "program", isKnown, dylibs);
  await checkDuplicateSymbols(plan, inputs.members);
  const placed = words?.map((word) => {
    const dylib = dylibs.find((one) => namesDylib(plan, word, one));
    return dylib ? sharedLibraryFile(plan, dylib) : word;
  });
  const unstripped = unstrippedFile(plan, unit, output);
  const { line, rustExports } = await startOfLine(
    plan,
    inputs,
    rustRoot,
    placed,
    unstripped ? "none" : wantedStrip(unit),
  );
  const shared = await sharedLibrariesFor(plan, { ...inputs, sharedUnits: [...inputs.sharedUnits, ...dylibs] });
  const assembled = await assembleLink(context, { ...inputs, shared }, line, homes);
  const driven = await driveLink(plan, { ...inputs.driving, rustcsLld: rustcsLld(words ?? []) }, assembled);
  const archives = [
    ...[...inputs.archives, ...assembled.found.filter(({ shared }) => !shared)].map(({ file }) => file),
    ...unitsIn(inputs.members, "rlib").map((crate) => layout.rlib(crate)),
  ];
  const own = await interfaceOptions(plan, inputs, { output, rustExports, archives, args: driven.args });
  const pdb = pdbOptions(plan, unit, output, driven.args);
  const whole = withRelinked(plan, { ...assembled, args: withoutExports(driven.args, own?.withheld ?? new Set()) });
  const environment = await linkEnvironment(plan, unit);
  // A program that another action reads needs its digest anyway.
  const isRead = unit.forHost || unit.settings.steps.length > 0 || unstripped !== undefined;
  const isQuickToRedo = hasType(unit, "bin") && unit.profile.optLevel === "0" && !runsLto(unit) && !isRead;
  const program = { link: whole, linker: driven.linker, moreArgs: own?.args ?? [] };
  const text = await linkThinOrWhole(plan, inputs, program, (chosen) => {
    const request: LinkRequest = {
      unit,
      linker: chosen.linker,
      link: chosen.link,
      output: unstripped ?? output,
      args: [...(own?.args ?? []), ...(pdb ?? [])],
      files: own?.files ?? {},
      byProducts: [...(own?.byProducts ?? []), ...(pdb ? [pdbBeside(output)] : [])],
      ...environment,
      chosen: [...unit.settings.linkArgs, ...rustflagsOf(unit)],
      explain: async (text) =>
        (await cLibraryFailure(plan, unit, assembled, text)) ??
        linkFailure(plan, inputs.members, assembled, own?.inUsersTerms(text) ?? text),
    };
    linkRequestsOf(plan.graph).set(unit, request);
    return { ...withCLibraryCheck(plan, request, linkAction(context, request)), isQuickToRedo };
  });
  refuseMissingStart(inputs, text);
  if (text) context.host.emit({ type: "tool-output", text, failed: false });
  if (unstripped) await stripInto(plan, unit, unstripped, output);
  plan.state.foundLibraries.set(unit, assembled.found);
  return output;
}

/** Linkers only warn of a missing entry point. That is no error on bare metal, where a vector table may start the program. */
function refuseMissingStart({ unit, runtime }: Gathered, warnings: string): void {
  const needsStart = runtime === "none" && !isBare(unit.platform) && hasType(unit, "bin");
  if (!needsStart || !warnings.includes("cannot find entry symbol")) return;
  throw new RabiError(`\`${unit.package.name}\` has \`runtime = "none"\`, but no \`_start\``, {
    position: unit.package.position,
    hint: 'define `_start` with `#[unsafe(no_mangle)]`, or keep `main` and choose `runtime = "libc"`',
  });
}

/** Under cargo the linker is rustc's child, so it has the environment variables of the compile. */
async function linkEnvironment(plan: Plan, unit: Unit): Promise<Pick<LinkRequest, "env" | "unkeyedEnv">> {
  const { context } = plan;
  if (unit.target.root === undefined)
    return { env: packageVariables(context, unit.package), unkeyedEnv: toolchainVariables(context) };
  const { env, unkeyedEnv } = await invocationOf(plan, unit);
  return { env, unkeyedEnv };
}

/** Gives rustc's line or a C program's. rustc's list of a shared library's exports is left off, since rabi writes its own. */
async function startOfLine(
  plan: Plan,
  { unit, runtime }: Gathered,
  rustRoot: Unit | undefined,
  words: string[] | undefined,
  strip: Unit["profile"]["strip"],
): Promise<{ line: LineItem[]; rustExports: string | undefined }> {
  const { layout, workspace } = plan.context;
  const { style } = plan.context.tools(unit.platform);
  const ownStart = runtime === "none" && !style.startsWith("elf") && (await prescanOf(plan, unit)).hasWord("_start");
  const shared = hasType(unit, "cdylib");
  const profile = { ...unit.profile, strip };
  const shape = {
    style,
    shared,
    runtime,
    profile,
    isStatic: hasStaticRuntime(unit.platform),
    entry: ownStart ? "_start" : undefined,
  };
  const line = words ? rustLine(await withStartFiles(plan, unit, words), shape) : cLine(shape);
  const items = parseLinkLine(line, workspace.root, style);
  const hasOwnList = shared || (hasType(unit, "dylib") && style === "elf");
  const list = items.find(
    (item) => hasOwnList && rustRoot && item.kind === "exports" && isInside(item.file, layout.work(rustRoot)),
  );
  // The stubs are gone after a restore. For MSVC, and for a whole archive on macOS, rustc names the very file.
  const stubs = stubFolder(plan, unit);
  const namesStub = (item: LineItem | undefined): boolean => item?.words.some((word) => word.includes(stubs)) ?? false;
  const isForStub = (item: LineItem, at: number): boolean =>
    namesStub(item) || (item.words.join().endsWith("-force_load") && namesStub(items[at + 1]));
  // rustc passes this option to check its own list. A user's version script may name what this build lacks.
  const check = list && items.find(({ words }) => words[0]?.endsWith("--no-undefined-version"));
  return {
    line: items.filter((item, at) => item !== list && item !== check && !isForStub(item, at)),
    rustExports: list?.kind === "exports" ? list.file : undefined,
  };
}
