import { readFileSync } from "node:fs";
import { unique } from "../../base/collections.js";
import { displayPath, isInside } from "../../base/paths.js";
import { joinKeepingLinks } from "../../base/real-paths.js";
import type { Discovered } from "../../engine/action.js";
import type { ScriptRun } from "../../resolve/unit.js";
import type { BuildContext } from "../context.js";
import { isLocal } from "../crate.js";
import { supposedManifest } from "./cargo-stand-in.js";
import type { Directives } from "./directives.js";

/** What a build script asked to have watched, by cargo's rules. These count in addition to all that it was seen to read. */
export function scriptInputs(
  { host, workspace }: BuildContext,
  { package: owner }: ScriptRun,
  program: string,
  directives: Directives,
): Discovered {
  const local = isLocal(owner);
  const variables = unique(directives.watchedVariables);
  // An environment variable that rabi sets is in the key already. It holds the checkout's path, so its plain value
  // would keep other checkouts from sharing the result.
  const isGiven = (name: string): boolean => /^(DEP_|OUT_DIR$|CARGO_MANIFEST_)/.test(name);
  // If the script watches a `Cargo.toml` that a `rabi.toml` stands for, the latter is watched.
  const meant = (file: string): string =>
    file === supposedManifest(owner) && !host.files.isFile(file) ? owner.manifestPath : file;
  const paths = unique(directives.watchedPaths.map((file) => meant(joinKeepingLinks(owner.folder, file))))
    // A downloaded package does not change.
    .filter((file) => local || !isInside(file, owner.folder));
  const missing = paths.find((file) => host.files.kind(file) === "absent");
  return {
    variables: variables.filter((name) => !isGiven(name)),
    relocatableVariables: variables.filter(isGiven),
    files: paths.filter((file) => host.files.isFile(file)),
    folders: paths.filter((file) => host.files.isFolder(file)),
    packageFolders: local && directives.watchedPaths.length + variables.length === 0 ? [owner.folder] : [],
    locationVariables: local ? ["CARGO_MANIFEST_DIR", "CARGO_MANIFEST_PATH", "PWD"] : [],
    volatile: missing !== undefined && `it watches ${displayPath(missing, workspace.root)}, which was missing`,
    // A script that detects the processor's features does so by an instruction, which no tracer sees.
    sharing: readFileSync(program).includes("std_detect6detect") ? "this machine" : "anybody",
  };
}
