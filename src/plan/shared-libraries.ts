import { readFileSync } from "node:fs";
import path from "node:path";
import { RabiError } from "../base/diagnostic.js";
import { decodeText } from "../base/text.js";
import { crateName } from "../compile/crate.js";
import { forLinker } from "../link/link-line.js";
import { isPlainSymbol } from "../link/symbols.js";
import { completeVersionScript, globalPatterns, versionScript } from "../link/version-script.js";
import type { Unit } from "../resolve/unit.js";
import { fileName, rulesFor } from "../toolchain/platform-rules.js";
import { cSymbolsIn, exportsOf, symbolMatcher } from "./exports.js";
import type { Gathered } from "./link-inputs.js";
import type { Plan } from "./plan.js";

export interface SharedLibraryNames {
  /** `libx.so`, by which a link finds it. */
  plain: string;
  /** `libx.so.2`, by which a program finds it. */
  loaded: string;
  /** `libx.so.2.3.4` */
  full: string;
}

/** The soname keeps the part of the version that changes with a breaking release. */
export function sharedLibraryNames(unit: Unit): SharedLibraryNames {
  const rules = rulesFor(unit.platform.triple);
  const plain = fileName(rules.sharedLibrary, crateName(unit));
  const { versioned, strictLink, version } = unit.package;
  if (!versioned || !strictLink || rules.flavor !== "elf") return { plain, loaded: plain, full: plain };
  const parts = version.replace(/[-+].*/, "").split(".");
  const breaking = parts.findIndex((part) => part !== "0");
  const stable = parts.slice(0, breaking < 0 ? undefined : breaking + 1);
  return { plain, loaded: [plain, ...stable].join("."), full: [plain, ...parts].join(".") };
}

export function sharedLibraryFile({ context }: Plan, unit: Unit): string {
  return context.layout.work(unit, "lib", sharedLibraryNames(unit).loaded);
}

/** The soname and the version script. `rustScript` is rustc's list of exports; `archives` are all that are linked. */
export async function interfaceOptions(
  plan: Plan,
  inputs: Gathered,
  rustScript: string | undefined,
  archives: readonly string[],
): Promise<{ args: string[]; files: Record<string, string> }> {
  const { unit, members } = inputs;
  const rust = [...(rustScript ? globalPatterns(readFileSync(rustScript, "utf8")) : []), ...inputs.addedExports];
  const exports = await exportsOf(plan, members, rust, archives);
  const written = writtenScript(plan, unit);
  const named = written === undefined ? [] : globalPatterns(written).map(symbolMatcher);
  const isNamed = (symbol: string): boolean => named.some((matches) => matches(symbol));
  const required = [...exports, ...(written ? cSymbolsIn(archives).filter(isPlainSymbol).filter(isNamed) : [])];
  const script = plan.context.layout.work(unit, "exports.map");
  const text =
    written === undefined
      ? versionScript(exports)
      : completeVersionScript(
          written,
          exports.filter((symbol) => !isNamed(symbol)),
        );
  const hasSoname = unit.package.strictLink && !inputs.arguments.some((argument) => argument.includes("-soname"));
  return {
    args: [
      ...(hasSoname ? forLinker("-soname", path.basename(sharedLibraryFile(plan, unit))) : []),
      ...forLinker(`--version-script=${script}`),
      ...required
        .filter((symbol) => !rust.includes(symbol) || inputs.addedExports.includes(symbol))
        .flatMap((symbol) => forLinker(`--undefined=${symbol}`)),
    ],
    files: { [script]: text },
  };
}

function writtenScript({ context }: Plan, { settings }: Unit): string | undefined {
  if (!settings.versionScript) return undefined;
  const { value, position } = settings.versionScript;
  const bytes = context.host.files.read(value);
  if (bytes) return decodeText(bytes);
  throw new RabiError(`there is no version script ${value}`, { position, hint: "paths start at the crate's folder" });
}
