// cargo's answer for a synthetic workspace, with the real packages in place of the empty ones.

import { readFileSync } from "node:fs";
import path from "node:path";
import { cargoTarget } from "../../base/cargo-target.js";
import type { Host } from "../../base/host.js";
import { describeCrate } from "../../compile/crate.js";
import { TomlEditor } from "../../manifest/edit/toml-editor.js";
import { CARGO_MANIFEST, ManifestFiles } from "../../manifest/manifest-files.js";
import type { Package, Workspace } from "../../manifest/model.js";
import { variableSpelling } from "../../manifest/package-fields.js";
import { packageIdSpec } from "../../manifest/package-id.js";
import { loadWorkspace, startingManifest } from "../../manifest/workspace.js";
import { askCargo } from "../../resolve/cargo.js";
import type { BuildOptions, ProjectOptions } from "../../session/options.js";
import { buildFolderOf, targetFolderOf } from "../../session/target-folder.js";
import type { DependencyOptions } from "./project.js";
import { openProject } from "./project.js";

export interface MetadataOptions
  extends DependencyOptions,
    Pick<BuildOptions, "features" | "allFeatures" | "noDefaultFeatures" | "noDeps"> {
  /** Only the dependencies of these triples. */
  platforms?: string[] | undefined;
}

interface PackageEntry {
  id: string;
  manifest_path: string;
  dependencies: { path?: string }[];
}

interface Document {
  packages: PackageEntry[];
  resolve: object | null;
}

/** Gives the JSON of `cargo metadata --format-version 1`. */
export async function workspaceMetadata(host: Host, options: MetadataOptions): Promise<string> {
  const { workspace, config, cargo } = await openProject(host, options);
  const args = [
    ...["metadata", "--format-version=1"],
    ...(options.features ?? []).map((list) => `--features=${list}`),
    ...(options.platforms ?? []).map((triple) => `--filter-platform=${triple}`),
    ...(options.allFeatures ? ["--all-features"] : []),
    ...(options.noDefaultFeatures ? ["--no-default-features"] : []),
    ...(options.noDeps ? ["--no-deps"] : []),
  ];
  // The root package, and so the meaning of the feature flags, is that of the manifest that the command starts from.
  const [start] = workspace.defaultMembers.length === 1 ? workspace.defaultMembers : [];
  const { stdout, local, isSynthetic } = await askCargo(host, workspace, args, {
    ...cargo,
    start: startingManifest(host, options.manifestPath),
  });
  if (!isSynthetic) return stdout.trim();

  const { packages } = JSON.parse(stdout) as Document;
  const ids = new Map(
    packages.flatMap(({ id, manifest_path: file }) =>
      local.has(file) ? [[id, packageIdSpec(local.get(file) as Package)]] : [],
    ),
  );
  const document = JSON.parse(stdout, (_, value: unknown) => ids.get(value as string) ?? value) as Document;
  const members = workspace.members.map(packageIdSpec);
  return JSON.stringify({
    ...document,
    packages: document.packages
      .filter(({ id }) => !options.noDeps || members.includes(id))
      .map((entry) => (local.has(entry.manifest_path) ? realEntry(host, entry, local, workspace) : entry)),
    workspace_members: members,
    workspace_default_members: workspace.defaultMembers.map(packageIdSpec),
    resolve: document.resolve && { ...document.resolve, root: start ? packageIdSpec(start) : null },
    target_directory: targetFolderOf(host, workspace, config, options),
    build_directory: buildFolderOf(host, workspace, config, options),
    workspace_root: workspace.root,
    metadata: tableIn(host, workspace.manifestPath, ["workspace", "metadata"]),
  });
}

function realEntry(host: Host, entry: PackageEntry, local: Map<string, Package>, workspace: Workspace): object {
  const owner = local.get(entry.manifest_path) as Package;
  const text = (key: string): string | null => owner.variables[`CARGO_PKG_${variableSpelling(key)}`] || null;
  const texts = ["license", "license_file", "description", "readme", "repository", "homepage"].map((key) => [
    key,
    text(key),
  ]);
  return {
    ...entry,
    ...Object.fromEntries(texts),
    authors: text("authors")?.split(/:(?!\/\/)/) ?? [],
    edition: owner.edition,
    default_run: owner.defaultRun ?? null,
    manifest_path: manifestPathOf(owner, workspace),
    metadata: tableIn(host, owner.manifestPath, ["package", "metadata"]),
    targets: owner.targets
      .filter(({ absent }) => !absent)
      .map((target) => cargoTarget(describeCrate({ package: owner, target }))),
    dependencies: entry.dependencies.map((one) => ({
      ...one,
      path: one.path && (local.get(path.join(one.path, CARGO_MANIFEST))?.folder ?? one.path),
    })),
  };
}

/**
 * Tools take this path's folder for the crate's, run its tests there, and tell members apart by it.
 * So it lies in the crate's folder, and crates that share a folder each get another spelling of it.
 */
function manifestPathOf(owner: Package, { packages }: Workspace): string {
  const place = [...packages.values()].filter(({ folder }) => folder === owner.folder).indexOf(owner);
  const detour = `${path.sep}..${path.sep}${path.basename(owner.folder)}`;
  return owner.folder + detour.repeat(place) + path.sep + path.basename(owner.manifestPath);
}

function tableIn(host: Host, file: string, keys: string[]): unknown {
  return host.files.text(file).includes("metadata") ? (new TomlEditor(readFileSync(file)).get(keys) ?? null) : null;
}

/** Gives the manifest that a command starts from, or that of its workspace. */
export function locateProject(host: Host, options: ProjectOptions & { workspace?: boolean | undefined }): string {
  if (options.workspace) return loadWorkspace({ ...host, emit: () => {} }, options).manifestPath;
  return new ManifestFiles(host, true).read(startingManifest(host, options.manifestPath)).file;
}
