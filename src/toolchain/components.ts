import path from "node:path";
import { findProgram } from "../base/command.js";
import { RabiError } from "../base/diagnostic.js";
import type { Host } from "../base/host.js";
import type { RustToolchain } from "./rust-toolchain.js";

/** Finds a program that rustup installs beside rustc, such as `rustfmt`. */
export function optionalComponent(host: Host, { sysroot, env }: RustToolchain, name: string): string | undefined {
  // Under rustup, the one in `PATH` is a proxy that is there whether or not the component is.
  return findProgram(host, path.join(sysroot, "bin", name)) ?? (env.RUSTUP_HOME ? undefined : findProgram(host, name));
}

export function findComponent(host: Host, rust: RustToolchain, name: string, component: string): string {
  const found = optionalComponent(host, rust, name);
  if (found) return found;
  throw new RabiError(`\`${name}\` is not installed`, {
    hint: `run \`rustup component add ${component}\`, or install your system's package of it`,
  });
}
