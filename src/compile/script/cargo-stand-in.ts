// cargo cannot read `rabi.toml`, so the code of such a workspace gets a `$CARGO` that puts questions about it to rabi.

import path from "node:path";
import { AS_CARGO_FLAG } from "../../base/as-cargo-flag.js";
import { showCommand } from "../../base/command.js";
import type { ErrorDetails } from "../../base/diagnostic.js";
import type { Host } from "../../base/host.js";
import { packageRoot } from "../../base/package-root.js";
import { writeIfChanged } from "../../base/write-file.js";
import type { PathEvent } from "../../engine/observe/trace.js";
import { CARGO_MANIFEST } from "../../manifest/manifest-files.js";
import type { Package, Workspace } from "../../manifest/model.js";
import type { RustToolchain } from "../../toolchain/rust-toolchain.js";

/** Writes the stand-in, if the workspace needs one and the host can run it, and gives its path. */
export function placeCargoStandIn(
  host: Host,
  workspace: Workspace,
  rust: RustToolchain,
  stateFolder: string,
): string | undefined {
  if (workspace.suitsCargo || process.platform === "win32") return undefined;
  const file = path.join(stateFolder, "bin", "cargo");
  writeIfChanged(file, scriptFor(rust), 0o755);
  host.files.statOwn(file);
  return file;
}

/**
 * rabi reads every environment variable as it starts, and under the preloaded library each would become an input of the
 * caller. Without that library its files are still traced, and the caller's result is not shared.
 */
function scriptFor({ cargo, release }: RustToolchain): string {
  const rabi = [process.execPath, path.join(packageRoot(), "dist", "rabi.cjs"), AS_CARGO_FLAG, cargo ?? "cargo"];
  const withoutCargo = `case $1 in --version | -V | version) echo ${showCommand([`cargo ${release}`])}; exit;; esac\n`;
  return `#!/bin/sh
for word do
  case $word in metadata | locate-project) unset LD_PRELOAD; exec ${showCommand(rabi)} "$@";; esac
done
${cargo ? "" : withoutCargo}exec ${showCommand([cargo ?? "cargo"])} "$@"
`;
}

/** The `Cargo.toml` that a crate of a `rabi.toml` would have. */
export function supposedManifest({ folder, manifestPath }: Package): string | undefined {
  return path.basename(manifestPath) === CARGO_MANIFEST ? undefined : path.join(folder, CARGO_MANIFEST);
}

/** Gives advice for a build script or macro that has failed after it looked for the missing `Cargo.toml`. */
export function missedManifestAdvice(
  host: Host,
  owner: Package,
  paths: readonly PathEvent[],
  said: string,
): Pick<ErrorDetails, "notes" | "hint"> | undefined {
  const file = supposedManifest(owner);
  if (!file || host.files.isFile(file)) return undefined;
  // Without a trace, only its message can show that it looked.
  const missed =
    paths.length > 0 ? paths.some((event) => path.resolve(event.path) === file) : said.includes(CARGO_MANIFEST);
  if (!missed) return undefined;
  return {
    notes: [`${file} was looked for, and a crate of a rabi.toml has no such file`],
    hint: `describe \`${owner.name}\` in a Cargo.toml instead, with rabi's keys under \`[package.metadata.rabi]\``,
  };
}
