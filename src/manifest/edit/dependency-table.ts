// The table of a manifest that `add` and `remove` change.

import { parseCondition } from "../cfg-expression.js";
import { KIND_TABLES } from "../dependencies.js";
import type { Dependency, Package } from "../model.js";
import { rustName } from "../names.js";
import type { TomlEditor } from "./toml-editor.js";

export interface TableChoice {
  kind: Dependency["kind"];
  /** A triple or a `cfg(...)` expression. */
  platform?: string | undefined;
}

export interface DependencyTable {
  owner: Package;
  editor: TomlEditor;
  isCargo: boolean;
  /** The keys of the crate's own table: none in a `Cargo.toml`. */
  crate: string[];
  /** The keys of the table of dependencies. */
  table: string[];
}

/** Gives the keys of the chosen table, in the spelling that the manifest already has. */
export function tableKeys(
  editor: TomlEditor,
  crate: string[],
  owner: Package,
  { kind, platform }: TableChoice,
): string[] {
  const meaning = (text: string | undefined): string =>
    JSON.stringify(text === undefined ? null : parseCondition(text));
  const wanted = meaning(platform);
  const spelt = owner.dependencies.find((one) => meaning(one.platform) === wanted)?.platform ?? platform;
  const holder = [...crate, ...(spelt === undefined ? [] : ["target", spelt])];
  const old = [...holder, rustName(KIND_TABLES[kind])];
  return editor.get(old) ? old : [...holder, KIND_TABLES[kind]];
}

/** Names the table for a message. */
export function tableTitle({ kind, platform }: TableChoice): string {
  return KIND_TABLES[kind] + (platform === undefined ? "" : ` for \`${platform}\``);
}
