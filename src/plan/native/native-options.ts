import path from "node:path";
import { unique } from "../../base/collections.js";
import { isInside } from "../../base/paths.js";
import { hasType, isLocal } from "../../compile/crate.js";
import { findLibrary } from "../../link/find-library.js";
import { requestFromFlag } from "../../link/library-request.js";
import { generatesCode } from "../../resolve/mode.js";
import type { Unit } from "../../resolve/unit.js";
import { emptyArchive } from "../../toolchain/empty-archive.js";
import { fileName, rulesFor } from "../../toolchain/platform-rules.js";
import type { Plan } from "../core/plan.js";
import { searchFoldersOf } from "../source/scripts.js";
import { linkAttributesOf, scriptLibrariesOf } from "./libraries.js";

/** What rustc is told of native libraries. */
export interface NativeOptions {
  args: string[];
  files: Record<string, string>;
  /** Where the prebuilt archives lie that rustc may copy into the rlib. */
  archiveFolders: string[];
}

export function stubFolder(plan: Plan, unit: Unit): string {
  return plan.context.layout.work(unit, "stubs");
}

/**
 * rustc copies a static library into the rlib, so that a change to it would cost a compile. A local crate is
 * therefore shown an empty one, and the real one goes to the link. A downloaded crate is built as cargo builds it.
 */
export async function nativeOptions(plan: Plan, unit: Unit): Promise<NativeOptions> {
  const { context } = plan;
  if (!generatesCode(unit) || plan.generated.has(unit)) return { args: [], files: {}, archiveFolders: [] };
  const folders = await searchFoldersOf(plan, unit);
  const files: Record<string, string> = {};
  const flags = isLocal(unit.package) ? [] : await scriptLibrariesOf(plan, unit);
  const added: string[] = [];
  for (const request of flags.map(requestFromFlag).filter(({ kind }) => kind === "static")) {
    const { found } = await findLibrary(context, request, { platform: unit.platform, folders });
    added.push(...found.map(({ file }) => path.dirname(file)).filter((folder) => !folders.includes(folder)));
  }
  if (isLocal(unit.package) && (hasType(unit, "lib") || hasType(unit, "staticlib"))) {
    for (const { request } of (await linkAttributesOf(plan, unit)).filter(({ request }) => request.kind === "static")) {
      const name = request.verbatim
        ? request.name
        : fileName(rulesFor(unit.platform.triple).staticLibrary, request.name);
      const stub = path.join(stubFolder(plan, unit), name);
      if (isInside(stub, stubFolder(plan, unit))) files[stub] = emptyArchive(unit.platform.triple);
    }
  }
  const stubs = Object.keys(files).length > 0 ? [stubFolder(plan, unit)] : [];
  return {
    args: [
      ...flags.flatMap((flag) => ["-l", flag]),
      ...[...stubs, ...unique(added)].flatMap((folder) => ["-L", `native=${folder}`]),
    ],
    files,
    archiveFolders: hasType(unit, "lib") ? [...folders, ...added] : [],
  };
}
