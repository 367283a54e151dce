import path from "node:path";
import { Project } from "../support/project.js";
import { plainRustPath } from "../support/tools.js";

const GNU_TOOLS = ["cc", "gcc", "as", "ld", "ar", "objcopy", "nm", "pkg-config"];

/** A project whose commands all run with the tools of this setup. */
export function projectWith({ releases, nightly, withoutLlvm }, files = {}) {
  const project = new Project(files);
  const rest = withoutLlvm ? plainRustPath(project, GNU_TOOLS) : process.env.PATH;
  project.env.PATH = [...releases.map(({ prefix }) => path.join(prefix, "bin")), rest].join(path.delimiter);
  if (nightly) project.env.RUSTUP_TOOLCHAIN = "nightly";
  return project;
}

/** The status that `rabi abi` gives each symbol, by name. */
export async function statusesOf(project, args = [], options = {}) {
  const result = await project.rabi(["abi", "--json", ...args], options);
  return Object.fromEntries(JSON.parse(result.stdout).symbols.map(({ name, status }) => [name, status]));
}
