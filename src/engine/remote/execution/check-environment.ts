import { toolEnvironment } from "../../../base/process.js";
import type { Discovered } from "../../action.js";
import type { BuildView } from "../../build-view.js";
import type { Trace } from "../../trace/events.js";
import { observeEnvironment } from "../../trace/observed-environment.js";
import { NeedsThisMachine } from "./rejection.js";
import type { Request } from "./request.js";

/** Throws unless every variable that a worker's run read, and all else that it asked, would have been the same here. */
export function checkEnvironment(request: Request, trace: Trace, discovered: Discovered, here: BuildView): void {
  const { action, command, places, env: sent } = request;
  const own = { ...action.unkeyedEnv, ...command.env };
  const env = toolEnvironment(here.host, { ...command, env: own });
  const observed = observeEnvironment(trace, env, discovered.placeVariables ?? [], here.folders.workspaceRoot);
  const [gap] = observed.gaps;
  if (gap) throw new NeedsThisMachine(gap);
  if (observed.whole) throw new NeedsThisMachine("it reads the whole environment");
  if (observed.askedPlace || observed.askedMachine) throw new NeedsThisMachine("it asks where it runs");

  const exact = [...observed.variables, ...(discovered.variables ?? [])];
  const relocatable = [
    ...observed.relocatableVariables,
    ...(discovered.relocatableVariables ?? []),
    ...[...trace.variables.own].filter((name) => Object.hasOwn(own, name)),
  ];
  const withheld = [...exact, ...relocatable].find((name) => env[name] !== sent[name]);
  if (withheld) throw new NeedsThisMachine(`it reads the variable ${withheld}, which is not sent to workers`);
  const moved = exact.find((name) => Object.hasOwn(sent, name) && places.outward(sent[name] ?? "") !== sent[name]);
  if (moved) throw new NeedsThisMachine(`it reads the variable ${moved}, which names a folder of this machine`);
}
