// `--build-std`: the standard library is a Cargo workspace like any other, so it gets a build of its own.

import path from "node:path";
import { reachable } from "../base/collections.js";
import { RabiError } from "../base/diagnostic.js";
import { shortDigest } from "../base/digest.js";
import { mergeEnvironments, wholeEnvironment } from "../base/environment.js";
import type { BuildEvent } from "../base/events.js";
import type { Host } from "../base/host.js";
import type { BuildContext } from "../compile/context.js";
import { cratesBelow, isLocal } from "../compile/crate.js";
import type { Workspace } from "../manifest/model.js";
import { matchesSpec } from "../manifest/package-id.js";
import { placeFinalFile } from "../plan/core/final-files.js";
import type { Plan } from "../plan/core/plan.js";
import { compiledOf } from "../plan/core/upper-rules.js";
import { withUsedLibraries } from "../plan/source/crate-items.js";
import { isDoctest } from "../resolve/mode.js";
import { settingsOn } from "../resolve/platform.js";
import { type Selection, selectPackages } from "../resolve/selection.js";
import type { Platform, Unit, UnitGraph } from "../resolve/unit.js";
import { adoptVendored } from "../resolve/vendored.js";
import { rustSourceFolder, standardLibraryFolder } from "../toolchain/find-rust.js";
import { targetSpec } from "../toolchain/target.js";
import type { BuildOptions, SessionOptions } from "./options.js";

export function sourceFolder({ rust }: Pick<BuildContext, "rust">): string {
  return path.join(rustSourceFolder(rust), "library");
}

/** Whether one of the selected crates has `build-std` on the platform. */
export function asksForBuildStd(host: Host, workspace: Workspace, selection: Selection, platform: Platform): boolean {
  const asking = workspace.members.filter(({ settings }) => settingsOn(platform, settings).buildStd);
  if (asking.length === 0) return false;
  // A downloaded package can be selected too, but only once it is fetched. The build warns of what matches nothing.
  const isMember = (spec: string): boolean => workspace.members.some((member) => matchesSpec(member, spec));
  const packages = selection.packages?.filter(isMember);
  return selectPackages(workspace, { ...selection, packages }, { ...host, emit: () => {} }).some((one) =>
    asking.includes(one),
  );
}

/** C alone needs no standard library. */
export function hasRustFor({ roots }: UnitGraph, platform: Platform): boolean {
  const units = reachable(roots, (unit) => [...cratesBelow(unit), ...unit.programs]);
  return units.some((unit) => unit.platform === platform && unit.target.root !== undefined);
}

/** Builds another workspace, with a plan of its own. */
export type NestedBuild = (
  host: Host,
  options: SessionOptions,
  work: (plan: Plan) => Promise<string>,
) => Promise<string>;

/** Builds the standard library for `platform`, and gives the sysroot that holds it. */
export async function buildStandardLibrary(
  context: BuildContext,
  graph: UnitGraph,
  platform: Platform,
  { jobs, cache, offline, remoteCache, remoteUpload, remoteExecutor, remoteJobs }: BuildOptions,
  build: NestedBuild,
): Promise<string> {
  const { host, layout, rust, probes } = context;
  const source = host.files.realPath(sourceFolder(context));
  const manifestPath = path.join(source, "Cargo.toml");
  if (!host.files.isFile(manifestPath)) {
    throw new RabiError("`--build-std` needs the source of the standard library, which this toolchain lacks", {
      notes: [`looked in ${source}`],
      hint: "run `rustup component add rust-src`, or install your system's package of it",
    });
  }
  const { metadata } = await targetSpec(probes, rust, platform.triple);
  const whole = metadata?.std !== false && needsStd(context, graph, platform);
  const targetDir = path.join(layout.target, "std");
  const selection = whole
    ? { packages: ["sysroot"], features: ["backtrace", "panic-unwind"] }
    : { packages: ["alloc"] };
  const options = {
    ...selection,
    manifestPath,
    targetDir,
    target: platform.triple,
    profile: "release",
    locked: true,
    jobs,
    cache,
    offline,
    ...{ remoteCache, remoteUpload, remoteExecutor, remoteJobs },
  };
  const asStandardLibrary = async (workspace: Workspace, fetch: () => Promise<void>): Promise<void> => {
    const vendor = path.join(source, "vendor");
    if (host.files.isFolder(vendor)) adoptVendored(host, workspace, vendor);
    else await fetch();
    // Nobody edits these, so they are built like downloaded packages: not scanned, and without warnings.
    for (const owner of workspace.packages.values()) owner.source ??= "rust-src";
  };
  return build(libraryHost(context, platform), { ...options, asStandardLibrary }, async (plan) => {
    const crates = withUsedLibraries(plan.graph.roots);
    // Its manifest says this in an unstable key.
    for (const unit of crates.filter(({ target }) => target.name === "panic_abort"))
      unit.profile = { ...unit.profile, panic: "abort" };
    await Promise.all(crates.map((unit) => compiledOf(plan, unit)));
    return placeSysroot(plan, crates, platform);
  });
}

/** The compiler cannot be asked before there is a library, so this goes by the text of the crates' roots. */
function needsStd({ host }: BuildContext, graph: UnitGraph, platform: Platform): boolean {
  const units = reachable(graph.roots, cratesBelow);
  return units.some(({ target: { root }, test, mode, package: owner, platform: own }) => {
    if (root === undefined || own !== platform) return false;
    const text = host.files.read(root)?.toString() ?? "";
    const isNoStd = (isLocal(owner) ? /^\s*#!\[no_std\]/m : /\bno_std\b/).test(text);
    return test || isDoctest({ mode }) || !isNoStd || (isLocal(owner) && /^\s*extern\s+crate\s+std\b/m.test(text));
  });
}

function libraryHost({ host, rust }: BuildContext, platform: Platform): Host {
  // With bitcode, so that one library serves builds with and without LTO.
  const rustflags = [...platform.rustflags, "-Zforce-unstable-if-unmarked", "-Cembed-bitcode=yes"];
  const env = mergeEnvironments([
    wholeEnvironment(host.env),
    rust.env,
    {
      RUSTC: rust.rustc,
      RUSTC_BOOTSTRAP: "1",
      CARGO_ENCODED_RUSTFLAGS: rustflags.join("\x1f"),
      CARGO_INCREMENTAL: "0",
    },
  ]);
  const isProgress = ({ type }: BuildEvent): boolean => !["diagnostic", "build-script", "planned"].includes(type);
  return { ...host, env, emit: (event) => void (isProgress(event) && host.emit(event)) };
}

/** The folder is named after its content, so a command that names it changes whenever the library does. */
async function placeSysroot(plan: Plan, crates: Unit[], { triple }: Platform): Promise<string> {
  const { layout, host } = plan.context;
  const rlibs = crates.map((unit) => layout.rlib(unit));
  const digests = await Promise.all(rlibs.map((file) => plan.digests.output(file)));
  const sysroot = path.join(layout.target, `sysroot-${shortDigest(digests)}`);
  const folder = standardLibraryFolder(sysroot, triple);
  for (const from of rlibs) await placeFinalFile(plan, { from, path: path.join(folder, path.basename(from)) });
  host.files.list(folder);
  return sysroot;
}
