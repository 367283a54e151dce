import path from "node:path";
import type { Unit } from "../resolve/unit.js";

const IN_OUT_DIR = /[\\/]build[\\/][^\\/]+-[0-9a-f]{16}[\\/]out([\\/]|$)/;

export function isInOutDir(folder: string): boolean {
  return IN_OUT_DIR.test(folder);
}

/** As under cargo, a library that a build script made is found before one of the same name that lies elsewhere. */
export function outDirsFirst(folders: readonly string[]): string[] {
  return [...folders.filter(isInOutDir), ...folders.filter((folder) => !isInOutDir(folder))];
}

/** cargo takes the folders of a crate's dependencies in the order of their packages' names, whatever the crate calls them. */
export function inCargosOrder<Edge extends { unit: Unit }>(edges: readonly Edge[]): Edge[] {
  return edges.toSorted(({ unit: { package: a } }, { unit: { package: b } }) => {
    if (a.name !== b.name) return a.name < b.name ? -1 : 1;
    return a.version.localeCompare(b.version, "en", { numeric: true });
  });
}

/** The folders in which `-L` among rustc's flags has native libraries searched. */
export function flaggedFolders(rustflags: readonly string[], cwd: string): string[] {
  return rustflags.flatMap((flag, at) => {
    const value = rustflags[at - 1] === "-L" ? flag : flag.match(/^-L(.+)$/s)?.[1];
    if (value === undefined || /^(dependency|crate)=/.test(value)) return [];
    return [path.resolve(cwd, value.replace(/^(native|framework|all)=/, ""))];
  });
}
