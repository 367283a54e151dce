// Libraries of C as components: bundled or the system's, static or shared.

import path from "node:path";
import { memoize, unique } from "../../base/collections.js";
import { packageVersion } from "../../base/package-root.js";
import { isInside } from "../../base/paths.js";
import { realPathOf } from "../../base/real-paths.js";
import { pkgConfigSettings } from "../../link/pkg-config.js";
import { SUPPORT_ARCHIVE } from "../../link/runtime-support.js";
import type { Plan } from "../../plan/core/plan.js";
import type { Platform } from "../../resolve/unit.js";
import { rustlibOf } from "../../toolchain/find-rust.js";
import { bundledVersion, isBundledFile } from "./bundled-version.js";
import { licensed, type SbomComponent, type Version, versionAndProperties } from "./cyclonedx.js";
import { libraryStem } from "./library-names.js";
import { moduleDescribing } from "./pkg-config-module.js";
import type { ReachedLibrary } from "./reach.js";
import { packagesOwning, type SystemPackage } from "./system-packages.js";

type Source = "bundled" | "system" | "rust toolchain" | "zig" | "rabi";

/** Gives a component for each library. Several may get the same `bom-ref`, and the bill then merges them. */
export async function libraryComponents(
  plan: Plan,
  platform: Platform,
  libraries: readonly ReachedLibrary[],
): Promise<Map<ReachedLibrary, SbomComponent>> {
  const cLibrary = await plan.context.tools(platform).cLibrary();
  const sourceOf = memoize((file: string) => sourceOfFile(plan, file, cLibrary?.zig && cLibrary.sysroot));
  const system = libraries.filter(({ file }) => path.isAbsolute(file) && sourceOf(file) !== "bundled");
  const packages = await packagesOwning(plan.context.host, unique(system.map(({ file }) => file)));
  const byFile = new Map<string, SbomComponent>();
  const components = new Map<ReachedLibrary, SbomComponent>();
  // What a crate asks for comes first, since more is known of it.
  for (const library of libraries.toSorted((a, b) => Number(!a.asker) - Number(!b.asker))) {
    const key = path.isAbsolute(library.file) ? realPathOf(library.file) : library.file;
    const component =
      byFile.get(key) ??
      (await componentOf(plan, platform, library, sourceOf(library.file), packages.get(library.file)));
    byFile.set(key, component);
    components.set(library, component);
  }
  return components;
}

/** This follows symbolic links, since a sysroot in the target folder is made of links to the system's. */
function sourceOfFile(plan: Plan, file: string, zigSysroot: string | undefined): Source {
  if (!path.isAbsolute(file)) return "system";
  if (path.basename(file) === SUPPORT_ARCHIVE) return "rabi";
  const liesIn = (folder: string): boolean => isInside(realPathOf(file), realPathOf(folder));
  if (zigSysroot && liesIn(zigSysroot)) return "zig";
  if (liesIn(rustlibOf(plan.context.rust.sysroot))) return "rust toolchain";
  return isBundledFile(plan, file) ? "bundled" : "system";
}

async function componentOf(
  plan: Plan,
  platform: Platform,
  library: ReachedLibrary,
  source: Source,
  owner: SystemPackage | undefined,
): Promise<SbomComponent> {
  const { file, shared, asker, soname } = library;
  const module = path.isAbsolute(file) ? moduleDescribing(file, await pkgConfigFolders(plan, platform)) : undefined;
  const known = async (): Promise<Version | undefined> => {
    if (module) return { version: module.version, evidence: `the pkg-config module ${module.name}` };
    if (owner) return { version: owner.upstreamVersion, evidence: `the package ${owner.name} ${owner.version}` };
    if (source === "zig" && shared && platform.glibc) return { version: platform.glibc, evidence: "the target's name" };
    if (source === "rabi") return { version: packageVersion(), evidence: "rabi --version" };
    return source === "bundled" ? bundledVersion(plan, library) : undefined;
  };
  const version = await known();
  const name = module?.name ?? nameOf(library, source, owner);
  const linkage = shared ? "shared" : "static";
  const within = source === "bundled" && asker ? ` in ${asker.package.name}@${asker.package.version}` : "";
  return {
    type: "library",
    "bom-ref": `${linkage}:${name}${version ? `@${version.version}` : ""} (${source}${within})`,
    name,
    ...versionAndProperties(version, {
      kind: "native library",
      origin: source,
      linkage,
      file: file.endsWith(".rlib") ? undefined : (soname ?? path.basename(file)),
      "asked-for-by": asker?.package.name,
    }),
    ...licensed(module?.license),
    ...(owner && { purl: owner.purl }),
  };
}

/** Start files such as `crt1.o` go by their package, so that they make one component. */
function nameOf({ file, asker, soname }: ReachedLibrary, source: Source, owner: SystemPackage | undefined): string {
  if (file.endsWith(".rlib")) return `C of ${asker?.package.name}`;
  if (file.endsWith(".o") && source !== "bundled")
    return owner?.name ?? (/crt/.test(path.basename(file)) ? "start files" : path.basename(file));
  const stem = libraryStem(soname ?? file);
  return source === "bundled" ? stem.replace(/^lib(?=.)/, "") : stem;
}

async function pkgConfigFolders({ context }: Plan, platform: Platform): Promise<string[]> {
  const settings = await pkgConfigSettings(context, platform);
  return [settings.PKG_CONFIG_PATH, settings.PKG_CONFIG_LIBDIR]
    .flatMap((list) => list?.split(path.delimiter) ?? [])
    .filter(Boolean)
    .map((folder) => path.resolve(context.host.cwd, folder));
}
