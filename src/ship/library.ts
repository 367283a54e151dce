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
  /** What a user's compiler must search; none for a library without headers. */
  includeFolders: string[];
  /** The macros that its headers must be read with. */
  defines: ReadonlyMap<string, string>;
  /** Of the `.pc` file. */
  pkgConfig: { name: string; version: string; requires: string; requiresPrivate: string };
  shared: { file: string; soname: string | undefined; importLibrary: string | undefined } | undefined;
  static: ({ file: string } & Pick<StaticNeeds, "folders" | "flags">) | undefined;
}
