// The crates of Rust's standard library, as a sysroot has them.

import path from "node:path";
import { entriesOf } from "../base/files/observations.js";
import type { BuildContext } from "../compile/context.js";
import type { Platform } from "../resolve/unit.js";
import { standardLibraryFolder } from "../toolchain/find-rust.js";

export interface StandardRlib {
  name: string;
  /** This hash follows the crate's name in the file's name. The metadata of other crates refers to the crate by it. */
  suffix: string;
  file: string;
}

export function standardRlibs(context: BuildContext, platform: Platform): StandardRlib[] {
  const folder = standardLibraryFolder(context.sysroot(platform), platform.triple);
  return entriesOf(folder).flatMap((entry) => {
    const [, name, suffix = ""] = entry.name.match(/^lib(\w+)(-\w+)\.rlib$/) ?? [];
    return name ? [{ name, suffix, file: path.join(folder, entry.name) }] : [];
  });
}
