// The version of C that comes with a crate. The crate's own version says nothing of it.

import path from "node:path";
import { prefixesOf } from "../../abi/find/library-origin.js";
import { unique } from "../../base/collections.js";
import { textOrNothing } from "../../base/files/text-or-nothing.js";
import { filesBelow } from "../../base/files/walk.js";
import { isInside } from "../../base/paths.js";
import { realPathOf } from "../../base/real-paths.js";
import { readArchive } from "../../binary/archive.js";
import type { Package } from "../../manifest/model.js";
import type { Plan } from "../../plan/core/plan.js";
import { scriptOf } from "../../plan/source/scripts.js";
import { type NativeFile, scriptCompilesOf } from "../inventory.js";
import type { Version } from "./cyclonedx.js";
import { projectNames } from "./library-names.js";

/** Tells whether a file is the project's, a dependency's or the build's, and not the system's. */
export function isBundledFile({ context: { workspace, layout } }: Plan, file: string): boolean {
  const folders = [workspace.root, layout.target, ...[...workspace.packages.values()].map(({ folder }) => folder)];
  const real = realPathOf(file);
  return folders.some((folder) => isInside(real, realPathOf(folder)));
}

/** Looks first in the headers that the library was compiled with, then in its build script's output, then at a crate's `+1.2.3`. */
export async function bundledVersion(plan: Plan, library: NativeFile): Promise<Version | undefined> {
  const { host, workspace, layout } = plan.context;
  const { file, asker } = library;
  const names = projectNames(file);
  const members = new Set(readArchive(host.files, file).map(({ name }) => name));
  const compiles = (await scriptCompilesOf(plan, library)).filter(({ member }) => members.has(member));
  const below = (folders: readonly string[]): string[] =>
    unique(folders)
      .filter((folder) => isBundledFile(plan, folder))
      .flatMap((folder) => filesBelow(host.files, folder, { onePackage: true, except: layout.target }));
  const places =
    compiles.length > 0
      ? [compiles.map(({ source }) => path.dirname(source)), compiles.flatMap(({ includes }) => includes)]
      : [prefixesOf(file).map((prefix) => path.join(prefix, "include")), asker ? [asker.package.folder] : []];
  for (const folders of places) {
    const headers = below(folders).filter((one) => one.endsWith(".h"));
    const found = headers.flatMap(
      (header) => versionInHeader(textOrNothing(header), path.basename(header), names) ?? [],
    );
    // A crate may hold several copies of a library, and nothing then says which one this is.
    if (unique(found.map(({ version }) => version)).length === 1) return found[0];
  }

  const script = asker && (await scriptOf(plan, asker));
  const isOnlyLibrary = script?.directives.libraries.filter((one) => one.startsWith("static")).length === 1;
  const told = script?.directives.metadata.find(
    ([key, value]) => key === "version" && /^\d+\.\d+\S*$/.test(value),
  )?.[1];
  if (told && isOnlyLibrary) return { version: told, evidence: `the build script of ${asker?.package.name}` };
  // The sources may come from a crate that only the build script uses, as `lua-src`.
  const holders = [...workspace.packages.values()].filter(({ folder }) =>
    compiles.some(({ source }) => isInside(source, folder)),
  );
  return [...holders, ...(asker ? [asker.package] : [])]
    .map((owner) => versionInBuildMetadata(owner, names, isOnlyLibrary))
    .find(Boolean);
}

/** Reads `NAME_VERSION "1.2.3"`, or else a set of macros such as `NAME_VERSION_MAJOR` and `NAME_VERSION_MINOR`. */
export function versionInHeader(text: string, header: string, names: readonly string[]): Version | undefined {
  const macros = new Map<string, string>();
  const definitions = /^[ \t]*#[ \t]*define[ \t]+(\w+)[ \t]+(?:"(\d[^"\n]*)"|\(?(\d+)[uU]?\)?)[ \t]*(?:$|\/[*/])/gm;
  for (const [, name = "", quoted, number = ""] of text.matchAll(definitions)) macros.set(name, quoted ?? number);
  for (const prefix of names.map((name) => name.toUpperCase().replace(/\W/g, "_"))) {
    const whole = ["VERSION", "VERSION_STRING", "VERSION_STR"]
      .map((end) => `${prefix}_${end}`)
      .find((name) => /^\d+\.\d+\S*$/.test(macros.get(name) ?? ""));
    if (whole) return { version: macros.get(whole) ?? "", evidence: `${whole} in ${header}` };
    for (const pattern of [`${prefix}_VERSION_*`, `${prefix}_*_VERSION`, `${prefix}_*`]) {
      const part = (...words: string[]): string | undefined =>
        words.map((word) => macros.get(pattern.replace("*", word))).find((value) => /^\d+$/.test(value ?? ""));
      const parts = [part("MAJOR"), part("MINOR"), part("PATCH", "RELEASE", "MICRO", "REVISION", "PATCHLEVEL")];
      if (parts[0] && parts[1])
        return { version: parts.filter(Boolean).join("."), evidence: `${pattern} in ${header}` };
    }
  }
  return undefined;
}

/** Reads the end of a version such as `2.0.16+zstd.1.5.7`. A number with no name counts only for the crate's main library. */
export function versionInBuildMetadata(
  { name, version: whole }: Pick<Package, "name" | "version">,
  names: readonly string[],
  isOnlyLibrary: boolean,
): Version | undefined {
  const [, label, version] = whole.match(/\+(?:([a-z]\w*)[-.])?v?(\d+\.\d+[\w.-]*)$/i) ?? [];
  const isMeant = label
    ? names.includes(label.toLowerCase())
    : isOnlyLibrary || names.includes(name.replace(/-(sys|src)$/, ""));
  return version && isMeant ? { version, evidence: `the version of the crate ${name}, ${whole}` } : undefined;
}
