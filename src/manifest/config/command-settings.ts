import { RabiError } from "../../base/diagnostic.js";
import type { Host } from "../../base/host.js";
import { CARGO_REFUSES, warn } from "../../base/host.js";
import { unlessRefused } from "../refusal.js";
import type { TomlFile } from "../toml/toml.js";
import type { TomlValue } from "../toml/value.js";
import { programPath, words } from "./config.js";
import { cargoHomeOf, commandLineLayers, configFiles, variableLayer } from "./layers.js";

/** The tables of cargo's configuration that bear on the command line: `[alias]`, `[term]` and `[doc]`. */
export interface CommandSettings {
  alias(name: string): string[] | undefined;
  aliasNames(): string[];
  quiet: boolean | undefined;
  verbose: boolean | undefined;
  color: (typeof WHEN)[number] | undefined;
  progress: (typeof WHEN)[number] | undefined;
  /** The program that opens documentation, with its arguments. */
  browser: string[] | undefined;
}

const WHEN = ["auto", "always", "never"] as const;

/** A wrong value is a warning. Files that cannot be read at all are left for a command that needs them to report. */
export function readCommandSettings(host: Host): CommandSettings {
  const layers = readableLayers(host);
  const read = <Value>(keys: string[], meaning: (value: TomlValue) => Value): Value | undefined =>
    unlessRefused(
      (diagnostic) => host.emit({ type: "diagnostic", diagnostic }),
      () => {
        const values = layers.map((layer) =>
          keys.reduce<TomlValue | undefined>((table, key) => table?.get(key), layer),
        );
        const strongest = values.findLast(Boolean);
        return strongest && meaning(strongest);
      },
    );
  const [quiet, verbose] = ["quiet", "verbose"].map((key) => read(["term", key], (value) => value.boolean()));
  if (quiet && verbose)
    warn(host, `${CARGO_REFUSES} \`term.quiet\` and \`term.verbose\` are both set`, { hint: "keep one" });
  return {
    alias: (name) => read(["alias", name], words),
    aliasNames: () => layers.flatMap((layer) => layer.get("alias")?.entries() ?? []).map(({ key }) => key),
    quiet,
    verbose,
    color: read(["term", "color"], (value) => value.oneOf(WHEN)),
    progress: read(["term", "progress"], (value) => (value.isTable ? value.get("when") : value)?.oneOf(WHEN)),
    browser: read(["doc", "browser"], (value) =>
      words(value).map((word, at) => (at === 0 ? programPath(word, value.source.folder) : word)),
    ),
  };
}

function readableLayers(caller: Host): TomlValue[] {
  const host = { ...caller, emit: (): void => {} };
  try {
    const roots = (files: TomlFile[]): TomlValue[] => files.map(({ root }) => root);
    return [...roots(configFiles(host, cargoHomeOf(host))), variableLayer(host), ...roots(commandLineLayers(host))];
  } catch (error) {
    if (error instanceof RabiError) return [];
    throw error;
  }
}
