// Some of cargo's behaviour began with a certain release. rabi follows it only with a compiler that is at least as new.

import { RabiError } from "../base/diagnostic.js";
import type { Host } from "../base/host.js";
import { warn } from "../base/host.js";
import { readLockFilePath, readWarnings } from "../manifest/config/config.js";
import type { Config } from "../manifest/config/model.js";
import { CARGO_MANIFEST } from "../manifest/manifest-files.js";
import type { Dependency, Package, ProfileTable, Workspace } from "../manifest/model.js";
import type { TomlValue } from "../manifest/toml/value.js";
import { isAtLeast } from "../toolchain/find-rust.js";
import type { RustToolchain } from "../toolchain/rust-toolchain.js";
import { usualLockFile } from "./cargo.js";

type Release = Pick<RustToolchain, "release">;

/** Completes `workspace` in place, and gives the configuration as this release of cargo understands it. */
export function followRelease(host: Host, workspace: Workspace, config: Config, rust: Release): Config {
  const needs = (minor: number): void => {
    workspace.oldestCargo = Math.max(minor, workspace.oldestCargo ?? 0);
  };
  for (const { minor, before, since } of workspace.releaseForms) {
    const diagnostic = isAtLeast(rust, minor) ? since : before;
    if (diagnostic) host.emit({ type: "diagnostic", diagnostic });
    if (before) needs(minor);
  }
  for (const pkg of workspace.packages.values()) {
    for (const dependency of pkg.dependencies.filter(({ declinesDefaults }) => declinesDefaults)) {
      if (mayDeclineDefaults(pkg, rust)) needs(99);
      else warnOfKeptDefaults(host, dependency);
    }
    settleDefaultFeatures(pkg, rust);
    settleLints(host, pkg, rust);
  }
  if (!hasDebugProfile(rust)) refuseDebugProfile([...workspace.profiles, ...config.profiles]);
  if (workspace.profiles.some(({ name }) => name === "debug")) needs(99);

  const since97 = (setting: TomlValue | undefined): TomlValue | undefined => {
    if (isAtLeast(rust, 97)) return setting;
    if (setting && setting.data !== "warn")
      setting.warn(`\`${setting.name}\` has no effect before Rust 1.97, and this is ${rust.release}`, "update Rust");
    return undefined;
  };
  const [warnings, lockFilePath] = [config.since97.warnings, config.since97.lockFilePath].map(since97);
  if (lockFilePath) needs(97);
  if (config.since97.lockFilePath)
    workspace.lockFile = lockFilePath ? readLockFilePath(host, lockFilePath) : usualLockFile(workspace.root);
  const isCi = isAtLeast(rust, 99) && (host.env.CI ?? host.env.TF_BUILD) !== undefined;
  return {
    ...config,
    warnings: warnings ? readWarnings(warnings) : "warn",
    incremental: config.incremental ?? (isCi ? false : undefined),
  };
}

/** Turns off the default features that a package declines, although its workspace asks for them. */
export function settleDefaultFeatures(pkg: Package, rust: Release): void {
  if (!mayDeclineDefaults(pkg, rust)) return;
  for (const dependency of pkg.dependencies) if (dependency.declinesDefaults) dependency.defaultFeatures = false;
}

function settleLints(host: Host, pkg: Package, rust: Release): void {
  if (!isAtLeast(rust, 80))
    pkg.lintFlags = pkg.lintFlags.filter((flag, at, all) => flag !== "--check-cfg" && all[at - 1] !== "--check-cfg");
  if (isAtLeast(rust, 74) || pkg.lintFlags.length === 0 || !pkg.manifestPath.endsWith(CARGO_MANIFEST)) return;
  pkg.lintFlags = [];
  warn(host, `\`[lints]\` has no effect before Rust 1.74, and this is ${rust.release}`, {
    position: pkg.position,
    hint: "update Rust",
  });
}

function mayDeclineDefaults({ edition }: Package, rust: Release): boolean {
  return Number(edition) >= 2024 && isAtLeast(rust, 99);
}

function warnOfKeptDefaults(host: Host, { name, position }: Dependency): void {
  warn(host, `\`default-features = false\` has no effect on \`${name}\`, since the workspace turns them on`, {
    position,
    hint: `set it in \`workspace.dependencies.${name}\`; to set it here takes Rust 1.99 and edition 2024`,
  });
}

function hasDebugProfile(rust: Release): boolean {
  return isAtLeast(rust, 99);
}

/** Gives the profile that a command means. `forDebugging` is the `--debug` of `install`. */
export function chosenProfile(
  { profile, forDebugging }: { profile?: string | undefined; forDebugging?: boolean | undefined },
  rust: Release,
): string | undefined {
  if (hasDebugProfile(rust)) return forDebugging ? "debug" : profile;
  if (profile === "debug") throw noDebugProfile(undefined);
  return profile;
}

function refuseDebugProfile(tables: readonly ProfileTable[]): void {
  for (const { name, position, inherits } of tables) {
    if (name === "debug") throw noDebugProfile(position);
    if (inherits?.value === "debug") throw noDebugProfile(inherits.position);
  }
}

function noDebugProfile(position: ProfileTable["position"]): RabiError {
  return new RabiError("there is no profile `debug` before Rust 1.99", {
    position,
    hint: "the profile of debug builds is `dev`",
  });
}
