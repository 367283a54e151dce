import path from "node:path";
import { unique } from "../../base/collections.js";
import { digestOf, shortDigest } from "../../base/digest.js";
import { wholeEnvironment } from "../../base/environment.js";
import type { Host } from "../../base/host.js";
import { platformTables } from "../platform-tables.js";
import { readProfiles } from "../profiles.js";
import type { TomlValue } from "../toml/value.js";
import { warnOfIdleKeys, warnOfIdleVariables } from "./idle-settings.js";
import { cargoHomeOf, commandLineLayers, configFiles, TARGET_KEYS, variableLayer } from "./layers.js";
import type { Config, TargetConfig } from "./model.js";

/** The `.cargo/config.toml` files in and above `host.cwd` and in cargo's home, under the variables and `--config`. */
export function loadConfig(host: Host): Config {
  const { env, cwd } = host;
  const cargoHome = cargoHomeOf(host);
  const [stored, given] = [configFiles(host, cargoHome), commandLineLayers(host)];
  const files = [...stored, ...given];
  const fileLayers = files.map(({ root }) => root);
  for (const layer of fileLayers) warnOfIdleKeys(layer);
  warnOfIdleVariables(host);
  const layers = fileLayers.toSpliced(stored.length, 0, variableLayer(host));
  const build = (key: string): TomlValue[] => layers.flatMap((layer) => layer.get("build")?.get(key) ?? []);
  const tool = (variable: string, key: string): string | undefined => {
    const [given, configured] = [env[variable], build(key).at(-1)];
    // An empty value turns off what a weaker setting turned on.
    return (given === undefined ? configured && program(configured) : programPath(given, cwd)) || undefined;
  };
  const targetDir = build("target-dir").at(-1);
  const buildDir = build("build-dir").at(-1);
  const triples = readTriples(build("target"));
  const downloadVariables = Object.entries(wholeEnvironment(env)).filter(([name]) =>
    /^CARGO_(REGISTR.*INDEX|SOURCE|RESOLVER|UNSTABLE)/.test(name),
  );
  return {
    cargoHome,
    targetDir: env.CARGO_TARGET_DIR
      ? path.resolve(cwd, env.CARGO_TARGET_DIR)
      : targetDir?.data
        ? targetDir.path()
        : undefined,
    buildDir: buildDir && { template: buildDir.string(), folder: buildDir.source.folder },
    depInfoBase: build("dep-info-basedir").at(-1)?.path(),
    target: triples[0],
    triples,
    jobs: readJobs(build("jobs").at(-1)),
    rustc: tool("RUSTC", "rustc"),
    rustdoc: tool("RUSTDOC", "rustdoc"),
    rustcWrapper: isAnalyzerQuery(host) ? undefined : tool("RUSTC_WRAPPER", "rustc-wrapper"),
    rustcWorkspaceWrapper: tool("RUSTC_WORKSPACE_WRAPPER", "rustc-workspace-wrapper"),
    env: readEnv(host, fileLayers),
    rustflags: { variable: flagVariable(host, "RUSTFLAGS"), build: readFlags(build("rustflags")) },
    rustdocflags: { variable: flagVariable(host, "RUSTDOCFLAGS"), build: readFlags(build("rustdocflags")) },
    targets: readTargets(layers),
    targetAppliesToHost:
      layers
        .flatMap((layer) => layer.get("target-applies-to-host") ?? [])
        .at(-1)
        ?.boolean() ?? true,
    profiles: layers.flatMap((layer) => readProfiles(layer.get("profile"))),
    incremental: env.CARGO_INCREMENTAL ? env.CARGO_INCREMENTAL === "1" : build("incremental").at(-1)?.boolean(),
    warnings: "warn",
    since97: {
      warnings: build("warnings").at(-1),
      lockFilePath: layers.flatMap((layer) => layer.get("resolver")?.get("lockfile-path") ?? []).at(-1),
    },
    pathOverrides: fileLayers
      .flatMap((layer) => layer.get("paths")?.items() ?? [])
      .map((item) => item.located(item.path())),
    overrideFolders: fileLayers.flatMap(overrideFoldersIn),
    hasLocalSource: fileLayers
      .flatMap((layer) => layer.get("source")?.entries() ?? [])
      .some((source) => source.isTable && source.get("directory", "local-registry")),
    digest: shortDigest([cargoHome, files.map(({ bytes }) => digestOf(bytes)), downloadVariables.sort()]),
  };
}

export function readWarnings(value: TomlValue): Config["warnings"] {
  return value.oneOf(["warn", "allow", "deny"]);
}

export function readLockFilePath(host: Host, value: TomlValue): string {
  if (/[{}]/.test(value.string()))
    value.fail(`\`${value.name}\` cannot hold braces`, { hint: "write the path in full" });
  const file = value.path();
  if (path.basename(file) !== "Cargo.lock" || host.files.isFolder(file)) {
    value.fail(`\`${value.name}\` must name a file called Cargo.lock`, { hint: "write it as in `locks/Cargo.lock`" });
  }
  return file;
}

/** rust-analyzer asks for scripts and macros alone with a `check`, under a wrapper that only pretends to check. */
export function isAnalyzerQuery({ env }: Host): boolean {
  return env.RA_RUSTC_WRAPPER === "1";
}

function overrideFoldersIn(layer: TomlValue): string[] {
  const patches = (layer.get("patch")?.entries() ?? []).flatMap((table) => table.entries());
  const patched = patches.flatMap((entry) => (entry.isTable && entry.get("path")) || []);
  return [...(layer.get("paths")?.items() ?? []), ...patched].map((folder) => folder.path());
}

/** A bare name is left for the search in `PATH`. */
export function programPath(name: string, folder: string): string {
  return /[/\\]/.test(name) ? path.resolve(folder, name) : name;
}

function program(value: TomlValue): string {
  return programPath(value.slashed(), value.source.folder);
}

export function words(value: TomlValue): string[] {
  return value.isList ? value.strings() : value.string().split(/\s+/).filter(Boolean);
}

/** A list or an environment variable adds to what weaker layers say. A string in a file replaces it. */
function readFlags(values: TomlValue[]): string[] {
  return values.reduce<string[]>(
    (flags, value) => [...(value.isList || !value.source.file ? flags : []), ...words(value)],
    [],
  );
}

function flagVariable({ env }: Host, name: string): string[] | undefined {
  const encoded = env[`CARGO_ENCODED_${name}`];
  if (encoded !== undefined) return encoded === "" ? [] : encoded.split("\x1f");
  return env[name]?.split(/\s+/).filter(Boolean);
}

/** Lists in files add up; anything else replaces what is weaker. */
function readTriples(values: TomlValue[]): string[] {
  const counting = values.slice(
    Math.max(
      0,
      values.findLastIndex((value) => !value.isList),
    ),
  );
  const items = counting.flatMap((value, at) => (value.isList || at === counting.length - 1 ? value.oneOrMore() : []));
  return unique(items.map((item) => (item.string().endsWith(".json") ? item.path() : item.string()))).filter(Boolean);
}

function readJobs(value: TomlValue | undefined): number | undefined {
  if (!value || value.data === "default") return undefined;
  const jobs = value.integer();
  if (jobs === 0) value.expected("a number of jobs");
  return jobs;
}

function readEnv(host: Host, layers: TomlValue[]): Record<string, string> {
  const entries = layers.flatMap((layer) => layer.get("env")?.entries() ?? []);
  const variables = [...new Map(entries.map((entry) => [entry.key, entry])).values()].flatMap((entry) => {
    if (["CARGO_HOME", "RUSTUP_HOME", "RUSTUP_TOOLCHAIN"].includes(entry.key) || !/^[^=\0]+$/.test(entry.key)) {
      entry.failAtKey(`\`[env]\` cannot set \`${entry.key}\``, { hint: "set it in the environment instead" });
    }
    const details = entry.isTable ? entry.checkKeys(["value", "force", "relative"]) : undefined;
    const text = (details?.require("value") ?? entry).string();
    if (host.env[entry.key] !== undefined && !details?.get("force")?.boolean()) return [];
    const relative = details?.get("relative")?.boolean() && !path.isAbsolute(text);
    return [[entry.key, relative ? path.join(entry.source.folder, text || "/") : text]];
  });
  return Object.fromEntries(variables);
}

function readTargets(layers: TomlValue[]): TargetConfig[] {
  const tables = layers.flatMap(platformTables);
  const platforms = unique(tables.map((table) => table.key)).sort();
  return platforms.map((platform) => {
    const own = tables.filter((table) => table.key === platform);
    const values = (key: string): TomlValue[] => own.flatMap((table) => table.get(key) ?? []);
    const [linker, runner] = [values("linker").at(-1), values("runner").at(-1)];
    const others = own.filter((table) => table.source.file).flatMap((table) => table.entries());
    const overrides = others.filter((entry) => !TARGET_KEYS.includes(entry.key));
    const release = overrides.find((entry) => entry.key === "2" && entry.isTable);
    release?.failAtKey("the name of a target with a release of glibc needs quotes", {
      hint: `write \`[target."${platform}.2.${release.entries()[0]?.key}"]\``,
    });
    // cargo no longer uses `ar`.
    for (const entry of overrides) if (!entry.isTable && entry.key !== "ar") entry.rejectKey(TARGET_KEYS);
    return {
      platform,
      linker: linker && program(linker),
      runner: runner && words(runner).map((word, index) => (index ? word : programPath(word, runner.source.folder))),
      sysroot: values("sysroot").at(-1)?.path(),
      rustflags: readFlags(values("rustflags")),
      rustdocflags: readFlags(values("rustdocflags")),
      scriptOverrides: overrides
        .filter((entry) => entry.isTable)
        .map((entry) => ({ links: entry.key, directives: entry.entries().flatMap(directivesOf) })),
    };
  });
}

/** What a build script would print to say the same as this key of `[target.TRIPLE.LINKS]`. */
function directivesOf(entry: TomlValue): string[] {
  const { key } = entry;
  if (key === "warning" || key.startsWith("rerun-if-")) {
    entry.failAtKey(`\`${key}\` means nothing in place of a build script`, { hint: "remove it" });
  }
  if (key === "rustc-env") return entry.entries().map((variable) => `${key}=${variable.key}=${variable.string()}`);
  return entry.oneOrMore().map((item) => `${key.startsWith("rustc-") ? "" : "metadata="}${key}=${item.string()}`);
}
