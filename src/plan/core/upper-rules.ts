// Rules call each other in circles, though they never wait in one. These are implemented in upper folders and
// needed in lower ones, so they are reached through the plan, and imports run one way.

import type { BuiltLibrary } from "../../compile/foreign/installed.js";
import type { RustcInvocation } from "../../compile/rustc/invocation.js";
import type { Compiled } from "../../compile/rustc/result.js";
import type { NativeLibrary } from "../../manifest/native-model.js";
import type { Platform, Unit } from "../../resolve/unit.js";
import type { Plan } from "./plan.js";
import type { Rule } from "./rule.js";

export interface GeneratedHeader {
  /** As C includes it, from `folder`. */
  name: string;
  folder: string;
  file: string;
}

export interface UpperRules {
  builtLibrary(plan: Plan, platform: Platform, table: NativeLibrary): Promise<BuiltLibrary | undefined>;
  invocation: Rule<Unit, RustcInvocation>;
  compiled: Rule<Unit, Compiled>;
  runningFiles: Rule<Unit, [string, ...string[]]>;
  header: Rule<Unit, GeneratedHeader | undefined>;
  declared(plan: Plan, unit: Unit, symbols: readonly string[]): Promise<string[]>;
}

/** It resolves once the unit's build script has run and its dependencies have their metadata. */
export const invocationOf: UpperRules["invocation"] = (plan, unit) => plan.state.upperRules.invocation(plan, unit);

/** It resolves once rustc has ended. */
export const compiledOf: UpperRules["compiled"] = (plan, unit) => plan.state.upperRules.compiled(plan, unit);

/** Gives a program or proc-macro with the shared libraries that decide what it does, but for the system's. */
export const runningFilesOf: UpperRules["runningFiles"] = (plan, unit) =>
  plan.state.upperRules.runningFiles(plan, unit);

/** Gives the header that the manifest asks to have generated from a unit's exports, once it is written. */
export const headerOf: UpperRules["header"] = (plan, unit) => plan.state.upperRules.header(plan, unit);

/** Gives those of `symbols` that the unit's public headers declare. */
export const declaredByHeaders: UpperRules["declared"] = (plan, unit, symbols) =>
  plan.state.upperRules.declared(plan, unit, symbols);
