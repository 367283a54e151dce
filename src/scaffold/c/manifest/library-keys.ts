// The keys that say what a library shows to its users in C: its names, version, headers and packages.

import path from "node:path";
import { rustName } from "../../../manifest/names.js";
import { versionParts } from "../../../plan/core/shared-libraries.js";
import type { InstalledFile } from "../model.js";
import type { Library } from "../products.js";
import { exportKeys } from "./export-keys.js";
import { cmakePackageOf, headerPlaces } from "./installed.js";
import { definesForUsers, modulesOf, pkgConfigOf } from "./pkg-config.js";
import type { Project } from "./project.js";
import type { Table } from "./text.js";

interface LibraryCrate {
  name: string;
  isPrincipal: boolean;
  isShared: boolean;
  headers: readonly InstalledFile[];
  projectVersion: string | undefined;
}

export function libraryKeys(
  project: Project,
  library: Library,
  { name, isPrincipal, isShared, headers, projectVersion }: LibraryCrate,
): { keys: Table; install: Table; publicFolders: string[]; publicDefines: Map<string, string> } {
  const { paths, build } = project;
  const pkgConfig = pkgConfigOf(project, library);
  const version = versionOf(pkgConfig?.fields.get("Version")) ?? projectVersion;
  const names = isShared ? sharedNames(project, library, version) : undefined;
  const { folders, headerFolder } = headerPlaces(project, headers);
  const outputName = library.name?.replace(/[^\p{L}\p{N}_.+-]/gu, "_") ?? rustName(name);
  const unlessUsual = (given: string | false | undefined): string | false | undefined =>
    given === outputName ? undefined : given;
  const keys = {
    version,
    "output-name": outputName === rustName(name) ? undefined : outputName,
    description: pkgConfig?.fields.get("Description") || undefined,
    homepage: pkgConfig?.fields.get("URL") || undefined,
    ...names?.keys,
    headers: headers.map(({ file }) => paths.pattern(file)),
    ...(isShared ? exportKeys(project, library) : { export: ["*"] }),
    include: folders.map((folder) => paths.of(folder)),
  };
  const install = {
    ...names?.install,
    "pkg-config": unlessUsual(pkgConfig?.name ?? (build.facts.installed && false)),
    cmake: unlessUsual(cmakePackageOf(project, isPrincipal)),
    "header-folder": headerFolder || undefined,
    requires: modulesOf(pkgConfig, "Requires"),
    "requires-private": modulesOf(pkgConfig, "Requires.private"),
  };
  return { keys, install, publicFolders: folders, publicDefines: definesForUsers(pkgConfig) };
}

/** Gives a version as the three numbers that `version` takes. */
export function versionOf(text: string | undefined): string | undefined {
  const parts = text?.match(/^v?(\d{1,15})(?:\.(\d{1,15}))?(?:\.(\d{1,15}))?/)?.slice(1);
  return parts?.map((part) => Number(part ?? 0)).join(".");
}

/**
 * Gives `soversion` and the keys of `install` for a shared library whose names are not those that rabi would choose.
 */
function sharedNames(
  { survey }: Project,
  library: Library,
  version: string | undefined,
): { keys: Table; install: Table } {
  if (library.kind !== "shared" || !library.file?.includes(".so")) return { keys: {}, install: {} };
  const [plain, file] = [`lib${library.name}.so`, path.basename(library.file)];
  if (!file.startsWith("lib")) survey.note("rabi puts `lib` before the names of these shared libraries", file);
  const { soname = file } = library;
  if (soname === plain)
    return { keys: { soversion: version && "" }, install: { "file-name": file === plain ? undefined : file } };
  const { release, compatible } = versionParts(version ?? "");
  const isUsual = version !== undefined && soname === `${plain}.${compatible}`;
  const usualFile = isUsual ? `${plain}.${release}` : soname;
  return {
    keys: {},
    install: { soname: isUsual ? undefined : soname, "file-name": file === usualFile ? undefined : file },
  };
}
