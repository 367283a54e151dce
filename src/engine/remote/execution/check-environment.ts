import { toolEnvironment } from "../../../base/command.js";
import { ALL_VARIABLES, SYSTEM_FACTS } from "../../../base/environment.js";
import type { Discovered } from "../../action.js";
import type { BuildView } from "../../build-view.js";
import type { Trace } from "../../observe/trace.js";
import { observe } from "../../observing.js";
import { NeedsThisMachine } from "./rejection.js";
import type { Request } from "./request.js";

/** Throws unless every variable that a worker's run read, and all else that it asked, would have been the same here. */
export function checkEnvironment(request: Request, trace: Trace, discovered: Discovered, here: BuildView): void {
  const { action, command, places, env: sent } = request;
  const own = { ...action.unkeyedEnv, ...command.env };
  const env = toolEnvironment(here.host, { ...command, env: own });
  const { inputs, askedLocation, gaps } = observe(trace, action, { discovered }, here).environment;
  const names = Object.values(inputs).flat();
  if (gaps[0]) throw new NeedsThisMachine(gaps[0]);
  if (names.includes(ALL_VARIABLES)) throw new NeedsThisMachine("it reads the whole environment");
  if (askedLocation || Object.values(SYSTEM_FACTS).some((fact) => names.includes(fact)))
    throw new NeedsThisMachine("it asks where it runs");

  const exact = [...inputs.variables, ...(discovered.variables ?? [])];
  const relocatable = [
    ...inputs.relocatableVariables,
    ...(discovered.relocatableVariables ?? []),
    ...trace.programs.flatMap(({ variables }) => [...variables.own]).filter((name) => Object.hasOwn(own, name)),
  ];
  const withheld = [...exact, ...relocatable].find((name) => env[name] !== sent[name]);
  if (withheld) throw new NeedsThisMachine(`it reads the variable ${withheld}, which is not sent to workers`);
  const moved = exact.find((name) => Object.hasOwn(sent, name) && places.outward(sent[name] ?? "") !== sent[name]);
  if (moved) throw new NeedsThisMachine(`it reads the variable ${moved}, which names a folder of this machine`);
}
