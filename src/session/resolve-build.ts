// From a loaded workspace to its units, with the tools that will build them.

import path from "node:path";
import { startupFolder } from "../base/cache-root.js";
import { memoize } from "../base/collections.js";
import { findProgram } from "../base/command.js";
import { RabiError } from "../base/diagnostic.js";
import type { Host } from "../base/host.js";
import { warn } from "../base/host.js";
import type { BuildContext } from "../compile/context.js";
import { Layout } from "../compile/layout.js";
import { findLinter } from "../compile/rustc/linter.js";
import { placeCargoStandIn } from "../compile/script/cargo-stand-in.js";
import { jobCount } from "../engine/job-count.js";
import { DEPENDENCIES, type Lock } from "../engine/lock/lock.js";
import { lockFolderOf, stateFolderOf } from "../engine/state-folder.js";
import { loadConfig } from "../manifest/config/config.js";
import type { Config } from "../manifest/config/model.js";
import type { Workspace } from "../manifest/model.js";
import { recallWorkspace } from "../manifest/remembered.js";
import { loadWorkspace } from "../manifest/workspace.js";
import { usualLockFile } from "../resolve/cargo.js";
import { chosenProfile, followRelease } from "../resolve/cargo-release.js";
import { fetchPackages } from "../resolve/fetch.js";
import { nativeTarget, resolvePlatforms } from "../resolve/platform.js";
import type { Selection } from "../resolve/selection.js";
import type { Platform, UnitGraph } from "../resolve/unit.js";
import { resolveUnits } from "../resolve/units.js";
import { findRust, standardLibraryFolder } from "../toolchain/find-rust.js";
import { isInstrumented } from "../toolchain/instrumentation.js";
import { NativeTools } from "../toolchain/native-tools.js";
import { Probes } from "../toolchain/probes.js";
import type { RustToolchain } from "../toolchain/rust-toolchain.js";
import { optionValues } from "../toolchain/rustflags.js";
import { instrumentPlatforms } from "./instrumented-platforms.js";
import { describeMembers } from "./members.js";
import type { SessionOptions } from "./options.js";
import type { NestedBuild } from "./standard-library.js";
import { asksForBuildStd, buildStandardLibrary, hasRustFor } from "./standard-library.js";
import { buildFolderOf, prepareTargetFolder, targetFolderOf } from "./target-folder.js";
import { withOneTarget } from "./targets.js";

export interface Project {
  config: Config;
  workspace: Workspace;
  targetFolder: string;
  lockFolder: string;
  options: SessionOptions & Selection;
}

export function loadProject(host: Host, command: Selection["command"], given: SessionOptions): Project {
  const config = loadConfig(host);
  const workspace = (given.cache === false ? loadWorkspace : recallWorkspace)(host, given);
  const forOne = withOneTarget(given, config);
  const features = [...(given.features ?? []), ...(given.adapt?.(workspace, forOne.target ?? config.target) ?? [])];
  const options = { ...forOne, features, command };
  host.emit({ type: "workspace", root: workspace.root, crates: describeMembers(workspace) });
  const targetFolder = buildFolderOf(host, workspace, config, options);
  return { config, workspace, targetFolder, lockFolder: lockFolderOf(targetFolder), options };
}

export async function resolveBuild(
  host: Host,
  { config: stated, workspace, targetFolder, options }: Project,
  lock: Lock,
  nested: NestedBuild,
): Promise<{ context: BuildContext; graph: UnitGraph }> {
  const stateFolder = stateFolderOf(targetFolder);
  const sharedFolder = options.cache === false ? undefined : startupFolder(host);
  const probes = new Probes(host, path.join(stateFolder, "probes"), sharedFolder);
  const jobs = jobCount(options.jobs ?? stated.jobs);
  const rust = await findRust(host, stated, probes);
  const config = followRelease(host, workspace, stated, rust);
  // The standard library comes with its own lock file.
  if (options.asStandardLibrary && workspace.lockFile) workspace.lockFile = usualLockFile(workspace.root);
  const { locked, offline, ignoreRustVersion } = options;
  const asked = await resolvePlatforms(host, workspace, config, rust, options.target);
  const buildStd = options.buildStd || asksForBuildStd(host, workspace, options, asked.target);
  // Build scripts and macros must keep the compiler's own library, so the target is then always a platform apart.
  const triple =
    options.target ?? ((buildStd || isInstrumented(options)) && !config.target ? rust.hostTriple : undefined);
  const named = triple === options.target ? asked : await resolvePlatforms(host, workspace, config, rust, triple);
  const usual = instrumentPlatforms(host, rust, named, { ...options, buildStd });
  const more = options.targetRustflags?.() ?? [];
  const platforms =
    more.length > 0
      ? { ...usual, target: { ...usual.target, rustflags: [...usual.target.rustflags, ...more] } }
      : usual;
  const fetch = (): Promise<void> =>
    fetchPackages(host, workspace, {
      config,
      toolchain: rust,
      stateFolder,
      sharedFolder,
      exclusively: (work) => lock.holding(DEPENDENCIES, work),
      locked,
      offline,
      ignoreRustVersion,
      triple,
    });
  await (options.asStandardLibrary?.(workspace, fetch) ?? fetch());
  probes.save();
  const graph = resolveUnits(host, workspace, config, platforms, { ...options, profile: chosenProfile(options, rust) });
  const needsLibrary = hasRustFor(graph, platforms.target) && !options.asStandardLibrary;
  if (needsLibrary && !buildStd) requireStandardLibrary(host, rust, platforms.target);
  const artifactFolder = targetFolderOf(host, workspace, config, options);
  if (artifactFolder !== targetFolder) {
    prepareTargetFolder(artifactFolder);
    host.files.isOwnFolder(artifactFolder);
  }
  const layout = new Layout(targetFolder, graph.profile.folder, artifactFolder);
  const tools = memoize((platform: Platform) => {
    const crossLanguageLto = platform === platforms.target && graph.profile.crossLanguageLto;
    return new NativeTools(
      host,
      probes,
      rust,
      nativeTarget(platform, crossLanguageLto),
      path.join(stateFolder, "libc"),
    );
  });
  const context = {
    host,
    workspace,
    config,
    rust,
    probes,
    layout,
    jobs,
    offline,
    cargoStandIn: placeCargoStandIn(host, workspace, rust, stateFolder),
    ownsLink: canOwnLink(host),
    linter: options.command === "clippy" ? findLinter(host, rust, options.lintArguments ?? []) : undefined,
    tools,
    sysroot: () => rust.sysroot,
  };
  if (!buildStd || !needsLibrary) return { context, graph };

  const built = await buildStandardLibrary(context, graph, platforms.target, options, nested);
  return {
    context: { ...context, sysroot: (platform) => (platform === platforms.target ? built : rust.sysroot) },
    graph,
  };
}

/** The linker shim is a shell script. */
function canOwnLink(host: Host): boolean {
  const reason = host.env.RABI_RUSTC_LINKS === "1" ? "`RABI_RUSTC_LINKS` is set" : undefined;
  if (!reason && process.platform !== "win32" && findProgram(host, "/bin/sh")) return true;
  const message = `rustc runs the links, since ${reason ?? "this host has no /bin/sh"}`;
  const notes = ["a change to C or to a native library then costs a compile, and link errors are the linker's own"];
  warn(host, message, { notes });
  return false;
}

function requireStandardLibrary(host: Host, rust: RustToolchain, { triple, rustflags }: Platform): void {
  // A target of the user's own has none to install, and its crates may need none.
  if (triple.endsWith(".json") || optionValues(rustflags, "--sysroot").length > 0) return;
  if (host.files.isFolder(standardLibraryFolder(rust.sysroot, triple))) return;
  throw new RabiError(`the standard library for ${triple} is not installed`, {
    hint: `run \`rustup target add ${triple}\`, or build it from source with \`--build-std\`, or \`build-std = true\` in the manifest`,
  });
}
