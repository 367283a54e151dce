import path from "node:path";
import { unique } from "../base/collections.js";
import { RabiError } from "../base/diagnostic.js";
import type { Host } from "../base/host.js";
import { quotedList } from "../base/text.js";
import { matchesPlatform } from "../manifest/cfg-expression.js";
import type { Config, TargetConfig } from "../manifest/config/model.js";
import type { PerPlatform, Workspace } from "../manifest/model.js";
import { variableSpelling } from "../manifest/package-fields.js";
import { hasStaticRuntime, isBare } from "../toolchain/cfg.js";
import { joinTargetName, splitTargetName } from "../toolchain/libc/glibc.js";
import { targetNameOf } from "../toolchain/platform-rules.js";
import type { RustToolchain } from "../toolchain/rust-toolchain.js";
import { codegenOption } from "../toolchain/rustflags.js";
import type { NativeTarget } from "../toolchain/target.js";
import type { Platform } from "./unit.js";

export interface Platforms {
  host: Platform;
  /** This is the same object as `host` when no target is named. */
  target: Platform;
}

export async function resolvePlatforms(
  host: Host,
  workspace: Pick<Workspace, "native">,
  config: Config,
  toolchain: RustToolchain,
  triple: string | undefined,
): Promise<Platforms> {
  const named = namedTriple(host, config, toolchain, triple);
  const describe = async (explicit: string | undefined, withFlags: boolean): Promise<Platform> => {
    const { glibc } = splitTargetName((explicit && (triple ?? config.target)) ?? "");
    const takesTools = withFlags || config.targetAppliesToHost;
    const own = explicit ?? toolchain.hostTriple;
    const flags = (kind: "rustflags" | "rustdocflags", cfg?: string[]): string[] =>
      withFlags ? flagsFor(config, kind, { triple: own, glibc }, cfg) : [];
    // Flags can set cfgs, and cfgs select tables with flags. As in cargo, the cfgs are asked for at most twice.
    const firstCfg = await toolchain.printCfg(explicit, flags("rustflags"));
    const rustflags = flags("rustflags", firstCfg);
    const settled = rustflags.join("\0") === flags("rustflags").join("\0");
    const cfg = settled ? firstCfg : await toolchain.printCfg(explicit, rustflags);
    const facts = { triple: own, glibc, cfg };
    return {
      ...facts,
      explicit: explicit !== undefined,
      rustflags,
      rustdocflags: flags("rustdocflags", cfg),
      linker: takesTools ? toolFor(config, "linker", facts) : undefined,
      defaultLinker: linkerInSpec(host, own),
      runner: takesTools ? toolFor(config, "runner", facts) : undefined,
      cSysroot: withFlags ? toolFor(config, "sysroot", facts) : undefined,
      folder: glibc && joinTargetName(facts),
      native: new Map([...workspace.native].map(([name, library]) => [name, settingsOn(facts, library)])),
      rustRelease: toolchain.release,
    };
  };
  // Naming a target, even the host's own, keeps the flags from build scripts and macros.
  const isApart = Boolean(named) || !config.targetAppliesToHost;
  const [own, target] = await Promise.all([
    describe(undefined, !isApart),
    isApart ? describe(named || undefined, true) : undefined,
  ]);
  return { host: own, target: target ?? own };
}

/** Gives the target of `--target`, else of the configuration, as rustc and cargo know it: without a release of glibc. */
export function namedTriple(
  host: Host,
  config: Config,
  toolchain: RustToolchain,
  triple: string | undefined,
): string | undefined {
  const named = triple ?? config.target;
  if (named === "host-tuple") return toolchain.hostTriple;
  return named?.endsWith(".json") ? path.resolve(host.cwd, named) : named && splitTargetName(named).triple;
}

/** Gives the linker that a target's JSON file names. rustc has read the file by now, and has refused a faulty one. */
function linkerInSpec({ files }: Host, triple: string): string | undefined {
  const text = triple.endsWith(".json") ? files.read(triple)?.toString() : undefined;
  const spec = JSON.parse(text ?? "{}") as { linker?: string; "linker-flavor"?: string };
  return spec.linker ?? (/^(gnu-lld|ld\.lld)$/.test(spec["linker-flavor"] ?? "") ? "rust-lld" : undefined);
}

type Facts = Pick<Platform, "triple" | "glibc" | "cfg">;

/** Gives the configuration's tables for exactly this triple, the weakest first. */
export function tripleTables(config: Config, triple: string): TargetConfig[] {
  const name = targetNameOf(triple);
  return [name, variableSpelling(name)].flatMap((key) => config.targets.filter((table) => table.platform === key));
}

/** A table for a release of glibc counts over the triple's own. */
function exactTables(config: Config, name: Omit<Facts, "cfg">): TargetConfig[] {
  return unique([name.triple, joinTargetName(name)]).flatMap((one) => tripleTables(config, one));
}

function cfgTables(config: Config, facts: Facts): TargetConfig[] {
  return config.targets.filter(({ platform }) => platform.startsWith("cfg") && matchesPlatform(platform, facts));
}

/** The first source that says anything is the only one that counts. */
function flagsFor(
  config: Config,
  kind: "rustflags" | "rustdocflags",
  name: Omit<Facts, "cfg">,
  cfg?: string[],
): string[] {
  const tables = [...exactTables(config, name), ...(cfg ? cfgTables(config, { ...name, cfg }) : [])];
  const fromTables = tables.flatMap((table) => table[kind]);
  return config[kind].variable ?? (fromTables.length > 0 ? fromTables : config[kind].build);
}

function toolFor<Key extends "linker" | "runner" | "sysroot">(
  config: Config,
  key: Key,
  facts: Facts,
): TargetConfig[Key] | undefined {
  const exact = exactTables(config, facts).findLast((table) => table[key]);
  const matching = exact ? [exact] : cfgTables(config, facts).filter((table) => table[key]);
  if (matching.length < 2) return matching[0]?.[key];
  const platforms = quotedList(matching.map((table) => table.platform));
  throw new RabiError(`the configuration sets a \`${key}\` for ${facts.triple} under each of ${platforms}`, {
    hint: `keep one, or set it in \`[target.${facts.triple}]\`, which overrides them`,
  });
}

const ADDING_TABLES = ["defines", "bindings", "build"];

/** Gives the common settings with those of every matching platform table: lists and tables add up, other values replace. */
export function settingsOn<Settings extends object>(
  facts: Facts,
  { common, conditional }: PerPlatform<Settings>,
): Settings {
  const matching = conditional.filter(({ platform }) => matchesPlatform(platform, facts));
  return matching.reduce((merged: Settings, { settings }) => withTable(merged, settings), { ...common });
}

function withTable<Settings extends object>(base: Settings, table: object): Settings {
  const merged = { ...base } as Record<string, unknown>;
  for (const [key, value] of Object.entries(table)) {
    const earlier = merged[key];
    if (Array.isArray(earlier)) merged[key] = earlier.concat(value);
    else merged[key] = earlier && ADDING_TABLES.includes(key) ? withTable(earlier, value) : value;
  }
  return merged as Settings;
}

export function nativeTarget(platform: Platform, crossLanguageLto: boolean): NativeTarget {
  // `-C linker` among the flags counts over the setting, as it does when rustc links.
  return {
    triple: platform.triple,
    glibc: platform.glibc,
    cSysroot: platform.cSysroot,
    bare: isBare(platform),
    hasStaticRuntime: hasStaticRuntime(platform),
    linker: codegenOption(platform.rustflags, "linker") ?? platform.linker ?? platform.defaultLinker,
    crossLanguageLto,
    instrumentation: platform.instrumentation,
  };
}
