import { availableParallelism } from "node:os";
import path from "node:path";
import { memoize } from "../base/collections.js";
import { RabiError, UsageError } from "../base/diagnostic.js";
import type { Host } from "../base/host.js";
import type { BuildContext } from "../compile/context.js";
import { Layout } from "../compile/layout.js";
import { loadConfig } from "../manifest/config.js";
import type { Config, Workspace } from "../manifest/model.js";
import { loadWorkspace } from "../manifest/workspace.js";
import { Plan } from "../plan/plan.js";
import { fetchPackages } from "../resolve/fetch.js";
import { resolvePlatforms } from "../resolve/platform.js";
import type { Selection } from "../resolve/selection.js";
import type { Platform, UnitGraph } from "../resolve/unit.js";
import { resolveUnits } from "../resolve/units.js";
import { findRust, standardLibraryFolder } from "../toolchain/find-rust.js";
import { NativeTools } from "../toolchain/native-tools.js";
import { Probes } from "../toolchain/probes.js";
import { inWords } from "./failures.js";
import type { BuildOptions } from "./options.js";
import { withEngine } from "./session-engine.js";
import { stateFolderOf, targetFolderOf } from "./target-folder.js";

/**
 * Loads the workspace, takes the target folder's lock, and gives `work` a plan to ask things of.
 * When this returns or throws, nothing that it started is still running.
 */
export async function withPlan<Result>(
  host: Host,
  command: Selection["command"],
  options: BuildOptions,
  work: (plan: Plan) => Promise<Result>,
): Promise<Result> {
  const config = loadConfig(host);
  const workspace = loadWorkspace(host, options);
  const targetFolder = targetFolderOf(host, workspace, config, options);
  try {
    return await withEngine(
      host,
      targetFolder,
      options,
      () => resolve(host, { config, workspace, targetFolder }, { ...options, command }),
      (engine, { context, graph }) => work(new Plan(context, engine, graph)),
    );
  } catch (error) {
    throw inWords(error);
  }
}

async function resolve(
  host: Host,
  { config, workspace, targetFolder }: { config: Config; workspace: Workspace; targetFolder: string },
  options: BuildOptions & Selection,
): Promise<{ context: BuildContext; graph: UnitGraph }> {
  const stateFolder = stateFolderOf(targetFolder);
  const probes = new Probes(host, path.join(stateFolder, "probes"));
  const jobs = jobCount(options.jobs ?? config.jobs);
  const rust = await findRust(host, config, probes);
  const { locked, offline, target: triple } = options;
  const platforms = await resolvePlatforms(host, workspace, config, rust, triple);
  if (!host.files.isFolder(standardLibraryFolder(rust, platforms.target.triple))) {
    throw new RabiError(`the standard library for ${platforms.target.triple} is not installed`, {
      hint: `run \`rustup target add ${platforms.target.triple}\``,
    });
  }
  await fetchPackages(host, workspace, { config, toolchain: rust, stateFolder, locked, offline, triple });
  probes.save();
  const graph = resolveUnits(host, workspace, config, platforms, options);
  const layout = new Layout(targetFolder, graph.profile.folder);
  const tools = memoize(
    (platform: Platform) => new NativeTools(host, probes, rust, platform.triple, linkerOf(platform)),
  );
  return { context: { host, workspace, config, rust, probes, layout, jobs, tools }, graph };
}

/** `-C linker` among the flags counts over the setting, as it does when rustc links. */
function linkerOf({ rustflags, linker }: Platform): string | undefined {
  const flags = rustflags.map((flag, at) => (/^(-C|--codegen)$/.test(rustflags[at - 1] ?? "") ? `-C${flag}` : flag));
  return flags.flatMap((flag) => flag.match(/^-Clinker=(.+)$/s)?.[1] ?? []).at(-1) ?? linker;
}

function jobCount(asked: number | undefined): number {
  if (asked === 0 || !Number.isInteger(asked ?? 1)) {
    throw new UsageError("the number of jobs must be a whole number other than 0", { hint: "try `-j 1`" });
  }
  return asked !== undefined && asked > 0 ? asked : Math.max(1, availableParallelism() + (asked ?? 0));
}
