import type { Position } from "../base/diagnostic.js";
import type { Package, Runtime } from "../manifest/model.js";
import type { Unit } from "../resolve/unit.js";
import type { FoundLibrary, LibrarySearch } from "./find-library.js";
import type { LibraryRequest } from "./library-request.js";

/** A library that a crate asks for. */
export interface AskedLibrary {
  asker: Unit;
  origin: "attribute" | "script" | "argument";
  request: LibraryRequest;
  /** Where it is asked for. This is worked out only for a message. */
  position(): Position | undefined;
  /** The folders that the build scripts of the crate and its dependencies name. They are searched first. */
  folders: string[];
  /** The workspace crate that the name means, if it means one. There is then nothing to search for. */
  crate: Package | undefined;
  /** Whether rustc handles it as it does under cargo, and so puts it on the link lines that need it. */
  isToldToRustc: boolean;
  /** Whether rustc then copies it into the crate's rlib or staticlib. */
  isBundled: boolean;
}

export interface LinkedArchive {
  file: string;
  /** Whether objects that nothing refers to are linked too. */
  whole: boolean;
}

/** A shared library of this build. */
export interface BuiltSharedLibrary {
  file: string;
  /** The folder that it is put in for users, if any. */
  finalFolder: string | undefined;
  /** What a link takes in its place: its import library, or a stub where it waits for this very link. */
  linkAgainst?: string | undefined;
  /** Whether only another shared library asks for it. */
  indirect?: boolean;
}

/** All that goes into one link, in addition to what rustc put on the line. */
export interface LinkInputs {
  unit: Unit;
  /** Objects of the workspace's libraries that are linked though nothing refers to them. */
  objects: string[];
  /** rlibs that rustc did not know of, and the workspace's C. */
  archives: LinkedArchive[];
  /** Symbols to take from `archives` though nothing refers to them. */
  required: string[];
  shared: BuiltSharedLibrary[];
  libraries: AskedLibrary[];
  /** The folders that build scripts name. */
  folders: string[];
  /** `link-args` and build scripts' link arguments. */
  arguments: string[];
  /** Libraries of the compilers' own that the C and C++ objects need. */
  runtimeLibraries: string[];
  runtime: Runtime;
  /** The archive of last resort, for a link without the standard library. */
  support: string | undefined;
}

export interface AssembledLink {
  args: string[];
  /** The files of this build and the libraries that were found. */
  inputs: string[];
  links: Record<string, string>;
  found: FoundLibrary[];
  /** The libraries that only the linker can still find. */
  missing: MissingLibrary[];
  /** Whether the result is to need no shared library. */
  isStatic: boolean;
  /** Whether the line is what rustc and the user wrote, with no file of rabi's choosing. */
  isAsGiven: boolean;
}

export interface MissingLibrary {
  request: LibraryRequest;
  search: LibrarySearch;
  asked: AskedLibrary | undefined;
  /** Whether it is for a static program. */
  isStatic?: boolean;
}
