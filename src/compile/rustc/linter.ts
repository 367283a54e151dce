import path from "node:path";
import type { Host } from "../../base/host.js";
import { ancestors } from "../../base/paths.js";
import type { Package } from "../../manifest/model.js";
import { findComponent } from "../../toolchain/components.js";
import type { RustToolchain } from "../../toolchain/rust-toolchain.js";
import type { BuildContext } from "../context.js";

/** clippy's compiler, which takes rustc's arguments. */
export interface Linter {
  program: string;

  /** What the user gave after `--`. */
  args: readonly string[];
}

export function findLinter(host: Host, rust: RustToolchain, args: readonly string[]): Linter {
  return { program: findComponent(host, rust, "clippy-driver", "clippy"), args };
}

/** The files from which clippy may take a package's settings. A new one changes the list. */
export function linterSettings({ host }: BuildContext, owner: Package): string[] {
  return ancestors(path.resolve(owner.folder, host.env.CLIPPY_CONF_DIR ?? "."))
    .flatMap((folder) => [".clippy.toml", "clippy.toml"].map((name) => path.join(folder, name)))
    .filter((file) => host.files.isFile(file));
}
