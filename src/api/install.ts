import { RabiError } from "../base/diagnostic.js";
import type { Host } from "../base/host.js";
import { shortList } from "../base/text.js";
import { hasType } from "../compile/crate.js";
import type { Workspace } from "../manifest/model.js";
import { selectPackages } from "../resolve/selection.js";
import type { Unit } from "../resolve/unit.js";
import type { BuildOptions, SessionOptions } from "../session/options.js";
import { withPlan } from "../session/with-plan.js";
import { warnOfAbsolutePaths } from "../ship/absolute-paths.js";
import type { CapiBuild } from "../ship/capi/adapt.js";
import { adaptToCapi } from "../ship/capi/adapt.js";
import { type PrefixOptions, prefixOf } from "../ship/prefix.js";
import { isCLibrary, shipmentsOf } from "../ship/shipments.js";
import { type InstalledFile, writeShipments } from "../ship/write-files.js";
import { splitTargetName } from "../toolchain/libc/glibc.js";
import { targetNameOf } from "../toolchain/platform-rules.js";
import { type BuildResult, buildPlan } from "./build.js";

export type { InstalledFile, InstalledKind } from "../ship/write-files.js";

/** The profile is `release` unless another is named. */
export interface InstallOptions
  extends PrefixOptions,
    Omit<BuildOptions, "test" | "tests" | "bench" | "benches" | "allTargets" | "doc"> {}

export interface InstallResult extends BuildResult {
  files: InstalledFile[];
}

export async function installWorkspace(
  host: Host,
  given: InstallOptions & Pick<SessionOptions, "forDebugging">,
): Promise<InstallResult> {
  const prefix = prefixOf(host, given);
  let capi: CapiBuild = { features: [], rustflags: [] };
  const adapt = (workspace: Workspace, target: string | undefined): string[] => {
    const onlyPrograms = !given.lib && (given.bins || given.examples || given.bin?.length || given.example?.length);
    // The build selects the packages again, and gives any warning then.
    const packages = onlyPrograms
      ? []
      : selectPackages(workspace, { ...given, command: "build" }, { ...host, emit: () => {} });
    capi = adaptToCapi(host, workspace, packages, target && targetNameOf(splitTargetName(target).triple));
    return capi.features;
  };
  const options = {
    ...given,
    profile: given.profile ?? "release",
    relink: false,
    fast: false,
    readsAllOutputs: true,
    adapt,
    targetRustflags: () => capi.rustflags,
  };
  return withPlan(host, "build", options, async (plan) => {
    if (!plan.graph.roots.some(isInstallable)) {
      throw new RabiError(`there is nothing to install in ${shortList([...plan.primary].map(({ name }) => name))}`, {
        hint: 'programs are installed, and libraries of the types "staticlib" and "cdylib"',
      });
    }
    const { result, finished } = await buildPlan(plan, options);
    if (plan.engine.errors.size > 0) return { ...result, files: [] };
    const shipments = await shipmentsOf(
      plan,
      prefix,
      finished.filter(({ unit }) => isInstallable(unit)),
    );
    warnOfAbsolutePaths(plan, shipments);
    host.signal.throwIfAborted();
    return { ...result, files: writeShipments(host, prefix, shipments) };
  });
}

function isInstallable(unit: Unit): boolean {
  return !unit.test && (hasType(unit, "bin") || isCLibrary(unit));
}
