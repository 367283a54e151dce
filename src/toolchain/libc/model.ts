import type { TargetSearch } from "../target.js";

/** The C library of a target, for a compiler that would otherwise take this machine's or have none. */
export interface CLibrary {
  /** Its name and place, such as "musl in /usr/lib/x86_64-linux-musl". It is undefined if no part of it was found. */
  found: string | undefined;
  /** What the compiler takes for `/`, so that it searches none of this machine's folders. */
  sysroot?: string | undefined;
  /** Where its headers are. They may lie outside `sysroot`. */
  headerFolders: string[];
  hasHeaders: boolean;
  libraryFolders: string[];
  /** The one of `libraryFolders` that rabi has put together. No other folder on a link line may come before it. */
  ownFolder?: string | undefined;
  /** Further flags for clang and gcc. */
  flags?: string[];
  /** What C++ needs in addition. */
  cxxFlags?: string[];
  /** It changes whenever the library does, and is the same in every checkout. */
  identity: string;
  /** Whether the compiler is a gcc that searches this machine's folders. No flag takes them off its search for libraries. */
  isOverHostsGcc?: boolean;
  /** What to tell the user of a header that is not found. */
  advice?: string;
  /** It is set if the library comes from zig. */
  zig?: ZigTools;
}

interface ZigTools {
  /** The clang inside zig, with `clang++` and `ld.lld` beside it. */
  clang: string;
  /** The command `zig c++` for the target. */
  cxx: string[];
  /** Has zig build its C++ library, which takes too long to do for every project. */
  buildCxxLibrary(): Promise<void>;
}

export interface LibrarySearch extends TargetSearch {
  /** The folder in which rabi puts sysroots and compiler scripts together. */
  store: string;
  clang(): string | undefined;
}
