import path from "node:path";
import type { Host } from "../base/host.js";
import { writeIfChanged } from "../base/write-file.js";
import { compileCommands, rustProject } from "../inspect/editor-files.js";
import type { BuildOptions } from "../session/options.js";
import { sourceFolder } from "../session/standard-library.js";
import { withPlan } from "../session/with-plan.js";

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
    return Object.entries({ "compile_commands.json": commands, "rust-project.json": project }).map(
      ([name, content]) => {
        const file = path.join(root, name);
        // Editors reload the project whenever one of these is touched.
        writeIfChanged(file, `${JSON.stringify(content, undefined, 2)}\n`);
        return file;
      },
    );
  });
}
