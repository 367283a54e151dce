import type { BuildResult } from "../api/build.js";
import { NeedsTerminal } from "../base/command.js";
import { RabiError } from "../base/diagnostic.js";
import type { Host } from "../base/host.js";
import type { Console } from "./console.js";
import { ELAPSED } from "./output/placeholders.js";

/** Runs a build with its progress, and closes it as cargo does. */
export async function building<Result extends BuildResult>(
  console: Console,
  work: (host: Host) => Promise<Result>,
): Promise<Result> {
  const result = await console.attend(work).catch((error: unknown) => {
    if (error instanceof NeedsTerminal) throw error;
    // The errors are reported now, so that `build-finished` is the last message. The reporter will not repeat them.
    if (error instanceof RabiError) for (const problem of error.diagnostics) console.reporter.diagnostic(problem);
    console.buildFinished(false);
    throw error;
  });
  const { name, optimized, debugInfo } = result.profile;
  const traits = `${optimized ? "optimized" : "unoptimized"}${debugInfo ? " + debuginfo" : ""}`;
  console.buildFinished(true);
  console.closingStatus("Finished", `\`${name}\` profile [${traits}] in ${ELAPSED}`);
  return result;
}
