import { RabiError } from "../../base/diagnostic.js";
import type { RustcMessage } from "../../base/events.js";
import { counted } from "../../base/text.js";
import { describeCrate, isLocal } from "../../compile/crate.js";
import type { RustcOutput } from "../../compile/rustc/output.js";
import { reportMessages } from "../../compile/rustc/output.js";
import type { Unit } from "../../resolve/unit.js";
import type { Plan } from "./plan.js";

/** As for cargo, a warning with a code is a lint's. */
function isLintWarning({ level, code }: RustcMessage): boolean {
  return level === "warning" && Boolean(code);
}

/**
 * Passes on what a tool said of a crate that it accepted, as `build.warnings` asks. The setting is applied to the stored
 * messages, so a change of it compiles nothing.
 */
export function reportAccepted(plan: Plan, unit: Unit, output: RustcOutput): void {
  const { host, config } = plan.context;
  const messages = output.messages.filter((message) => config.warnings !== "allow" || !isLintWarning(message));
  reportMessages(host, describeCrate(unit), { ...output, messages }, false);
  const denied = config.warnings === "deny" && isLocal(unit.package) ? messages.filter(isLintWarning).length : 0;
  if (denied === 0) return;
  const { package: owner, target } = unit;
  const error = new RabiError(
    `\`${owner.name}\` (${target.kind} \`${target.name}\`) has ${counted(denied, "warning")}, and warnings are denied by \`build.warnings\``,
    { hint: "mend them; `--keep-going` shows those of all crates" },
  );
  // The build fails but the crate does not, so that `--keep-going` still reaches its dependents.
  plan.effect((round) => void round.engine.track(Promise.reject(error)));
}
