import { unique } from "../../base/collections.js";
import { RabiError } from "../../base/diagnostic.js";
import { readArchive } from "../../binary/archive.js";
import { unmangledRustSymbols } from "../../binary/symbols.js";
import { outputName } from "../../compile/output-name.js";
import { rawStaticLibrary } from "../../compile/rustc/action.js";
import { archiveAction } from "../../link/archive-action.js";
import { missingLibraryError } from "../../link/errors/missing-library.js";
import { type FoundLibrary, findLibrary } from "../../link/find-library.js";
import type { AskedLibrary, LinkedArchive, LinkInputs } from "../../link/link-inputs.js";
import type { Unit } from "../../resolve/unit.js";
import { fileName, rulesFor } from "../../toolchain/platform-rules.js";
import type { Plan } from "../core/plan.js";
import type { ChosenExports } from "../core/plan-state.js";
import { gather, rule } from "../core/rule.js";
import { compiledOf } from "../core/upper-rules.js";
import { glueOf } from "../extern-rust/glue.js";
import { onlyLibraries } from "../link-set/link-arguments.js";
import { linkFailure } from "../link-set/link-failures.js";
import { isSeparatelyLinked, unitsIn } from "../link-set/members.js";
import { objectsOf } from "../native/c.js";
import type { CompiledWith } from "./compiler-runtimes.js";
import { checkDuplicateSymbols } from "./duplicate-symbols.js";
import { elfArchiveAction } from "./elf-archive.js";
import { exportsOf } from "./exports.js";
import { type Gathered, gatherLinkInputs, rustRootOf } from "./link-inputs.js";
import { unreferencedObjects } from "./unreferenced-objects.js";

/** A finished `.a`, and what a program that uses it must link in addition. */
export interface StaticLibrary extends Pick<LinkInputs, "libraries" | "folders" | "arguments" | "runtimeLibraries"> {
  file: string;
  /** The unmangled Rust symbols that it exports. */
  exports: string[];
  /** This is undefined for a library that hides nothing. */
  chosen: ChosenExports | undefined;
  sharedUnits: Unit[];
  compiled: CompiledWith;
}

export const staticLibraryOf = rule(async (plan: Plan, unit: Unit): Promise<StaticLibrary> => {
  const { context } = plan;
  const { layout } = context;
  const file = layout.work(unit, "lib", fileName(rulesFor(unit.platform.triple).staticLibrary, outputName(unit)));
  const rustRoot = await rustRootOf(plan, unit);
  const nativeLibraries = rustRoot ? (await compiledOf(plan, rustRoot)).nativeLibraries : [];
  const raw = rustRoot && rawStaticLibrary(context, rustRoot);
  const objects = raw ? readArchive(context.host.files, raw) : [];
  const isFrom = (crate: Unit, name: string): boolean => name.startsWith(`${layout.stem(crate)}.`);
  const inputs = await gatherLinkInputs(plan, unit, "staticlib", (crate) =>
    objects.some(({ name }) => isFrom(crate, name)),
  );
  await checkDuplicateSymbols(plan, inputs.members);
  const { bundled, left } = await sortLibraries(plan, inputs);
  const archives: LinkedArchive[] = [
    ...inputs.archives,
    ...bundled.map((found) => ({ file: found.file, whole: found.request.wholeArchive })),
  ];

  // The `own` members of rustc's archive come from the workspace and its dependencies. The rest is the standard library.
  const glue = await glueOf(plan, unit);
  const crates = [...inputs.members.map((member) => member.unit), ...(glue ? [glue.unit] : [])];
  const own = objects.filter(({ name }) => crates.some((crate) => isFrom(crate, name)));
  const unmangled = unique([...unmangledRustSymbols(own), ...inputs.addedExports]);
  const rlibs = unitsIn(inputs.members, "rlib").map((crate) => layout.rlib(crate));
  const chosen = await exportsOf(plan, inputs.members, unmangled, [...archives.map(({ file }) => file), ...rlibs]);
  const exportsAll = unit.settings.export.length === 0 || chosen.names.length === chosen.defined.length;
  const hidesNothing = !raw && exportsAll && bundled.length === 0 && !inputs.members.some(isSeparatelyLinked);
  const isElf = rulesFor(unit.platform.triple).flavor === "elf";
  const loose = hidesNothing ? await gather(inputs.members, (member) => objectsOf(plan, member.unit)) : [];
  const code = {
    members: inputs.members,
    objects: loose,
    archives: archives.map((archive) => archive.file),
    optional: isElf ? loose : [],
    foreign: async () => [],
  };
  const wouldLose = (await unreferencedObjects(plan, code)).length > 0;
  if (hidesNothing && !wouldLose) {
    // A program can then take just the objects that it needs.
    const files = loose.map(({ object }) => object);
    await plan.run(unit, archiveAction(context, unit.platform, file, files));
  } else if (!isElf) {
    // No linker for these formats can make one object of many, so the archives are only merged.
    const parts = [
      ...(raw ? [raw] : []),
      ...archives.map((archive) => archive.file),
      ...(inputs.support ? [inputs.support] : []),
    ];
    await plan.run(unit, archiveAction(context, unit.platform, file, parts));
  } else {
    const rust = raw ? { file: raw, members: objects, own } : undefined;
    const all = [...inputs.objects.map((object) => ({ file: object, whole: false })), ...archives];
    const explain = (output: string): Promise<Error> =>
      linkFailure(plan, inputs.members, { missing: [], found: bundled }, output);
    await plan.run(
      unit,
      await elfArchiveAction(plan, {
        unit,
        output: file,
        inputs,
        rust,
        archives: all,
        exports: chosen.names,
        hidesNothing,
        explain,
      }),
    );
  }
  const isAsked = (flag: string): boolean =>
    inputs.libraries.some(({ request }) => flag === `-l${request.replaces ?? request.name}`);
  return {
    file,
    exports: chosen.names.filter((symbol) => unmangled.includes(symbol)),
    chosen: hidesNothing ? undefined : chosen,
    sharedUnits: inputs.sharedUnits,
    compiled: inputs.driving.compiled,
    libraries: left,
    folders: inputs.folders,
    arguments: onlyLibraries(inputs.arguments),
    runtimeLibraries: unique([...inputs.runtimeLibraries, ...nativeLibraries.filter((flag) => !isAsked(flag))]),
  };
});

/** Static libraries go into the `.a`, as under cargo. The others are left to the program that uses it. */
async function sortLibraries(
  { context }: Plan,
  inputs: Gathered,
): Promise<{ bundled: FoundLibrary[]; left: AskedLibrary[] }> {
  const bundled = new Map<string, FoundLibrary>();
  const left: AskedLibrary[] = [];
  for (const asked of inputs.libraries.filter(({ crate }) => !crate)) {
    const { request } = asked;
    if (!request.bundle) {
      left.push(asked);
      continue;
    }
    const search = await findLibrary(context, request, {
      platform: inputs.unit.platform,
      folders: asked.folders,
      laterFolders: inputs.folders,
    });
    const wantsStatic = (search.table?.kind ?? request.kind) === "static";
    if (search.isRefused || (wantsStatic && search.found.length === 0))
      throw new RabiError([missingLibraryError(context, inputs.unit, { request, search, asked })]);
    const taken = search.found.filter(
      ({ shared, system, request: found }) => !shared && (wantsStatic || found.kind === "static" || !system),
    );
    for (const found of taken) bundled.set(found.file, found);
    if (taken.length === 0 || taken.length < search.found.length || search.flags.length > 0) left.push(asked);
  }
  return { bundled: [...bundled.values()], left };
}
