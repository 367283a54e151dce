import path from "node:path";
import { homeFolder } from "../../base/cache-root.js";
import { unique } from "../../base/collections.js";
import { RabiError } from "../../base/diagnostic.js";
import { wholeEnvironment } from "../../base/environment.js";
import type { Host } from "../../base/host.js";
import { ancestors } from "../../base/paths.js";
import { variableSpelling } from "../package-fields.js";
import { PROFILE_KEYS } from "../profiles.js";
import { parseToml, readToml, type TomlFile } from "../toml/toml.js";
import { type TomlData, type TomlSource, TomlValue } from "../toml/value.js";

/** The configuration files that apply in `host.cwd`, the weakest first. */
export function configFiles(host: Host, cargoHome: string): TomlFile[] {
  const folders = unique([...ancestors(host.cwd).map((folder) => path.join(folder, ".cargo")), cargoHome]);
  return folders.reverse().flatMap((folder) => {
    // Where both exist, cargo reads the one without an extension.
    const file = ["config", "config.toml"].map((name) => path.join(folder, name)).find((it) => host.files.isFile(it));
    return file ? withIncludes(host, file, []) : [];
  });
}

/** What each `--config` says: it names a file, or is one line of TOML. */
export function commandLineLayers(host: Host): TomlFile[] {
  return (host.config ?? []).flatMap((text) => {
    const file = path.resolve(host.cwd, text);
    if (host.files.isFile(file)) return withIncludes(host, file, []);
    if (!/^\s*[\w"'-][^\n]*=/.test(text)) {
      throw new RabiError(`\`--config ${text}\` is neither a file nor a setting`, {
        hint: `write one as in \`--config 'build.rustflags=["-Copt-level=1"]'\``,
      });
    }
    const toml = parseToml(host, "--config", Buffer.from(text), { folder: host.cwd, unknownKeys: "warning" });
    return [...includedBy(host, toml, host.cwd, []), toml];
  });
}

export function cargoHomeOf(host: Host): string {
  return path.resolve(host.cwd, host.env.CARGO_HOME || path.join(homeFolder(host), ".cargo"));
}

function withIncludes(host: Host, file: string, includers: string[]): TomlFile[] {
  const toml = readToml(host, file, { folder: path.dirname(path.dirname(file)), unknownKeys: "warning" });
  return toml ? [...includedBy(host, toml, path.dirname(file), [...includers, file]), toml] : [];
}

function includedBy(host: Host, toml: TomlFile, folder: string, trail: string[]): TomlFile[] {
  return (toml.root.get("include")?.oneOrMore() ?? []).flatMap((item) => {
    const details = item.isTable ? item.checkKeys(["path", "optional"]) : undefined;
    const other = (details?.require("path") ?? item).path(folder);
    if (trail.includes(other)) {
      item.fail(`configuration files form a cycle: ${[...trail, other].join(" -> ")}`, { hint: "remove this include" });
    }
    if (!host.files.isFile(other) && !details?.get("optional")?.boolean()) {
      item.fail(`there is no file ${other} to include`, {
        hint: 'write `{ path = "...", optional = true }` to allow that',
      });
    }
    return withIncludes(host, other, trail);
  });
}

export const BUILD_KEYS = [
  ...["jobs", "rustc", "rustdoc", "rustc-wrapper", "rustc-workspace-wrapper", "target", "target-dir"],
  ...["rustflags", "rustdocflags", "incremental", "build-dir", "dep-info-basedir", "warnings"],
];
export const TARGET_KEYS = ["linker", "runner", "sysroot", "rustflags", "rustdocflags"];

const anyOf = (keys: string[]): string => keys.map(variableSpelling).join("|");
const VARIABLE_FORMS = [
  /^CARGO_(TERM)_(?:(PROGRESS)_)?(QUIET|VERBOSE|COLOR|WHEN)$/,
  /^CARGO_(ALIAS)_(.+)$/,
  /^CARGO_(DOC)_(BROWSER)$/,
  /^CARGO_(TARGET_APPLIES_TO_HOST)$/,
  /^CARGO_(RESOLVER)_(LOCKFILE_PATH)$/,
  new RegExp(`^CARGO_(BUILD)_(${anyOf(BUILD_KEYS)})$`),
  new RegExp(`^CARGO_(TARGET)_(?<name>.+)_(${anyOf(TARGET_KEYS)})$`),
  new RegExp(`^CARGO_(PROFILE)_(?<name>.+?)(?:_(BUILD_OVERRIDE))?_(${anyOf(PROFILE_KEYS)})$`),
];

export function isReadVariable(name: string): boolean {
  return VARIABLE_FORMS.some((form) => form.test(name));
}

/**
 * The `CARGO_*` variables as one more configuration. A triple or a profile keeps the variable's spelling,
 * since its dashes cannot be told from its underscores.
 */
export function variableLayer(host: Host): TomlValue {
  const source: TomlSource = {
    file: undefined,
    folder: host.cwd,
    locate: () => ({ file: "", line: 1, column: 1 }),
    warn: ({ labels: _, ...diagnostic }) => host.emit({ type: "diagnostic", diagnostic }),
    strict: false,
  };
  const root = new TomlValue(source, undefined, undefined, new Map(), 0, 0);
  const child = (table: TomlValue, key: string, data: TomlData, shownAs: string): TomlValue => {
    const value = table.get(key) ?? new TomlValue(source, undefined, shownAs, data, 0, 0);
    (table.data as Map<string, TomlValue>).set(key, value);
    return value;
  };
  for (const [variable, text] of Object.entries(wholeEnvironment(host.env))) {
    const match = variable.startsWith("CARGO_") && VARIABLE_FORMS.map((form) => form.exec(variable)).find(Boolean);
    if (!match || text === undefined) continue;
    const keys = match
      .slice(1)
      .filter(Boolean)
      .map((part, index) => (match.groups && index === 1 ? part : part.toLowerCase().replaceAll("_", "-")));
    const table = keys.slice(0, -1).reduce((parent, key) => child(parent, key, new Map(), key), root);
    child(table, keys.at(-1) as string, typed(text), variable);
  }
  return root;
}

function typed(text: string): TomlData {
  if (text === "true" || text === "false") return text === "true";
  return /^(0|-?[1-9]\d*)$/.test(text) ? BigInt(text) : text;
}
