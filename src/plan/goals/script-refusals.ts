import { unique } from "../../base/collections.js";
import { CARGO_REFUSES, warn } from "../../base/host.js";
import { isLocal } from "../../compile/crate.js";
import { predates } from "../../manifest/cargo/refusals.js";
import type { Unit } from "../../resolve/unit.js";
import type { Plan } from "../core/plan.js";
import { scriptOf } from "../source/scripts.js";
import { isCargoPackage } from "./cargo-files.js";

/** Warns of what the user's build scripts printed that does no harm here, but that cargo refuses. */
export async function warnOfRefusedDirectives(plan: Plan, units: readonly Unit[]): Promise<void> {
  const scripted = units.filter((unit) => unit.script && isLocal(unit.package) && isCargoPackage(unit));
  for (const [owner, unit] of new Map(scripted.map((one) => [one.package, one]))) {
    const script = await scriptOf(plan, unit);
    if (!script || "directives" in script.run.source) continue;
    const refuse = (problem: string, hint: string): void =>
      warn(plan.context.host, `${CARGO_REFUSES} the build script of \`${owner.name}\` ${problem}`, { hint });
    if (script.directives.hasDoubleColon && predates(owner, 77)) {
      refuse(
        "prints `cargo::`, which is newer than its `rust-version`",
        "print `cargo:`, or raise `rust-version` to 1.77",
      );
    }
    for (const scope of unique(script.directives.linkArguments.map((one) => one.scope))) {
      if (scope === "all" || scope === "cdylib" || owner.targets.some(({ kind }) => kind === scope)) continue;
      refuse(
        `gives link arguments to ${scope} targets, and the package has none`,
        "remove that line, or print `rustc-link-arg`",
      );
    }
  }
}
