import path from "node:path";
import { execaSync } from "execa";
import { lazy, memoize, reachable } from "../../src/base/collections.js";
import { loadConfig } from "../../src/manifest/config.js";
import { loadWorkspace } from "../../src/manifest/workspace.js";
import { fetchPackages } from "../../src/resolve/fetch.js";
import { resolvePlatforms } from "../../src/resolve/platform.js";
import { resolveUnits } from "../../src/resolve/units.js";
import { testHost } from "../support/host.js";

/** The real compiler, asked each question once for the whole test file. */
export const toolchain = lazy(() => {
  const sysroot = execaSync("rustc", ["--print", "sysroot"]).stdout;
  const rustc = path.join(sysroot, "bin/rustc");
  const version = execaSync(rustc, ["-vV"]).stdout;
  const cfg = memoize((args) => execaSync(rustc, ["--print", "cfg", ...JSON.parse(args)]).stdout.split("\n"));
  return {
    rustc,
    cargo: path.join(sysroot, "bin/cargo"),
    hostTriple: version.match(/host: (.*)/)[1],
    release: version.match(/release: (.*)/)[1],
    env: {},
    printCfg: async (triple, flags) => cfg(JSON.stringify([...(triple ? ["--target", triple] : []), ...flags])),
  };
});

/** Takes the project in `cwd` from its manifests to its units. */
export async function resolveIn(cwd, { env, triple, fetch, ...selection } = {}) {
  const host = testHost(cwd, env);
  const config = loadConfig(host);
  const workspace = loadWorkspace(host);
  const stateFolder = path.join(workspace.root, "target/state");
  await fetchPackages(host, workspace, { config, toolchain: toolchain(), stateFolder, triple, ...fetch });
  const platforms = await resolvePlatforms(host, workspace, config, toolchain(), triple);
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
