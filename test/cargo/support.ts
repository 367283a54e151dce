import { Project } from "../support/project.js";

export { cargoLibrary, cargoManifest, expectWords } from "../manifest/support.js";

/** A project that both tools build, each in a target folder of its own. */
export class CargoProject extends Project {
  /** What cargo prints on its standard output. Paths in its target folder are spelt as if in rabi's. */
  async cargo(args, options = {}) {
    const env = { CARGO_TARGET_DIR: this.path("../cargo-target"), ...options.env };
    return (await this.output("cargo", args, { ...options, env })).replaceAll(
      env.CARGO_TARGET_DIR,
      this.path("target"),
    );
  }
}

/** Each test that ran, with its verdict. */
export function verdicts(output) {
  return (output.match(/^test .* \.\.\. \w+/gm) ?? []).map((line) => line.slice("test ".length)).sort();
}
