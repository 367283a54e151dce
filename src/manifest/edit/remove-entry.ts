import { RabiError } from "../../base/diagnostic.js";
import { didYouMean } from "../../base/suggest.js";
import { KIND_TABLES } from "../dependencies.js";
import { parseFeatureValue } from "../features.js";
import type { Dependency } from "../model.js";
import { rustName } from "../names.js";
import { type DependencyTable, type TableChoice, tableTitle } from "./dependency-table.js";

export function removeEntry(
  { editor, table, owner, isCargo }: DependencyTable,
  name: string,
  options: TableChoice,
): void {
  const holder = (editor.get(table) ?? {}) as string[] | Record<string, object>;
  const listed = Array.isArray(holder) ? holder : Object.keys(holder);
  if (!listed.includes(name)) {
    const elsewhere = owner.dependencies.find((one) => one.name === name);
    const flags =
      elsewhere &&
      [
        elsewhere.kind !== "normal" && `--${elsewhere.kind}`,
        elsewhere.platform && `--target '${elsewhere.platform}'`,
      ].filter(Boolean);
    throw new RabiError(`\`${name}\` is not among the ${tableTitle(options)} of \`${owner.name}\``, {
      hint: flags
        ? `it is in another table: write \`${["rabi remove", ...flags, name].join(" ")}\``
        : didYouMean(name, listed),
    });
  }
  // A table that is left empty goes too, unless it has a comment, which would be lost or left without its subject.
  if (listed.every((other) => other === name) && !editor.hasComment(table)) editor.remove(table);
  else if (Array.isArray(holder)) editor.removeItems(table, (item) => item === name);
  else {
    editor.remove([...table, name]);
    const isBare = (key: string): boolean => typeof holder[key] === "object" && Object.keys(holder[key]).length === 0;
    // If only this entry needed a table, the rest become a list again.
    if (!isCargo && listed.length > 1 && !isBare(name) && listed.every((other) => other === name || isBare(other)))
      editor.convert(table);
  }
}

/** Takes the dependency out of the features, unless another table still has it. */
export function removeMentions({ editor, owner, crate, table, isCargo }: DependencyTable, name: string): void {
  const isRemoved = ({ kind, platform }: Dependency): boolean =>
    rustName(KIND_TABLES[kind]) === rustName(table.at(-1) ?? "") && platform === table[crate.length + 1];
  const left = owner.dependencies.filter((one) => one.name === name && !isRemoved(one));
  const features = Object.keys(editor.get([...crate, "features"]) ?? {});
  const isStale = (text: string): boolean => {
    const value = parseFeatureValue(text);
    if (value.kind === "feature")
      return value.feature === name && !features.includes(name) && !left.some((one) => one.optional);
    const needsOptional = value.kind === "dependency" || value.weak;
    return value.dependency === name && !left.some((one) => one.optional || !needsOptional);
  };
  for (const feature of features) editor.removeItems([...crate, "features", feature], isStale);
  if (isCargo && left.length === 0) editor.remove(["package", "metadata", "rabi", "dependencies", name]);
}
