import type { StaticNeeds } from "./static-needs.js";

/** An installed library, as its pkg-config and CMake files tell of it. Paths are absolute. */
export interface Library {
  name: string;
  version: string;
  description: string;
  homepage: string;
  pointerSize: number;
  /** Where the library's files lie. */
  folder: string;
  /** The folders that a user's compiler must search. A library without headers has none. */
  includeFolders: string[];
  /** The macros that its headers must be read with. */
  defines: ReadonlyMap<string, string>;
  /** The fields that only the `.pc` file has. */
  pkgConfig: { name: string; version: string; requires: string; requiresPrivate: string };
  shared: { file: string; soname: string | undefined; importLibrary: string | undefined } | undefined;
  static: ({ file: string } & Pick<StaticNeeds, "folders" | "flags">) | undefined;
}
