import { rmSync } from "node:fs";
import { expect } from "vitest";
import { Project, RABI } from "../support/project.js";

export { cargoManifest, compilingScript, LOADER, PRINTS_N } from "../toolchain/support.js";

/** A build script that prints these `cargo:` lines, in which `{here}` is the package's folder. */
export function script(...lines) {
  const printed = lines.map((line) => `println!("cargo:${line}");`).join(" ");
  return `fn main() { let here = std::env::var("CARGO_MANIFEST_DIR").unwrap(); let _ = &here; ${printed} }`;
}

export function pathDependencies(...names) {
  return `[dependencies]\n${names.map((name) => `${name} = { path = "${name}" }\n`).join("")}`;
}

/**
 * Has cargo and then rabi build in an empty target folder. `observe` is given a function that runs the tool and resolves
 * to its standard output, and must see `expected` under both. So cargo vouches for each expected value.
 */
export async function expectUnderBoth(project, expected, observe) {
  for (const tool of ["cargo", RABI]) {
    rmSync(project.path("target"), { recursive: true, force: true });
    expect(await observe((args, options) => project.output(tool, args, options)), tool).toEqual(expected);
  }
}

export function expectPrinted(files, expected, options) {
  const project = files instanceof Project ? files : new Project(files);
  return expectUnderBoth(project, expected, (tool) => tool(["run", "-q"], options));
}
