// A crate's own `version-script`, and the script that the linker is given in its place.

import { unique } from "../../base/collections.js";
import { RabiError } from "../../base/diagnostic.js";
import { decodeText } from "../../base/files/decode.js";
import { isGlob, symbolMatcher, withoutVersion } from "../../binary/symbols.js";
import { placedPath } from "../../compile/c/sources.js";
import { completeVersionScript, globalPatterns, localPatterns } from "../../link/version-script.js";
import type { Unit } from "../../resolve/unit.js";
import { rulesFor } from "../../toolchain/platform-rules.js";
import type { Plan } from "../core/plan.js";
import type { ChosenExports } from "../core/plan-state.js";
import { scriptOf } from "../source/scripts.js";

export interface WrittenScript {
  file: string;
  text: string;
  /** Whether one of its global entries matches the symbol. */
  exports(symbol: string): boolean;
}

/** Gives undefined if the crate has no script, and outside ELF, where there are no such scripts. */
export async function writtenScriptOf(plan: Plan, unit: Unit): Promise<WrittenScript | undefined> {
  if (!unit.settings.versionScript || rulesFor(unit.platform.triple).flavor !== "elf") return undefined;
  const { value, position } = unit.settings.versionScript;
  const file = placedPath(unit, value, (await scriptOf(plan, unit))?.outDir);
  const bytes = plan.context.host.files.read(file);
  if (!bytes)
    throw new RabiError(`there is no version script ${file}`, { position, hint: "paths start at the crate's folder" });
  const text = decodeText(bytes);
  return { file, text, exports: symbolMatcher(globalPatterns(text)) };
}

export function completedScript(
  script: WrittenScript,
  { names, refused, defined, followsHeaders }: ChosenExports,
): string {
  const [globals, locals] = [globalPatterns(script.text), localPatterns(script.text)];
  const isLocal = symbolMatcher(locals);
  const unnamed = unique(names.map(withoutVersion)).filter((name) => !script.exports(name) && !isLocal(name));
  // Linkers refuse a script that has one name twice.
  const spelled = new Set([...globals, ...locals].filter((pattern) => !isGlob(pattern)));
  const hidden = unique(refused.map(withoutVersion)).filter((name) => script.exports(name) && !spelled.has(name));
  if (!followsHeaders) return completeVersionScript(script.text, { joined: unnamed, hidden });
  // Of two globs that match, mold takes the first, so the added ones must also spare what the script's own match.
  const matched = defined.filter((name) => script.exports(name) && !spelled.has(name) && !hidden.includes(name));
  return completeVersionScript(script.text, { spared: unique([...unnamed, ...matched.map(withoutVersion)]), hidden });
}
