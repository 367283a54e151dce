import { unique } from "../../base/collections.js";
import { SOURCE_KEYS } from "../dependencies.js";
import { featureWords } from "../features.js";
import type { DependencyTable } from "./dependency-table.js";
import type { PlainValue } from "./toml-editor.js";

export type Fields = Record<string, PlainValue>;

export interface EntryOptions {
  /** Each is `NAME` or `NAME@VERSION`. The list is empty if `path` or `git` says which package is meant. */
  specs: readonly string[];
  /** Each item may hold several features. `NAME/FEATURE` is for that dependency alone. */
  features?: readonly string[] | undefined;
  defaultFeatures?: boolean | undefined;
  optional?: boolean | undefined;
}

export function writeEntry(
  { editor, table, isCargo }: DependencyTable,
  key: string,
  source: Fields | undefined,
  options: EntryOptions,
): void {
  const keys = [...table, key];
  const old = editor.get(keys) as string | Fields | undefined;
  const before: Fields = typeof old === "string" ? { version: old } : { ...old };
  const own = featureWords(options.features ?? []).flatMap((word) =>
    word.startsWith(`${key}/`) ? word.slice(key.length + 1) : options.specs.length > 1 ? [] : word,
  );
  const isReplaced = (name: string): boolean => source !== undefined && [...SOURCE_KEYS, "workspace"].includes(name);
  const after: Fields = {
    ...source,
    ...Object.fromEntries(Object.entries(before).filter(([name]) => !isReplaced(name))),
  };
  if (own.length > 0) after.features = unique([...((before.features as string[] | undefined) ?? []), ...own]);
  if (options.defaultFeatures === false) after["default-features"] = false;
  if (options.defaultFeatures) delete after["default-features"];
  if (options.optional) after.optional = true;
  if (options.optional === false) delete after.optional;

  if (typeof old === "object") {
    // The entry is changed key by key, which keeps its form and its comments.
    for (const [name, value] of Object.entries(after)) {
      if (name === "features" && before.features) {
        for (const feature of (value as string[]).slice((before.features as string[]).length))
          editor.append([...keys, name], feature);
      } else if (value !== before[name]) editor.set([...keys, name], value);
    }
    for (const name of Object.keys(before)) if (!(name in after)) editor.remove([...keys, name]);
    return;
  }
  const names = Object.keys(after);
  const holder = editor.get(table);
  if (!isCargo && names.length === 0 && (holder === undefined || Array.isArray(holder))) {
    if (!holder?.includes(key)) editor.append(table, key);
    return;
  }
  if (Array.isArray(holder)) editor.convert(table);
  editor.set(keys, names.join() === "version" ? (after.version as string) : after);
}
