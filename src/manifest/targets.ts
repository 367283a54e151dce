// The kinds of target, their defaults, and the keys that change them.

import { unique } from "../base/collections.js";
import { warnOfIdleTargetKeys } from "./crate/idle-keys.js";
import type { CrateType, Package, Target, TargetKind } from "./model.js";
import type { TomlValue } from "./toml/value.js";

export const EDITIONS = ["2015", "2018", "2021", "2024"];

export const PROGRAM_FOLDERS = { bin: "src/bin", example: "examples", test: "tests", bench: "benches" };
export const AUTO_KEYS = { bin: "autobins", example: "autoexamples", test: "autotests", bench: "autobenches" };
export type ProgramKind = keyof typeof PROGRAM_FOLDERS;
export const PROGRAM_KINDS = Object.keys(PROGRAM_FOLDERS) as ProgramKind[];
export const DISCOVERY_SWITCHES = Object.values(AUTO_KEYS);

const TARGET_KEYS = [
  ...["name", "path", "test", "doctest", "bench", "doc", "doc-scrape-examples", "harness", "edition"],
  ...["crate-type", "crate_type", "proc-macro", "proc_macro", "required-features", "plugin"],
];
const CRATE_TYPES = ["lib", "rlib", "dylib", "staticlib", "cdylib", "bin", "proc-macro"] as const;

export function libraryOf(pkg: Package): Target | undefined {
  return pkg.targets.find((target) => target.kind === "lib");
}

export function isProcMacro(target: Target | undefined): boolean {
  return target?.crateTypes.includes("proc-macro") ?? false;
}

/** Whether other Rust code can `use` the target. */
export function isUsable(target: Target): boolean {
  const usable = (type: CrateType): boolean => type === "lib" || type === "dylib" || type === "proc-macro";
  return target.root !== undefined && target.crateTypes.some(usable);
}

/** A target with cargo's defaults for its kind. */
export function newTarget(kind: TargetKind, name: string, root: string | undefined, edition: string): Target {
  const main = root !== undefined && (kind === "lib" || kind === "bin");
  return {
    kind,
    name,
    root,
    crateTypes: [kind === "lib" ? "lib" : "bin"],
    edition,
    requiredFeatures: [],
    test: main || kind === "test",
    doctest: main && kind === "lib",
    bench: main || kind === "bench",
    harness: true,
    doc: main,
  };
}

export function readCrateTypes(value: TomlValue): CrateType[] {
  const named = value.oneOrMore().map((item) => item.oneOf(CRATE_TYPES));
  const types = unique(named.map((type) => (type === "rlib" ? "lib" : type)));
  if (types.length === 0) value.fail(`\`${value.name}\` is empty`, { hint: "name at least one type, or remove it" });
  if (types.includes("proc-macro") && types.some((type) => type !== "proc-macro" && type !== "bin")) {
    value.fail("a `proc-macro` cannot also be another type of library", { hint: "make them two crates" });
  }
  if (types.includes("dylib") && types.includes("cdylib")) {
    value.fail("a `dylib` and a `cdylib` would be the same file", { hint: "keep one of them" });
  }
  return types;
}

/** Gives `target` with the changes that its table in the manifest makes. */
export function configureTarget(target: Target, table: TomlValue | undefined, moreKeys: string[] = []): Target {
  if (!table) return target;
  table.checkKeys([...TARGET_KEYS, ...moreKeys]);
  if (table.source.strict) warnOfIdleTargetKeys(target, table);
  const types = table.get("crate-type", "crate_type");
  const mayHaveTypes = target.kind === "lib" || target.kind === "example";
  const stated = types && mayHaveTypes && types.items().length > 0 ? readCrateTypes(types) : target.crateTypes;
  const flag = (key: "test" | "doctest" | "bench" | "harness" | "doc"): boolean =>
    table.get(key)?.boolean() ?? target[key];
  return {
    ...target,
    crateTypes: mayHaveTypes && table.get("proc-macro", "proc_macro")?.boolean() ? ["proc-macro"] : stated,
    edition: table.get("edition")?.oneOf(EDITIONS) ?? target.edition,
    requiredFeatures: target.kind === "lib" ? [] : (table.get("required-features")?.strings() ?? []),
    test: flag("test"),
    doctest: target.kind === "lib" && flag("doctest"),
    bench: flag("bench"),
    harness: flag("harness"),
    doc: flag("doc"),
  };
}

/** Under `[package.metadata.rabi]`, `test` is either the list of tests or, as a table with no `name`, the workspace's `[test]`. */
export function isTestSettings(value: TomlValue): boolean {
  return value.ownKey === "test" && value.isTable && !value.get("name");
}

/** These lie beside the built programs, so no program can have their names. */
export const OUTPUT_FOLDERS = ["deps", "examples", "build", "incremental"];
