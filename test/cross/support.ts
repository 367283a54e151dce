import { existsSync } from "node:fs";
import path from "node:path";
import { execaSync } from "execa";
import { inject } from "vitest";
import { Project } from "../support/project.js";

/** A compiler with the source of its standard library: the distribution's, else the usual one. */
export function rustcWithSource() {
  const found = ["/usr/bin/rustc", "rustc"].find((rustc) => {
    const sysroot = execaSync(rustc, ["--print", "sysroot"], { reject: false }).stdout ?? "";
    return existsSync(path.join(sysroot, "lib/rustlib/src/rust/library/Cargo.toml"));
  });
  if (!found) throw new Error("no rustc here has rust-src");
  return found;
}

/** A project, from a fixture's name or from files, whose `flags` build it for `triple`. */
export function crossProject(triple, source) {
  const shared = inject("sharedFolder");
  const env = {
    RUSTC: rustcWithSource(),
    RABI_CACHE_DIR: path.join(shared, "cache"),
    WINEPREFIX: path.join(shared, "wine"),
  };
  const project = typeof source === "string" ? Project.fromFixture(source, { env }) : new Project(source, { env });
  const flags = ["--target", triple, "--build-std"];
  return Object.assign(project, { flags, built: (name, profile = "debug") => `target/${triple}/${profile}/${name}` });
}

export function hostedOutput(system, longBits) {
  return `8 100 15 42\n3 words\na long has ${longBits} bits\nhello from ${system}`;
}

/** Rust that takes C's `long` for `i64`. */
export const LONG_AS_I64 = {
  "rabi.toml": '[crates.app]\nsources = ["*.c"]',
  "negate.c": "long negate(long x) { return -x; }",
  "src/main.rs": 'extern "C" { fn negate(x: i64) -> i64; } fn main() { println!("{}", unsafe { negate(5) }); }',
};
