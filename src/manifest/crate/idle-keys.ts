// Keys that the manifest alone shows to have no effect. The plan warns of those that take a build to judge.

import { didYouMean } from "../../base/suggest.js";
import { atomsOf, parseCondition } from "../cfg-expression.js";
import type { Package, Target } from "../model.js";
import type { TomlValue } from "../toml/value.js";

/** These decide which features and cfg choices are on, so they cannot depend on them. */
const DECIDING_KEYS = ["dependencies", "dev-dependencies", "build-dependencies", "link", "cfg"];

/** `tables` are the crate's tables under `target`. */
export function warnOfIdleTables({ name, features, cfgChoices }: Package, tables: readonly TomlValue[]): void {
  for (const table of tables) {
    const atoms = atomsOf(parseCondition(table.key)).map((atom) => atom.match(/^([^=]*)(?:="(.*)")?$/s) ?? []);
    for (const [, key, value = ""] of atoms) {
      const known = key === "feature" ? Object.keys(features) : cfgChoices.findLast((one) => one.key === key)?.values;
      if (!known || known.includes(value)) continue;
      const hint = didYouMean(value, known) ?? `add it to the crate's \`${key === "feature" ? "features" : "cfg"}\``;
      table.warn(`\`${key} = "${value}"\` never holds for \`${name}\``, hint);
    }
    const own = atoms.find(([, key]) => key === "feature" || cfgChoices.some((choice) => choice.key === key))?.[0];
    for (const entry of own ? table.entries().filter(({ key }) => DECIDING_KEYS.includes(key)) : []) {
      entry.warn(
        `\`${own}\` has no effect on \`${entry.key}\`, and counts as false there`,
        "make the dependency `optional`, and have a feature turn it on",
      );
    }
  }
}

export function warnOfIdleRustKeys({ name, targets }: Package, table: TomlValue): void {
  const warnOf = (key: string, lacking: string): void =>
    table.get(key)?.warn(`\`${key}\` has no effect, since \`${name}\` has no ${lacking}`, "remove it");
  if (!targets.some(({ kind }) => kind === "build-script")) warnOf("build-dependencies", "build script");
  if (targets.every(({ root }) => root === undefined)) for (const key of ["edition", "lints"]) warnOf(key, "Rust");
}

/** `table` is a `[[crates.NAME.bin]]` or the like. */
export function warnOfIdleTargetKeys({ kind }: Target, table: TomlValue): void {
  const types = kind === "example" ? [] : ["crate-type", "crate_type", "proc-macro", "proc_macro"];
  for (const entry of table.entries()) {
    if ([...types, "doctest", "doc-scrape-examples", "plugin"].includes(entry.key)) {
      entry.warn(`\`${entry.key}\` has no effect on a ${kind} target`, "remove it");
    }
  }
}
