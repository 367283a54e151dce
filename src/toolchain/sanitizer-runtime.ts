import path from "node:path";
import type { Host } from "../base/host.js";
import { standardLibraryFolder } from "./find-rust.js";
import type { RustToolchain } from "./rust-toolchain.js";

/** The runtime that comes with Rust. It serves the objects of clang and gcc too, so a program has only this one. */
export function sanitizerRuntime(
  { files }: Host,
  rust: RustToolchain,
  triple: string,
  sanitizer: "address" | "thread",
): string | undefined {
  const folder = standardLibraryFolder(rust.sysroot, triple);
  const pattern = new RegExp(String.raw`^librustc(-\w+)?_rt\.${sanitizer[0]}san\.(a|dylib)$`);
  return files
    .list(folder)
    .filter(({ name }) => pattern.test(name))
    .map(({ name }) => path.join(folder, name))
    .find((file) => files.isFile(file));
}
