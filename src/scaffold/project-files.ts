// Decides what a new project consists of: a template, fitted to the sources and the workspace that are already there.

import { unique } from "../base/collections.js";
import { literalGlob } from "../manifest/crate/values.js";
import { tomlValue } from "../manifest/edit/toml-editor.js";
import type { Manifest } from "../manifest/manifest-files.js";
import { type CrateKeys, cargoManifest, crateKeysOf, rabiManifest } from "./crate-manifest.js";
import { type Dialect, withoutUnsafeMarks } from "./dialect.js";
import { sharesEdition } from "./enclosing-workspace.js";
import type { ExistingSources } from "./existing-sources.js";
import { isCLibrary, isLibrary, type ProjectFiles, type ProjectKind, projectTemplate } from "./template.js";

export interface ProjectPlan {
  kind: ProjectKind;
  name: string;
  edition: string | undefined;
  dialect: Dialect;
  sources: ExistingSources;
  workspace: Manifest | undefined;
  /** Whether the project's folder has this subfolder already. */
  hasFolder(name: string): boolean;
}

export function kindOfSources(sources: ExistingSources): ProjectKind {
  if (sources.programRoot || sources.nativeHasMain) return "bin";
  return sources.libraryRoot || sources.native.length > 0 ? "lib" : "bin";
}

export function projectFiles(plan: ProjectPlan): ProjectFiles {
  const { kind, name, dialect, sources, workspace } = plan;
  // Code of unknown age is likelier to compile as 2021, which does not yet insist on `unsafe extern`.
  const edition = plan.edition ?? (sources.programRoot || sources.libraryRoot ? "2021" : dialect.newestEdition);
  const written = projectTemplate(kind, { name, edition });
  const samples = dialect.marksUnsafe || edition === "2024" ? written : withoutUnsafeMarks(written);
  if (kind === "workspace") return workspaceFiles(plan, samples);

  const keys = crateKeysOf(samples.get("rabi.toml") ?? "");
  samples.delete("rabi.toml");
  if (workspace && sharesEdition(workspace) && !plan.edition) keys.delete("edition");
  adoptSources(plan, keys, samples);
  // A crate's folder defaults to the subfolder of its name, if there is one.
  if (name === "target" || plan.hasFolder(name) || [...samples.keys()].some((file) => file.startsWith(`${name}/`))) {
    keys.set("path", tomlValue("."));
  }
  return workspace?.format === "cargo"
    ? samples.set("Cargo.toml", cargoManifest(name, keys, isLibrary(kind)))
    : samples.set("rabi.toml", rabiManifest(name, keys));
}

export function workspaceTable({ members }: ExistingSources): string {
  return `[workspace]\nmembers = ${tomlValue(members.map(literalGlob))}\n`;
}

function workspaceFiles(plan: ProjectPlan, samples: ProjectFiles): ProjectFiles {
  const { programRoot, libraryRoot, members } = plan.sources;
  const isCrateItself = Boolean(programRoot ?? libraryRoot);
  if (!isCrateItself && members.length === 0) return samples;
  const files: ProjectFiles = isCrateItself ? projectFiles({ ...plan, kind: kindOfSources(plan.sources) }) : new Map();
  const tables = [workspaceTable(plan.sources), files.get("rabi.toml")];
  return files.set("rabi.toml", tables.filter(Boolean).join("\n"));
}

/** Points the manifest at the user's sources, and drops the template's files that those replace. */
function adoptSources(
  { kind, sources, workspace, hasFolder }: ProjectPlan,
  keys: CrateKeys,
  samples: ProjectFiles,
): void {
  const library = isLibrary(kind);
  const root = library ? sources.libraryRoot : sources.programRoot;
  const usualRoot = library ? "src/lib.rs" : "src/main.rs";
  const isCargo = workspace?.format === "cargo";
  const hasNative = sources.native.length > 0;

  if (root) {
    const keepsSampleC = kind === "mixed" && !hasNative;
    for (const file of samples.keys()) if (!(keepsSampleC && file.startsWith("c/"))) samples.delete(file);
    keys.delete("include");
    if (!keepsSampleC) keys.delete("sources");
  }
  if (root && root !== usualRoot) keys.set("root", tomlValue(root));
  if (hasNative) {
    const sampleGlobs = [...samples.keys()].some((file) => file.startsWith("c/")) ? ["c/**/*.c"] : [];
    keys.set("sources", tomlValue(unique([...sampleGlobs, ...sources.native])));
  }
  if (hasFolder("include") && (hasNative || isCLibrary(kind))) keys.set("include", tomlValue(["include"]));

  if (!isCargo && !keys.has("type") && (library ? sources.programRoot : keys.has("root"))) {
    keys.set("type", tomlValue(library ? "lib" : "bin"));
  }
}
