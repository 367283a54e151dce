import type { MsvcInstallations } from "./msvc/installations.js";

/** The Rust compiler in use. */
export interface RustToolchain {
  rustc: string;
  rustdoc: string;
  /** Undefined when cargo is not installed. */
  cargo: string | undefined;
  sysroot: string;
  hostTriple: string;
  /** "1.95.0" */
  release: string;
  llvmVersion: string | undefined;
  /** The text of `rustc -vV`. */
  version: string;
  /** Changes whenever the compiler does. */
  identity: string;
  /** Variables that make every tool started by a build pick this same toolchain. */
  env: Record<string, string>;
  /** On Windows, where it links with Microsoft's tools: the places that those may be in. */
  msvc?: MsvcInstallations | undefined;
  /** The lines of `rustc --print cfg`, remembered between builds. An undefined triple means the host. */
  printCfg(triple: string | undefined, rustflags: readonly string[]): Promise<string[]>;
}
