import path from "node:path";
import { lazy, reachable } from "../../src/base/collections.js";
import { loadConfig } from "../../src/manifest/config/config.js";
import { loadWorkspace } from "../../src/manifest/workspace.js";
import { fetchPackages } from "../../src/resolve/fetch.js";
import { resolvePlatforms } from "../../src/resolve/platform.js";
import { resolveUnits } from "../../src/resolve/units.js";
import { findRust } from "../../src/toolchain/find-rust.js";
import { Probes } from "../../src/toolchain/probes.js";
import { testHost } from "../support/host.js";

/** The real compiler, asked each question once for the whole test file. */
export const toolchain = lazy(() => {
  const host = testHost(process.cwd());
  return findRust(host, loadConfig(host), new Probes(host));
});

/** Takes the project in `cwd` from its manifests to its units. */
export async function resolveIn(cwd, { env, triple, fetch, ...selection } = {}) {
  const host = testHost(cwd, env);
  const config = loadConfig(host);
  const workspace = loadWorkspace(host);
  const stateFolder = path.join(workspace.root, "target/state");
  await fetchPackages(host, workspace, { config, toolchain: await toolchain(), stateFolder, triple, ...fetch });
  const platforms = await resolvePlatforms(host, workspace, config, await toolchain(), triple);
  const graph = resolveUnits(host, workspace, config, platforms, { command: "build", ...selection });
  const units = reachable(graph.roots, (unit) => [
    ...unit.dependencies.map((edge) => edge.unit),
    ...unit.linkEdges,
    ...unit.programs,
    ...(unit.script?.source.program ? [unit.script.source.program] : []),
  ]);
  const named = (name) => units.filter((unit) => unit.target.name === name);
  return { ...graph, host, workspace, platforms, units, named };
}
