import type { MsvcInstallations } from "./msvc/installations.js";

/** The Rust compiler in use. */
export interface RustToolchain {
  rustc: string;
  rustdoc: string;
  /** It is undefined when cargo is not installed. */
  cargo: string | undefined;
  sysroot: string;
  hostTriple: string;
  /** A version such as "1.95.0". */
  release: string;
  llvmVersion: string | undefined;
  /** The text of `rustc -vV`. */
  version: string;
  /** It changes whenever the compiler does. */
  identity: string;
  /** Variables that make every tool started by a build pick this same toolchain. */
  env: Record<string, string>;
  /** On a Windows host, the places in which Microsoft's tools may be. */
  msvc?: MsvcInstallations | undefined;
  /** Gives the lines of `rustc --print cfg`, which are remembered between builds. An undefined triple means the host. */
  printCfg(triple: string | undefined, rustflags: readonly string[]): Promise<string[]>;
}
