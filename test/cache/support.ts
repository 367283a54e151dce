import { cpSync, rmSync, utimesSync } from "node:fs";
import { Project } from "../support/project.js";

export const returning = (value) => `pub fn n() -> i32 { ${value} }\n`;

/** Prints the sum of a Rust library's number and a C function's: 11. */
export const TWO_CRATES = {
  "rabi.toml": '[crates.app]\ndependencies = ["base"]\nsources = ["*.c"]\n[crates.base]\n[abi]\nlevel = "off"\n',
  "base/src/lib.rs": returning(1),
  "app/c.c": "int c(void) { return 10; }\n",
  "app/src/main.rs": 'extern "C" { fn c() -> i32; }\nfn main() { println!("{}", base::n() + unsafe { c() }); }\n',
};

/** The same sources in another folder, with the same cache. */
export function secondCheckout(project, options = {}) {
  const other = new Project({}, { folder: "elsewhere", env: { ...project.env, ...options.env } });
  cpSync(project.root, other.root, {
    recursive: true,
    verbatimSymlinks: true,
    filter: (file) => file !== project.path("target"),
  });
  return other;
}

export function touch(project, name) {
  utimesSync(project.path(name), new Date(), new Date());
}

export function remove(project, name) {
  rmSync(project.path(name), { recursive: true });
}

/** What the program prints, the actions that ran and those that were restored, and all that rabi said. */
export async function explainedRun(project, { args = [], env } = {}) {
  const { stdout, stderr, exitCode } = await project.rabi(["run", "--explain", ...args], { env });
  if (exitCode !== 0) throw new Error(stderr);
  const actions = [...stderr.matchAll(/^ +(?!Note)([A-Z]\w+ [^`].*?): /gm)].map((match) => match[1]).sort();
  const restored = actions.filter((action) => action.startsWith("Restored"));
  return { printed: stdout, ran: actions.filter((action) => !restored.includes(action)), restored, said: stderr };
}
