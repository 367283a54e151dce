import type { Manifest, ManifestFiles } from "./manifest-files.js";
import type { TomlValue } from "./toml/value.js";

const LEVELS = ["allow", "warn", "deny", "forbid"];

/** A `lints` table as rustc flags, in cargo's order: by priority, then by name from the last. */
export function readLintFlags(files: ManifestFiles, manifest: Manifest, own: TomlValue | undefined): string[] {
  if (!own || files.quiet) return [];
  const inherits = own.get("workspace") !== undefined;
  if (inherits && own.entries().length > 1) {
    own.failAtKey("lints cannot be both inherited and set here", { hint: "keep `workspace = true` or the others" });
  }
  return lintFlagsOf(inherits ? files.inherited(manifest, own, ["lints"]) : own);
}

export function lintFlagsOf(table: TomlValue): string[] {
  table.checkKeys(["rust", "clippy", "rustdoc", "cargo"]);
  const lints = table
    .entries()
    .filter((tool) => tool.key !== "cargo")
    .flatMap((tool) => tool.entries().map((lint) => readLint(tool.key, lint)))
    .sort((a, b) => a.priority - b.priority || (a.name < b.name ? 1 : -1));
  return [...lints.map((lint) => lint.flag), ...lints.flatMap((lint) => lint.checkCfg)];
}

function readLint(tool: string, lint: TomlValue): { name: string; priority: number; flag: string; checkCfg: string[] } {
  const keys = ["level", "priority", ...(lint.key === "unexpected_cfgs" ? ["check-cfg"] : [])];
  const details = lint.isTable ? lint.checkKeys(keys) : undefined;
  const level = (details?.require("level") ?? lint).oneOf(LEVELS);
  return {
    name: lint.key,
    priority: details?.get("priority")?.integer() ?? 0,
    flag: `--${level}=${tool === "rust" ? "" : `${tool}::`}${lint.key}`,
    checkCfg: (details?.get("check-cfg")?.strings() ?? []).flatMap((cfg) => ["--check-cfg", cfg]),
  };
}
