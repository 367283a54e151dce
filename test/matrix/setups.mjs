// The tools that rabi promises to work with. The set-up script reads this too, so it uses nothing but Node itself.
import { homedir } from "node:os";
import path from "node:path";

/** Packages of conda-forge, in a folder of their own. `program` is one that they bring. */
function release(folder, program, ...packages) {
  return { prefix: path.join(homedir(), ".cache", "rabi-test", folder), program, packages };
}

const rust = (version) => release(`rust-${version}`, "rustc", `rust=${version}`);
const clang = (version) => release(`clang-${version}`, "clang", `clang=${version}`);
const node = (version) => release(`node-${version}`, "node", `nodejs=${version}`);

export const OLDEST_RUST = rust("1.72");

const withRust = (version, more) => ({
  name: `Rust ${version}`,
  releases: [rust(version)],
  rust: new RegExp(`^rustc ${version.replace(".", "\\.")}\\.`),
  ...more,
});
const withClang = (version) => ({
  name: `clang ${version}`,
  releases: [clang(version)],
  compiler: new RegExp(`^clang version ${version}\\.`),
});
const withNode = (version) => ({ name: `Node ${version}`, releases: [node(version)], node: `v${version}.` });

/**
 * Each differs from the machine's own tools as its name says. `rust`, `compiler` and `node` tell that the tool is in use.
 * With `withoutLlvm`, no program of LLVM's is on `PATH`.
 */
const SETUPS = [
  withRust("1.72", { isEnd: true }),
  withRust("1.80"),
  withRust("1.88"),
  withRust("1.93"),
  withRust("1.96", { isEnd: true }),
  { name: "nightly Rust", releases: [], nightly: true, rust: /-nightly/ },
  { name: "gcc alone", releases: [], withoutLlvm: true, compiler: /^g?cc / },
  {
    name: "gcc 8 alone, with Rust 1.72",
    releases: [release("gcc-8", "gcc", "gcc=8", "gxx=8"), OLDEST_RUST],
    withoutLlvm: true,
    compiler: /^g?cc .* 8\.\d+\.\d+ /,
  },
  withClang("10"),
  // This build has a sysroot of which it does not tell the linker.
  withClang("11"),
  withClang("23"),
  withNode("20.19"),
  withNode("22.3"),
  withNode("26"),
];

/** All, or with `RABI_MATRIX=ends` the oldest and the newest Rust. */
export function chosenSetups() {
  return SETUPS.filter(({ isEnd }) => isEnd || process.env.RABI_MATRIX !== "ends");
}
