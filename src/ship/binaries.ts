// Installs programs and shared libraries. One that loads a library of the workspace is linked once more, so that it
// looks in the prefix and not in the build.

import { readFileSync } from "node:fs";
import path from "node:path";
import { reachable, unique } from "../base/collections.js";
import { RabiError } from "../base/diagnostic.js";
import { isInside, relativePath } from "../base/paths.js";
import { installNameIn } from "../binary/macho.js";
import { hasType } from "../compile/crate.js";
import type { FoundLibrary } from "../link/find-library.js";
import { privateFolders, shunsAbsolutePaths } from "../link/run-paths.js";
import type { Plan } from "../plan/core/plan.js";
import { sharedLibraryLinks, sharedLibraryNames } from "../plan/core/shared-libraries.js";
import { link, linkedFileOf, loadedLibraries } from "../plan/link/products.js";
import type { Unit } from "../resolve/unit.js";
import { rulesFor } from "../toolchain/platform-rules.js";
import type { Prefix } from "./prefix.js";
import type { Shipment } from "./write-files.js";

export async function programShipments(plan: Plan, prefix: Prefix, unit: Unit): Promise<Shipment[]> {
  const file = path.join(prefix.bin, path.basename(plan.context.layout.finalProgram(unit)));
  const { from, carried } = await linkFor(plan, prefix, unit, file);
  return [{ path: file, from, kind: "program", crate: unit.package.name }, ...carried];
}

/** A system without run paths finds a library beside the program. */
export function sharedLibraryFolder(prefix: Prefix, unit: Unit): string {
  const folder = libraryFolder(prefix, unit);
  return rulesFor(unit.platform.triple).loaderPath === "PATH" && folder === prefix.lib ? prefix.bin : folder;
}

/** A plug-in may have a folder of its own. */
export function libraryFolder(prefix: Prefix, unit: Unit): string {
  return path.join(prefix.lib, unit.package.capi?.library.subdirectory ?? "");
}

export async function sharedLibraryShipments(plan: Plan, prefix: Prefix, unit: Unit): Promise<Shipment[]> {
  const { loaded, full } = sharedLibraryNames(unit);
  const named = (name: string): Omit<Shipment, "from"> => ({
    path: path.join(sharedLibraryFolder(prefix, unit), name),
    kind: "shared-library",
    crate: unit.package.name,
  });
  const { from, carried } = await linkFor(plan, prefix, unit, named(loaded).path);

  return [
    { ...named(full), from },
    ...sharedLibraryLinks(unit).map(({ name, linkTo }) => ({ ...named(name), linkTo })),
    ...carried,
  ];
}

async function linkFor(
  plan: Plan,
  prefix: Prefix,
  unit: Unit,
  destination: string,
): Promise<{ from: string; carried: Shipment[] }> {
  const { origin } = rulesFor(unit.platform.triple);
  if (origin !== undefined && !plan.context.ownsLink) {
    throw new RabiError("installing needs rabi to run the link, and here rustc runs it", {
      hint: "build on Linux or macOS, and leave `RABI_RUSTC_LINKS` unset",
    });
  }
  const [built, loaded] = await Promise.all([linkedFileOf(plan, unit), loadedLibraries(plan, unit)]);
  const found = plan.state.foundLibraries.get(unit) ?? [];
  const along = found.filter((library) => isCarried(plan, library));
  const carried = along.flatMap(({ file }) => carriedShipments(plan, prefix, unit, file));
  const namesTheBuild = isInside((await builtInstallName(plan, unit)) ?? "", plan.context.layout.target);
  // A prebuilt library that lies in the prefix already moves with it.
  const moves = (folder: string): boolean =>
    (prefix.isRelocatable || shunsAbsolutePaths(unit)) && isInside(folder, prefix.root);
  const needsLink = loaded.length + along.length > 0 || namesTheBuild || privateFolders(found).some(moves);
  if (origin === undefined || !needsLink) return { from: built, carried };

  const fromOrigin = (folder: string): string =>
    [origin, relativePath(path.dirname(destination), folder)].filter(Boolean).join("/");
  const own = unique([prefix.lib, ...loaded.map((library) => libraryFolder(prefix, library.unit))]).map(fromOrigin);
  const installed = (needing: readonly FoundLibrary[]): string[] => [
    ...(loaded.length + along.length > 0 ? own : []),
    ...privateFolders(needing.filter((library) => !isCarried(plan, library))).map((folder) =>
      moves(folder) ? fromOrigin(folder) : folder,
    ),
  ];
  const output = plan.context.layout.work(unit, "install", path.basename(destination));
  return { from: await link(plan, unit, output, { linked: undefined, final: undefined, installed }), carried };
}

/** Gives the name that a shared library has given itself, and that its users record: a soname, or an install name. */
export async function recordedName(plan: Plan, unit: Unit): Promise<string | undefined> {
  const { loaded } = sharedLibraryNames(unit);
  const built = await builtInstallName(plan, unit);
  if (built !== undefined) return isInside(built, plan.context.layout.target) ? `@rpath/${loaded}` : built;
  return unit.package.strictLink || unit.settings.soversion !== undefined ? loaded : undefined;
}

/** The name is read from the file, since a build script or a flag may have chosen it. */
async function builtInstallName(plan: Plan, unit: Unit): Promise<string | undefined> {
  const isDylib = hasType(unit, "cdylib") && rulesFor(unit.platform.triple).flavor === "darwin";
  return isDylib ? installNameIn(readFileSync(await linkedFileOf(plan, unit))) : undefined;
}

/** Whether `file` lies in the workspace or the build, neither of which is there once things are installed. */
export function isLeftBehind({ context }: Plan, file: string): boolean {
  return [context.workspace.root, context.layout.target].some((top) => isInside(file, top));
}

/** Whether a prebuilt shared library is installed along. */
export function isCarried(plan: Plan, { file, shared, system }: Omit<FoundLibrary, "request">): boolean {
  return shared && !system && !file.includes(`.framework${path.sep}`) && isLeftBehind(plan, file);
}

/** Ships a prebuilt library under all its names, with those libraries in its folder that it needs in turn. */
export function carriedShipments({ context }: Plan, prefix: Prefix, unit: Unit, library: string): Shipment[] {
  const { files } = context.host;
  const folder = path.dirname(library);
  const siblings = files
    .list(folder)
    .map(({ name }) => path.join(folder, name))
    .filter((file) => /\.(so(\.\d+)*|dylib|dll)$/.test(file) && files.isFile(file));
  const needed = reachable([library], (file) => {
    const bytes = files.read(file);
    const isNamed = (other: string): boolean => bytes?.includes(`\0${path.basename(other)}\0`) ?? false;
    return siblings.filter((other) => files.realPath(other) === files.realPath(file) || isNamed(other));
  });
  return needed.map((file) => {
    const real = files.realPath(file);
    const isLink = real !== file && needed.includes(real);
    return {
      path: path.join(file.endsWith(".dll") ? prefix.bin : prefix.lib, path.basename(file)),
      kind: "shared-library",
      crate: unit.package.name,
      ...(isLink ? { linkTo: path.basename(real) } : { from: file }),
    };
  });
}
