import type { BuildResult } from "../api/build.js";
import type { Host } from "../base/host.js";
import type { Console } from "./console.js";
import { ELAPSED } from "./output/placeholders.js";

/** Runs a build with its progress, and closes it as cargo does. */
export async function building<Result extends BuildResult>(
  console: Console,
  work: (host: Host) => Promise<Result>,
): Promise<Result> {
  const result = await console.attend(work).catch((error: unknown) => {
    console.json({ reason: "build-finished", success: false });
    throw error;
  });
  const { name, optimized, debugInfo } = result.profile;
  const traits = `${optimized ? "optimized" : "unoptimized"}${debugInfo ? " + debuginfo" : ""}`;
  console.json({ reason: "build-finished", success: true });
  console.closingStatus("Finished", `\`${name}\` profile [${traits}] in ${ELAPSED}`);
  return result;
}
