import type { Position } from "../base/diagnostic.js";
import type { LibraryKind, Located } from "./model.js";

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
  /** The folder of the manifest that declares it. */
  folder: string;
  position: Position;
}
