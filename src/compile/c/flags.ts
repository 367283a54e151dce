// What the manifest adds to a C compile.

import { reachable } from "../../base/collections.js";
import { RabiError } from "../../base/diagnostic.js";
import type { CrateSettings } from "../../manifest/model.js";
import type { Unit } from "../../resolve/unit.js";
import type { Language } from "../../toolchain/native-tools.js";
import { cratesBelow, hasType, isLocal } from "../crate.js";

/** A unit, and the crates whose public headers and defines it sees. */
export function visibleCrates(unit: Unit): Unit[] {
  return reachable([unit], (other) => cratesBelow(other).filter((below) => !hasType(below, "proc-macro")));
}

/**
 * Whether dependents see the crate's headers. A downloaded crate that knows nothing of rabi passes its headers on by
 * `links`, and its `OUT_DIR` stays private.
 */
export function sharesHeaders({ package: owner }: Unit): boolean {
  return isLocal(owner) || owner.strictLink;
}

/** The `public-defines` of these crates. Two values for one macro would give one type two layouts, so that is an error. */
export function publicDefinesOf(crates: readonly Unit[]): Map<string, string> {
  return new Map([...locatedDefines(crates)].map(([name, { define }]) => [name, define.value.text]));
}

interface PublicDefine {
  owner: string;
  define: CrateSettings["publicDefines"][number];
}

function locatedDefines(crates: readonly Unit[]): Map<string, PublicDefine> {
  const all = new Map<string, PublicDefine>();
  for (const { settings, package: owner } of crates) {
    for (const [name, define] of new Map(settings.publicDefines.map((one) => [one.value.name, one]))) {
      const other = all.get(name);
      if (other && other.define.value.text !== define.value.text) {
        throw new RabiError(`\`${other.owner}\` and \`${owner.name}\` give the public define \`${name}\` two values`, {
          labels: [{ position: other.define.position }, { position: define.position }],
          hint: "make them agree; a macro that only one crate's sources need belongs in `defines`",
        });
      }
      all.set(name, { owner: owner.name, define });
    }
  }
  return all;
}

/** The unit's own `defines`, and the public ones of `crates`. */
export function defineFlags(unit: Unit, crates: readonly Unit[] = visibleCrates(unit)): string[] {
  const defines = new Map(Object.entries(unit.settings.defines));
  for (const [name, { owner, define }] of locatedDefines(crates)) {
    const { text } = define.value;
    if ((defines.get(name) ?? text) !== text) {
      throw new RabiError(
        `the \`defines\` of \`${unit.package.name}\` give \`${name}\` another value than \`${owner}\` has for all`,
        {
          labels: [{ position: define.position }, { position: unit.package.position }],
          hint: "remove it from `defines`, or make the two agree",
        },
      );
    }
    defines.set(name, text);
  }
  return [...defines].map(([name, text]) => `-D${name}=${text}`);
}

export function languageFlags({ settings }: Unit, language: Language): string[] {
  const own = language === "c" ? settings.conlyflags : language === "c++" ? settings.cxxflags : [];
  return [...settings.cflags.filter((flag) => suits(flag, language)), ...own];
}

/** One `cflags` serves a crate's C and C++, so each takes only the `-std` that is meant for it. */
function suits(flag: string, language: Language): boolean {
  return (
    !flag.startsWith("-std=") || (language === "c++" ? flag.includes("++") : language === "c" && !flag.includes("++"))
  );
}
