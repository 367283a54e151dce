import path from "node:path";
import { unique } from "../../base/collections.js";
import { isInside } from "../../base/paths.js";
import { hasType, isLocal } from "../../compile/crate.js";
import { flaggedFolders } from "../../compile/search-order.js";
import { findLibrary } from "../../link/find-library.js";
import { type LibraryRequest, requestFromFlag } from "../../link/library-request.js";
import { generatesCode } from "../../resolve/mode.js";
import { rustflagsOf } from "../../resolve/rustc-arguments.js";
import type { Unit } from "../../resolve/unit.js";
import { emptyArchive } from "../../toolchain/empty-archive.js";
import { fileName, rulesFor } from "../../toolchain/platform-rules.js";
import type { Plan } from "../core/plan.js";
import { gather } from "../core/rule.js";
import { searchFoldersOf } from "../source/scripts.js";
import { librariesOf, linkAttributesOf, scriptLibrariesOf } from "./libraries.js";

/** What rustc is told of native libraries. */
export interface NativeOptions {
  args: string[];
  /** These follow the folders of the user's flags and of build scripts. */
  lateArgs: string[];
  /** The archives that rustc is known to copy. */
  inputs: string[];
  files: Record<string, string>;
  /** Where the prebuilt archives lie that rustc may copy into the rlib. */
  archiveFolders: string[];
}

export function stubFolder(plan: Plan, unit: Unit): string {
  return plan.context.layout.work(unit, "stubs");
}

/**
 * rustc copies a static library into the rlib, so that a change to it costs a compile. Under rabi's rules a crate is
 * therefore shown an empty one, and the real one goes to the link. Any other crate is built as cargo builds it.
 */
export async function nativeOptions(plan: Plan, unit: Unit): Promise<NativeOptions> {
  const { context } = plan;
  const { platform } = unit;
  if (!generatesCode(unit) || plan.generated.has(unit))
    return { args: [], lateArgs: [], inputs: [], files: {}, archiveFolders: [] };
  const asked = isLocal(unit.package) ? await librariesOf(plan, unit) : [];
  const isKeptBack = ({ replaces, name }: LibraryRequest): boolean =>
    asked.some(
      ({ request, isToldToRustc }) => !isToldToRustc && (request.replaces ?? request.name) === (replaces ?? name),
    );
  const flags = (await scriptLibrariesOf(plan, unit)).filter((flag) => !isKeptBack(requestFromFlag(flag)));

  // rustc looks for an archive only in the folders that it is given, where rabi also knows the system's.
  const folders = [
    ...flaggedFolders(rustflagsOf(unit), context.workspace.root),
    ...(await searchFoldersOf(plan, unit)),
  ];
  const packs = hasType(unit, "lib") || hasType(unit, "staticlib");
  const told = isLocal(unit.package)
    ? asked.filter(({ isBundled }) => isBundled).map(({ request }) => request)
    : flags.map(requestFromFlag).filter(({ kind }) => kind === "static");
  const found = await gather(
    told,
    async (request) => (await findLibrary(context, request, { platform, folders })).found,
  );
  const added = unique(found.map(({ file }) => path.dirname(file))).filter((folder) => !folders.includes(folder));

  const files: Record<string, string> = {};
  for (const { request } of isLocal(unit.package) && packs ? await linkAttributesOf(plan, unit) : []) {
    if (request.kind !== "static" || !isKeptBack(request)) continue;
    const name = request.verbatim ? request.name : fileName(rulesFor(platform.triple).staticLibrary, request.name);
    const stub = path.join(stubFolder(plan, unit), name);
    if (isInside(stub, stubFolder(plan, unit))) files[stub] = emptyArchive(platform.triple);
  }
  return {
    args: Object.keys(files).length > 0 ? ["-L", `native=${stubFolder(plan, unit)}`] : [],
    lateArgs: [...flags.flatMap((flag) => ["-l", flag]), ...added.flatMap((folder) => ["-L", `native=${folder}`])],
    files,
    inputs: found.map(({ file }) => file),
    archiveFolders: hasType(unit, "lib") ? [...folders, ...added] : [],
  };
}
