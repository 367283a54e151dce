import path from "node:path";
import { unique } from "../../base/collections.js";
import { outputName } from "../../compile/output-name.js";
import { installOf } from "../../manifest/crate/install.js";
import type { Unit } from "../../resolve/unit.js";
import { fileName, rulesFor } from "../../toolchain/platform-rules.js";
import type { Plan } from "./plan.js";

export interface SharedLibraryNames {
  /** `libx.so`, by which a link finds it. */
  plain: string;
  /** `libx.so.2`, by which a program finds it. */
  loaded: string;
  /** `libx.so.2.3.4`, which the file itself has. */
  full: string;
}

export function sharedLibraryNames(unit: Unit): SharedLibraryNames {
  const rules = rulesFor(unit.platform.triple);
  const plain = fileName(rules.sharedLibrary, outputName(unit));
  const { versioned, strictLink, version } = unit.package;
  const { release, compatible } = versionParts(unit.settings.libraryVersion ?? version);
  const soversion = unit.settings.soversion ?? (versioned && strictLink ? compatible : "");
  if (rules.flavor !== "elf") return { plain, loaded: plain, full: plain };
  const [loaded, full] =
    soversion === "" ? [plain, plain] : [`${plain}.${soversion}`, `${plain}.${versioned ? release : soversion}`];
  const install = installOf(unit.settings);
  return { plain, loaded: install.soname?.value ?? loaded, full: (install.fileName ?? install.soname)?.value ?? full };
}

/**
 * Gives a version without its suffix, and the part of it that a breaking release changes. That part ends at the first
 * number other than 0.
 */
export function versionParts(version: string): { release: string; compatible: string } {
  const release = version.replace(/[-+].*/, "");
  return { release, compatible: release.match(/^(0\.)*\d+/)?.[0] ?? release };
}

/** The symbolic links by which the library's file is found under its other names. */
export function sharedLibraryLinks(unit: Unit): { name: string; linkTo: string }[] {
  const { plain, loaded, full } = sharedLibraryNames(unit);
  const names = unique([loaded, plain]).filter((name) => name !== full);
  return names.map((name) => ({ name, linkTo: name === loaded ? full : loaded }));
}

export function sharedLibraryFile({ context }: Plan, unit: Unit): string {
  return context.layout.work(unit, "lib", sharedLibraryNames(unit).loaded);
}

/** The file beside a DLL that others link against. */
export function importLibraryOf(unit: Unit, library: string): string | undefined {
  const { importLibrary } = rulesFor(unit.platform.triple);
  return importLibrary && path.join(path.dirname(library), fileName(importLibrary, outputName(unit)));
}
