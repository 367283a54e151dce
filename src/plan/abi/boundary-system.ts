// The symbols that a program has without asking for a library.

import { reasonOf, runInspection } from "../../abi/inspection.js";
import { definedSymbols } from "../../abi/library-source.js";
import { unique } from "../../base/collections.js";
import { findLibrary } from "../../link/find-library.js";
import { libraryRequest } from "../../link/library-request.js";
import type { Platform } from "../../resolve/unit.js";
import { cfgValue } from "../../toolchain/cfg.js";
import type { Plan } from "../core/plan.js";
import { gather, rule } from "../core/rule.js";
import { LIBC_PARTS, partsOf } from "./boundary-libraries.js";
import { hasNoLibc, inspectionContext } from "./boundary-sources.js";

/**
 * Gives the symbols of libc and the compiler's runtime, which are far quicker to read than libc's headers. Gives undefined
 * where the files are not known, as for any libc but glibc.
 */
export const systemSymbolsOf = rule(async (plan: Plan, platform: Platform): Promise<Set<string> | undefined> => {
  if (hasNoLibc(platform)) return new Set();
  if (cfgValue(platform, "target_os") !== "linux" || cfgValue(platform, "target_env") !== "gnu") return undefined;
  // A command that links nothing may have no linker to ask, and the check never fails a build.
  const symbols = await glibcSymbols(plan, platform).catch(reasonOf);
  // Without this one, libc itself was not among the files.
  return Array.isArray(symbols) && symbols.includes("malloc") ? new Set(symbols) : undefined;
});

async function glibcSymbols(plan: Plan, platform: Platform): Promise<string[]> {
  const scope = { platform, folders: [], literal: true, exact: true };
  const files = await gather([...LIBC_PARTS, "gcc_s"], async (name) => {
    const { found } = await findLibrary(plan.context, libraryRequest(name), scope);
    return gather(found, ({ file }) => partsOf(plan, file, scope));
  });
  const context = inspectionContext(plan, platform);
  const { details } = await runInspection(context, {
    name: "libc-symbols",
    subject: "libc",
    inputs: unique(files),
    read: () => ({ summary: null, details: unique(files).flatMap((file) => definedSymbols(context.files, file)) }),
  });
  return details();
}
