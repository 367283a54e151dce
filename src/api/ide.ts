import path from "node:path";
import type { Host } from "../base/host.js";
import { warn } from "../base/host.js";
import { writeIfChanged } from "../base/write-file.js";
import { compileCommands, rustProject } from "../inspect/editor-files.js";
import { tomlValue } from "../manifest/toml/editor.js";
import type { BuildOptions } from "./options.js";
import { withPlan } from "./session.js";
import { sourceFolder } from "./standard-library.js";

/**
 * Writes the editors' files for all targets of the chosen crates, by default of all, and gives their paths.
 * `flags` are those that the editor's own runs of rabi must have to see the same build.
 */
export function writeEditorFiles(host: Host, options: BuildOptions, flags: readonly string[] = []): Promise<string[]> {
  const workspace = options.workspace || !options.packages?.length;
  return withPlan(host, "check", { ...options, workspace, allTargets: true }, async (plan) => {
    const { root } = plan.context.workspace;
    const [commands, project] = await Promise.all([
      compileCommands(plan),
      rustProject(plan, sourceFolder(plan.context), flags),
    ]);
    const json = (content: object): string => `${JSON.stringify(content, undefined, 2)}\n`;
    const selection = workspace ? ["--workspace"] : (options.packages ?? []).map((spec) => `--package=${spec}`);
    const check = ["rabi", "check", ...selection, "--all-targets", "--keep-going", "--message-format=json", ...flags];
    const contents = {
      "compile_commands.json": json(commands),
      "rust-project.json": json(project),
      [SETTINGS]: analyzerSettings(host, path.join(root, SETTINGS), check),
    };
    return Object.entries(contents).flatMap(([name, content]) => {
      if (content === undefined) return [];
      // Editors reload the project whenever one of these is touched.
      writeIfChanged(path.join(root, name), content);
      return path.join(root, name);
    });
  });
}

const SETTINGS = "rust-analyzer.toml";
const HEADING = "# Written by `rabi ide`. Remove this line to keep your own changes.";

/** Undefined where the file is the user's own. */
function analyzerSettings(host: Host, file: string, check: string[]): string | undefined {
  const line = `check.overrideCommand = ${tomlValue(check)}`;
  const present = host.files.text(file);
  if (!present || present.startsWith(HEADING)) return `${HEADING}\n${line}\n`;
  if (!present.includes("overrideCommand"))
    warn(host, `${SETTINGS} is your own, and was left as it is`, { hint: `for errors on save, add \`${line}\`` });
  return undefined;
}
