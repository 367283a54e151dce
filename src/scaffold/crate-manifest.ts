import { tomlValue } from "../manifest/edit/toml-editor.js";

/** The lines of one crate's table by key, each as TOML text. */
export type CrateKeys = Map<string, string>;

/** The keys of a template's manifest, which has one table and one key a line. */
export function crateKeysOf(manifest: string): CrateKeys {
  return new Map([...manifest.matchAll(/^([\w-]+) = (.*?)\r?$/gm)].map(([, key = "", value = ""]) => [key, value]));
}

export function rabiManifest(name: string, keys: CrateKeys): string {
  return table(`[crates.${name}]`, [...keys]);
}

/** Writes the same crate as a `Cargo.toml`, for a workspace that cargo must still be able to load. */
export function cargoManifest(name: string, keys: CrateKeys, library: boolean): string {
  const { version, edition, type, root, path: _, ...rabiOnly } = Object.fromEntries(keys);
  const target = library
    ? table("[lib]", [
        ["crate-type", type && `[${type}]`],
        ["path", root],
      ])
    : table("[[bin]]", [
        ["name", root && tomlValue(name)],
        ["path", root],
      ]);
  const tables = [
    table("[package]", [
      ["name", tomlValue(name)],
      ["version", version],
      edition ? ["edition", edition] : ["edition.workspace", "true"],
    ]),
    target,
    table("[package.metadata.rabi]", Object.entries(rabiOnly)),
  ];
  return tables.filter(Boolean).join("\n");
}

/** Gives an empty string if no key has a value. */
function table(header: string, entries: [key: string, value: string | undefined][]): string {
  const lines = entries.flatMap(([key, value]) => (value === undefined ? [] : `${key} = ${value}\n`));
  return lines.length > 0 ? `${header}\n${lines.join("")}` : "";
}
