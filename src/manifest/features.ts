import { didYouMean } from "../base/suggest.js";
import type { Dependency } from "./model.js";
import type { TomlValue } from "./toml/value.js";

/** `name`, `dep:dependency`, `dependency/name` or `dependency?/name`. */
export type FeatureValue =
  | { kind: "feature"; feature: string }
  | { kind: "dependency"; dependency: string }
  | { kind: "dependency-feature"; dependency: string; feature: string; weak: boolean };

/** Splits the values of `--features`, each of which may hold several names. */
export function featureWords(lists: readonly string[]): string[] {
  return lists.flatMap((text) => text.split(/[\s,]+/)).filter(Boolean);
}

export function parseFeatureValue(text: string): FeatureValue {
  const slash = text.indexOf("/");
  if (slash >= 0) {
    const weak = text[slash - 1] === "?";
    const dependency = text.slice(0, weak ? slash - 1 : slash);
    return { kind: "dependency-feature", dependency, feature: text.slice(slash + 1), weak };
  }
  return text.startsWith("dep:")
    ? { kind: "dependency", dependency: text.slice(4) }
    : { kind: "feature", feature: text };
}

/** `[features]`, with the implicit feature of each optional dependency that no `dep:` names. */
export function readFeatures(table: TomlValue | undefined, dependencies: Dependency[]): Record<string, string[]> {
  const entries = table?.entries() ?? [];
  const features = new Map(entries.map((entry) => [entry.key, entry.strings()]));
  const mentioned = new Set([...features.values()].flat());
  const optional = new Set(dependencies.filter((dependency) => dependency.optional).map(({ name }) => name));
  for (const name of optional) {
    if (!mentioned.has(`dep:${name}`) && !features.has(name)) features.set(name, [`dep:${name}`]);
  }
  const known = { features, optional, dependencies: new Set(dependencies.map(({ name }) => name)) };
  for (const entry of entries) {
    if (!/^[\p{XID_Start}_\d][\p{XID_Continue}+.-]*$/u.test(entry.key)) {
      entry.failAtKey(`\`${entry.key}\` cannot be the name of a feature`, {
        hint: "use letters, digits, `_`, `-`, `+` and `.`",
      });
    }
    for (const item of entry.items()) checkValue(item, known);
  }
  return Object.fromEntries(features);
}

function checkValue(
  item: TomlValue,
  known: { features: Map<string, string[]>; optional: Set<string>; dependencies: Set<string> },
): void {
  const value = parseFeatureValue(item.string());
  const fail = (problem: string, hint: string): never =>
    item.fail(`the feature \`${item.key}\` includes \`${item.string()}\`, ${problem}`, { hint });
  if (value.kind === "feature") {
    const { feature } = value;
    if (known.features.has(feature)) return;
    if (known.optional.has(feature)) fail("which is a dependency and not a feature", `write \`dep:${feature}\``);
    if (known.dependencies.has(feature)) fail("which is not optional", "add `optional = true` to the dependency");
    fail("which is not a feature", didYouMean(feature, known.features.keys()) ?? `add \`${feature} = []\``);
  } else if (!known.dependencies.has(value.dependency)) {
    const hint = didYouMean(value.dependency, known.dependencies) ?? "add it to the dependencies";
    fail(`but \`${value.dependency}\` is not a dependency`, hint);
  } else if ((value.kind === "dependency" || value.weak) && !known.optional.has(value.dependency)) {
    fail(`but \`${value.dependency}\` is not optional`, "add `optional = true` to the dependency");
  }
}
