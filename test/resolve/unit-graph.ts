// cargo's `--unit-graph` and rabi's units, each as a sorted list of lines that can be compared.
import { execa } from "execa";
import { reachable } from "../../src/base/collections.js";
import { toolchain } from "./support.js";

const LISTS = { packages: "package", features: "features" };
const dashed = (name) => name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);

export async function cargoUnitGraph(cwd, { command, env, triple, ...selection }) {
  const flags = Object.entries({ ...selection, target: triple }).flatMap(([key, value]) => {
    if (!value) return [];
    return value === true ? `--${dashed(key)}` : [value].flat().map((item) => `--${LISTS[key] ?? key}=${item}`);
  });
  const { cargo, rustc } = await toolchain();
  const { stdout } = await execa(cargo, [command, "-Zunstable-options", "--unit-graph", ...flags], {
    cwd,
    env: { ...env, RUSTC_BOOTSTRAP: "1", RUSTC: rustc },
  });
  const { units, roots } = JSON.parse(stdout);
  const describe = ({ pkg_id, target, mode, platform, features, profile }) => {
    const name = pkg_id.match(/#(.+)@/)?.[1] ?? pkg_id.match(/([^/]+)#/)[1];
    const common = `${platform ?? "host"} [${features}] O${profile.opt_level}`;
    if (mode === "run-custom-build") return `${name} run ${common}`;
    const kind = { "custom-build": "build-script" }[target.kind[0]] ?? target.kind[0];
    const { panic, debug_assertions, overflow_checks, codegen_units, incremental } = profile;
    const what = `${name} ${/lib|macro/.test(kind) ? "lib" : kind}:${target.name} ${mode}`;
    return `${what} ${common} ${[panic, debug_assertions, overflow_checks, codegen_units, incremental]}`;
  };
  const edges = (unit) =>
    unit.dependencies.map(({ index, extern_crate_name: name }) => {
      const usable = units[index].target.kind.some((kind) => /^(lib|rlib|dylib|proc-macro)$/.test(kind));
      return `${usable ? name : ""}=${describe(units[index])}`;
    });
  return summary(
    roots.map((index) => describe(units[index])),
    units.map((unit) => [describe(unit), edges(unit)]),
  );
}

export function rabiUnitGraph(roots) {
  const describe = ({ package: pkg, target, mode, test, platform, features, profile }) => {
    const common = `${platform.explicit ? platform.triple : "host"} [${features}] O${profile.optLevel}`;
    if (!target) return `${pkg.name} run ${common}`;
    const { panic, debugAssertions, overflowChecks, codegenUnits, incremental } = profile;
    const what = `${pkg.name} ${target.kind}:${target.name} ${mode === "build" && test ? "test" : mode}`;
    return `${what} ${common} ${[panic, debugAssertions, overflowChecks, codegenUnits, incremental]}`;
  };
  const edgesOf = (node) =>
    node.target
      ? [...node.dependencies, ...[node.script ?? [], node.programs].flat().map((unit) => ({ unit }))]
      : [node.source.program, ...node.upstream].map((unit) => ({ unit }));
  const nodes = reachable(roots, (node) => edgesOf(node).map((edge) => edge.unit));
  return summary(
    roots.map(describe),
    nodes.map((node) => [
      describe(node),
      edgesOf(node).map((edge) => `${edge.externName ?? ""}=${describe(edge.unit)}`),
    ]),
  );
}

function summary(roots, units) {
  const sorted = (lines) => [...new Set(lines)].sort();
  return {
    roots: sorted(roots),
    units: sorted(units.flatMap(([unit, edges]) => [unit, ...edges.map((edge) => `${unit}  ->  ${edge}`)])),
  };
}
