import type { Host } from "../../base/host.js";
import type { Probes } from "../probes.js";
import type { RustToolchain } from "../rust-toolchain.js";
import type { NativeTarget } from "../target.js";

/** The C library of a target, for a compiler that would otherwise take this machine's or have none. */
export interface CLibrary {
  /** Its name and place, such as "musl in /usr/lib/x86_64-linux-musl". Undefined if no part of it was found. */
  found: string | undefined;
  /** What the compiler takes for `/`, so that it searches none of this machine's folders. */
  sysroot?: string | undefined;
  /** The headers that lie outside `sysroot`. */
  headerFolders: string[];
  hasHeaders: boolean;
  libraryFolders: string[];
  /** The one of `libraryFolders` that rabi has put together. No other folder on a link line may come before it. */
  ownFolder?: string | undefined;
  /** Further flags for clang and gcc. */
  flags?: string[];
  /** What C++ needs in addition. */
  cxxFlags?: string[];
  /** Changes whenever the library does, and is the same in every checkout. */
  identity: string;
  /** Whether the compiler is this machine's gcc, which no flag keeps from searching this machine's libraries last. */
  isOverHostsGcc?: boolean;
  /** What to tell the user of a header that is not found. */
  advice?: string;
  /** Set if the library comes from zig. */
  zig?: ZigTools;
}

export interface ZigTools {
  /** The clang inside zig, with `clang++` and `ld.lld` beside it. */
  clang: string;
  /** `zig c++` for the target. */
  cxx: string[];
  /** Has zig build its C++ library, which takes too long to do for every project. */
  buildCxxLibrary(): Promise<void>;
}

export interface LibrarySearch {
  host: Host;
  probes: Probes;
  rust: RustToolchain;
  target: NativeTarget;
  /** The folder in which rabi puts sysroots and compiler scripts together. */
  store: string;
  gcc(): Promise<GccRuntime | undefined>;
}

/** gcc's start files and helpers for Linux with glibc on the target's processor, and a compiler for that system. */
export interface GccRuntime {
  folder: string;
  program: string;
  args: string[];
}
