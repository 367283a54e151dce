import type { Host } from "../../base/host.js";
import { askCargo, firstDownload } from "../../resolve/cargo.js";
import { metadataArguments, neededTriples } from "../../resolve/cargo-metadata.js";
import { namedTriple } from "../../resolve/platform.js";
import type { BuildOptions } from "../../session/options.js";
import { namedTargets } from "../../session/targets.js";
import type { DependencyOptions } from "./project.js";
import { withLockedProject } from "./project.js";

export interface UpdateOptions extends DependencyOptions {
  /** The packages to update; none means all. */
  specs: readonly string[];
  precise?: string | undefined;
  recursive?: boolean | undefined;
  /** Only what the manifests now require. */
  workspace?: boolean | undefined;
  dryRun?: boolean | undefined;
}

export function updateLockFile(host: Host, options: UpdateOptions): Promise<void> {
  const { specs, precise, recursive, dryRun } = options;
  const args = [
    "update",
    ...(precise === undefined ? [] : [`--precise=${precise}`]),
    // This name and `--package` are the ones that every release of cargo takes.
    ...(recursive ? ["--aggressive"] : []),
    ...(options.workspace ? ["--workspace"] : []),
    ...(dryRun ? ["--dry-run"] : []),
    ...specs.map((spec) => `--package=${spec}`),
  ];
  return withLockedProject(
    host,
    options,
    async ({ workspace, cargo }) => void (await askCargo(host, workspace, args, cargo)),
  );
}

/** Downloads all that a build for these targets, by default for any, could need. */
export function fetchDependencies(
  host: Host,
  options: DependencyOptions & Pick<BuildOptions, "target" | "targets">,
): Promise<void> {
  return withLockedProject(host, options, async ({ workspace, config, cargo }) => {
    if (!firstDownload(workspace)) return;
    const { toolchain } = cargo;
    const targets = namedTargets(options, config).flatMap((one) => namedTriple(host, config, toolchain, one) ?? []);
    const triples = neededTriples(workspace, toolchain.hostTriple, targets);
    await askCargo(host, workspace, metadataArguments(triples), cargo);
  });
}
