import path from "node:path";
import { unique } from "../base/collections.js";
import type { FileView } from "../base/files/file-view.js";
import { glob } from "../base/files/glob.js";
import { filesBelow } from "../base/files/walk.js";
import { relativePath } from "../base/paths.js";
import { outlineOf } from "./c/source-text.js";

/** What `init` finds in a folder. Paths and globs are relative to it, with `/`. */
export interface ExistingSources {
  programRoot: string | undefined;
  libraryRoot: string | undefined;
  /** Globs for the C, C++ and assembly that goes with its Rust. */
  native: string[];
  nativeHasMain: boolean;
  /** The C and C++ that those globs leave out. */
  otherNative: string[];
  /** Folders that hold a crate with a manifest of its own. */
  members: string[];
}

const NATIVE_FOLDERS = ["", "src/**/", "lib/**/", "c/**/", "csrc/**/", "native/**/"];
const NATIVE_EXTENSIONS = ["c", "cc", "cpp", "cxx", "s", "S"];

export function findExistingSources(files: FileView, folder: string, name: string): ExistingSources {
  const matches = (pattern: string): string[] => glob(files, [pattern], { cwd: folder, only: "files" });
  const exists = (file: string): boolean => files.isFile(path.join(folder, file));
  const hasRustMain = (file: string): boolean => /\bfn\s+main\b/.test(files.text(path.join(folder, file)));

  const named = [`src/${name}.rs`, `${name}.rs`].filter((file) => file !== "build.rs" && exists(file));
  const programRoot = ["src/main.rs", "main.rs"].find(exists) ?? named.find(hasRustMain);
  const libraryRoot = ["src/lib.rs", "lib.rs"].find(exists) ?? (programRoot ? undefined : named[0]);
  // Where there is a build script, it is what compiles the C.
  const native = exists("build.rs")
    ? []
    : NATIVE_FOLDERS.flatMap((place) => NATIVE_EXTENSIONS.map((extension) => `${place}*.${extension}`)).filter(
        (pattern) => matches(pattern).length > 0,
      );
  const members = matches("{*,*/*}/{rabi,Cargo}.toml").map((file) => relativePath(folder, path.dirname(file)));
  const taken = new Set(native.flatMap(matches));
  const all = exists("build.rs") || !files.isFolder(folder) ? [] : filesBelow(files, folder, { onePackage: true });
  return {
    programRoot,
    libraryRoot,
    native,
    nativeHasMain: native
      .flatMap(matches)
      .some((file) => outlineOf(files.text(file)).mains.some((macros) => macros.length === 0)),
    otherNative: all
      .filter((file) => /\.(c|cc|cpp|cxx)$/.test(file) && !taken.has(file))
      .map((file) => relativePath(folder, file)),
    members: unique(members).filter((member) => !/^(target|vendor|node_modules)\//.test(member)),
  };
}
