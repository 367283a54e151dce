// Gives each program of a trace its role. A program is a tool by its exact path or by who started it, and never by a
// pattern of names.

import path from "node:path";
import { memoize } from "../../base/collections.js";
import { isLocalPath } from "../build-view.js";
import { isBelowAny } from "./path-lists.js";
import type { Role, Site, Subject } from "./policy.js";
import { isToolchain } from "./policy.js";
import type { TracedProgram } from "./trace.js";

/** Without a program, it gives the role of the action's command. */
export type RoleOf = (program: TracedProgram | undefined) => Role;

export function rolesIn({ policy, stagedFiles }: Subject, site: Site): RoleOf {
  const toolFolders = new Set(policy.toolFolders);
  const isIdentified = (file: string): boolean =>
    policy.tools.includes(file) ||
    isBelowAny(file, toolFolders) ||
    (policy.tools.includes(path.basename(file)) &&
      site.searchPath.includes(path.dirname(file)) &&
      !isLocalPath(file, site));

  const roleOf: (program: TracedProgram) => Role = memoize((program: TracedProgram): Role => {
    const { isScript, parent } = program;
    const executed = site.shorten(site.asNamed(program.executed));
    if (stagedFiles.includes(executed)) return "tool";
    if (policy.ownPrograms.some((own) => own === executed || own === path.basename(executed))) return "own";
    if (isIdentified(executed)) return isScript ? "wrapper" : "tool";
    if (!parent) return policy.command === "tool" && isScript ? "wrapper" : policy.command;
    const above = roleOf(parent);
    if (!isToolchain(above)) return above === "own" && program.file === parent.file ? "own" : "other";
    if (policy.pluginHosts.includes(path.basename(parent.file))) return policy.loadsOwnCode ? "other" : "wrapper";
    return isScript || isLocalPath(executed, site) ? "wrapper" : above;
  });
  return (program) => (program ? roleOf(program) : policy.command);
}
