// cargo cannot read `rabi.toml`, so it is shown a workspace of empty packages that have the same dependencies.

import path from "node:path";
import { isDownloaded, KIND_TABLES } from "../manifest/dependencies.js";
import { parseFeatureValue } from "../manifest/features.js";
import type { Dependency, DependencyRequest, Package, Workspace } from "../manifest/model.js";
import { isProcMacro, libraryOf } from "../manifest/targets.js";

export function syntheticManifest(pkg: Package): string {
  return path.join(pkg.id, "Cargo.toml");
}

/** Gives the synthetic workspace's files, by relative path. They hold all that decides which versions cargo chooses. */
export function syntheticFiles(workspace: Workspace): Record<string, string> {
  const packages = [...workspace.packages.values()].filter((pkg) => pkg.source === undefined);
  const patches = workspace.patches.map(({ source, name, request }) => {
    const local = packages.find((pkg) => pkg.name === request.package && isAt(pkg, request));
    const { package: packageName, ...rest } = local ? { package: local.name, path: local.id } : request;
    const entry = source === undefined ? rest : { package: packageName, ...rest };
    return line(source === undefined ? ["replace", name] : ["patch", source, name], entry);
  });
  const members = packages.map((pkg) => pkg.id);
  return {
    "Cargo.toml": [line(["workspace"], { resolver: workspace.resolver, members }), ...patches].join(""),
    ...Object.fromEntries(packages.map((pkg) => [syntheticManifest(pkg), manifestOf(pkg)])),
  };
}

function isAt(pkg: Package, request: DependencyRequest): boolean {
  return request.path === pkg.folder || request.path === path.dirname(pkg.manifestPath);
}

function manifestOf(pkg: Package): string {
  const { name, version, links } = pkg;
  const rustVersion = pkg.variables.CARGO_PKG_RUST_VERSION || undefined;
  // The source files are never opened.
  const fields = { name, version, "rust-version": rustVersion, links, build: links && "build.rs" };
  const library = libraryOf(pkg);
  const dependencies = new Map(pkg.dependencies.map((dependency) => [dotted(keysOf(dependency)), dependency]));
  return [
    line(["package"], fields),
    line(["lib"], { path: "lib.rs", name: library?.name, "proc-macro": isProcMacro(library) }),
    line(["features"], featuresOf(pkg)),
    ...[...dependencies.values()].map((dependency) => line(keysOf(dependency), entryOf(dependency))),
  ].join("");
}

/** A package outside the workspace has lost its dev-dependencies, which its features may still name. */
function featuresOf({ features, dependencies }: Package): object {
  const stands = (text: string): boolean => {
    const value = parseFeatureValue(text);
    return value.kind === "feature" || dependencies.some(({ name }) => name === value.dependency);
  };
  return Object.fromEntries(Object.entries(features).map(([name, values]) => [name, values.filter(stands)]));
}

function keysOf({ platform, kind, name }: Dependency): string[] {
  return [...(platform === undefined ? [] : ["target", platform]), KIND_TABLES[kind], name];
}

function entryOf({ request, packageId, renamed, optional, defaultFeatures, features }: Dependency): object {
  return {
    ...(isDownloaded(request) ? request : { path: `../${packageId}` }),
    package: renamed ? request.package : undefined,
    optional,
    "default-features": defaultFeatures,
    features,
  };
}

function line(keys: string[], value: object): string {
  return `${dotted(keys)} = ${inline(value)}\n`;
}

function dotted(keys: string[]): string {
  return keys.map(inline).join(".");
}

/** JSON's strings, booleans and lists are also TOML's. */
function inline(value: unknown): string {
  if (typeof value !== "object" || Array.isArray(value)) return JSON.stringify(value);
  const entries = Object.entries(value as object).filter(([, item]) => item !== undefined);
  return `{ ${entries.map(([key, item]) => `${inline(key)} = ${inline(item)}`).join(", ")} }`;
}
