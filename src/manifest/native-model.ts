import type { Position } from "../base/diagnostic.js";
import type { LibraryKind, Located } from "./model.js";

export const BUILD_SYSTEMS = ["cmake", "meson", "configure"] as const;
export type BuildSystem = (typeof BUILD_SYSTEMS)[number];

/** A library's own build. A platform's table adds to the common one, and so need not repeat the path. */
export interface ForeignBuild {
  system: BuildSystem;
  path?: Located<string>;
  /** `options` and `args` as arguments of the command that sets the build up, each with the system that it is for. */
  args: { system: BuildSystem; text: string }[];
  position: Position;
}

export interface NativeLibrary {
  /** The library's name on this platform, where it is not the table's. */
  name: string | undefined;
  search: string[];
  pkgConfig: string | undefined;
  kind: LibraryKind | undefined;
  /** As written after `#include`. */
  headers: Located<string>[];
  include: string[];
  /** The macros with which its headers are read. */
  defines: Record<string, string>;
  build?: ForeignBuild | undefined;
  /** The folder of the manifest that declares it. */
  folder: string;
  position: Position;
}
