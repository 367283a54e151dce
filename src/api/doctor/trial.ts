// Builds and runs a tiny program, since tools that are all there may still not work together.

import { writeFileSync } from "node:fs";
import path from "node:path";
import { RabiError } from "../../base/diagnostic.js";
import type { BuildEvent } from "../../base/events.js";
import { FileView } from "../../base/files/file-view.js";
import type { Host } from "../../base/host.js";
import { tomlValue } from "../../manifest/edit/toml-editor.js";
import { runTool } from "../../process/run.js";
import { inWords } from "../../session/failures.js";
import { buildWorkspace } from "../build.js";
import { buildProgram } from "../programs.js";
import { inRunnableFolder } from "./runnable-folder.js";
import { EXPECTED_OUTPUT, type TrialShape, trialFiles } from "./trial-project.js";

/** What the tools at hand should be able to do. */
export interface Trial extends TrialShape {
  target: string | undefined;
  buildStd: boolean;
  canRun: boolean;
  /** Whether the configuration sends intermediate files to a folder of its own. */
  hasBuildFolder: boolean;
}

/** Says what was done, or throws what a real build would. The working folder's toolchain and configuration apply. */
export function runTrial(host: Host, trial: Trial): Promise<string> {
  return inRunnableFolder(host, async (folder) => {
    try {
      for (const [name, text] of Object.entries(trialFiles(trial))) writeFileSync(path.join(folder, name), text);
      return await buildAndRun(host, trial, folder);
    } catch (error) {
      throw inWords(error);
    }
  });
}

async function buildAndRun(caller: Host, trial: Trial, folder: string): Promise<string> {
  const { target, buildStd, product, withC } = trial;
  const targetDir = path.join(folder, "target");
  const host: Host = {
    ...caller,
    files: new FileView(),
    config: [...(caller.config ?? []), ...(trial.hasBuildFolder ? [`build.build-dir=${tomlValue(targetDir)}`] : [])],
    // Building the standard library takes long enough to be shown.
    emit: (event) => void ((buildStd || isComplaint(event)) && caller.emit(event)),
  };
  // A result from a cache would prove nothing, but a standard library is worth keeping for the builds that follow.
  const cache = buildStd ? { remoteCache: "", remoteExecutor: "" } : { cache: false };
  const options = { manifestPath: path.join(folder, "rabi.toml"), targetDir, target, buildStd, ...cache };
  const noun = product === "hosted" || product === "bare" ? "program" : "library";
  const subject = `a ${product === "hosted" ? "" : "no_std "}${noun} in Rust${withC ? " and C" : ""}`;
  if (product !== "hosted" || !trial.canRun) {
    await buildWorkspace(host, "build", options);
    return `built ${subject}, and did not run it`;
  }

  const { command } = await buildProgram(host, options);
  const result = command && (await runTool(host, { ...command, cwd: folder }));
  if (result?.succeeded && result.stdout.includes(EXPECTED_OUTPUT)) return `built and ran ${subject}`;
  const problem = result?.succeeded ? `did not print \`${EXPECTED_OUTPUT}\`` : `ended with ${result?.ending}`;
  throw new RabiError(`${subject} was built, but ${problem}`, {
    notes: [result?.stdout, result?.stderr].flatMap((text) => text?.trim() || []),
    hint: "check the linker, `RUSTFLAGS`, `CFLAGS` and any `runner` in .cargo/config.toml",
  });
}

function isComplaint(event: BuildEvent): boolean {
  return event.type === "diagnostic" || event.type === "rustc-message" || event.type === "tool-output";
}
