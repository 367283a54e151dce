// Names the settings in cargo's configuration that rabi does not act on, unless they could not change the build.

import { wholeEnvironment } from "../../base/environment.js";
import type { Host } from "../../base/host.js";
import { warn } from "../../base/host.js";
import { didYouMean } from "../../base/suggest.js";
import { variableSpelling } from "../package-fields.js";
import { PROFILE_KEYS } from "../profiles.js";
import type { TomlValue } from "../toml/value.js";
import { BUILD_KEYS, isReadVariable, TARGET_KEYS } from "./layers.js";

interface KnownKeys {
  /** rabi acts on these, or cargo does when it chooses versions for rabi. */
  used: readonly string[];
  /** These change no product. */
  harmless: readonly string[];
  /** cargo has these and rabi does not. The text says what to do instead. */
  lacking: Readonly<Record<string, string>>;
}

const USE_CARGO = "if the build needs it, build with cargo";
const HOST_FLAGS = "without `--target`, build scripts and macros take the settings of `[target]`";
const BUILD_STD = "pass `--build-std`, or set `build-std = true` for the crate in its manifest";
const COPY_PRODUCTS = "take the products from the target folder, or use `rabi install`";

const TOP: KnownKeys = {
  used: [
    ...["build", "env", "target", "profile", "include", "resolver", "unstable", "alias", "term", "doc"],
    ...["source", "registry", "registries", "credential-alias", "net", "http", "patch", "paths", "cache"],
    "target-applies-to-host",
  ],
  harmless: ["cargo-new", "install", "future-incompat-report", "gc", "publish"],
  lacking: { host: HOST_FLAGS, "path-bases": "write each `path` in full" },
};

const TABLES: Readonly<Record<string, KnownKeys>> = {
  build: {
    used: BUILD_KEYS,
    harmless: ["pipelining", "analysis", "fingerprint"],
    lacking: { "artifact-dir": COPY_PRODUCTS, "out-dir": COPY_PRODUCTS, sbom: USE_CARGO },
  },
  resolver: {
    used: ["lockfile-path", "incompatible-rust-versions", "incompatible-publish-age"],
    harmless: [],
    lacking: { "feature-unification": "features are unified over the selected packages; `--workspace` selects all" },
  },
  unstable: {
    used: ["json-target-spec", "minimal-versions", "direct-minimal-versions", "min-publish-age", "msrv-policy"],
    harmless: [
      // These are about downloads, publishing and the lock file's format.
      ...["asymmetric-token", "avoid-dev-deps", "gc", "git", "gitoxide", "next-lockfile-bump", "no-index-update"],
      ...["publish-timeout", "sparse-registry", "registry-auth", "credential-process", "package-workspace"],
      // These are about cargo's own freshness checks, locks and messages.
      ...["binary-dep-depinfo", "build-analysis", "checksum-freshness", "fine-grain-locking", "mtime-on-use"],
      ...["rustc-unicode", "rustdoc-depinfo", "rustdoc-mergeable-info", "section-timings", "cargo-lints"],
      // These only permit other settings, which are judged by themselves.
      ...["allow-features", "unstable-options", "build-dir", "config-include", "lockfile-path", "warnings"],
      ...["codegen-backend", "feature-unification", "profile-rustflags", "sbom", "script", "target-applies-to-host"],
    ],
    lacking: {
      "build-std": BUILD_STD,
      "build-std-features": BUILD_STD,
      "host-config": HOST_FLAGS,
      "trim-paths": "pass `--remap-path-prefix` in `rustflags`",
      ...Object.fromEntries(
        [
          ...["advanced-env", "any-build-script-metadata", "bindeps", "build-dir-new-layout", "dual-proc-macros"],
          ...["embed-metadata", "no-embed-metadata", "features", "hint-msrv", "panic-abort-tests", "root-dir"],
          ...["panic-immediate-abort", "profile-hint-mostly-unused", "public-dependency", "rustdoc-map"],
          "rustdoc-scrape-examples",
        ].map((key) => [key, USE_CARGO]),
      ),
    },
  },
};

/** Whether the value asks for what rabi does anyway. */
function isDefault(table: string, key: string, value: unknown): boolean {
  if (table === "unstable") return key !== "embed-metadata" && String(value) === "false";
  return (key === "sbom" && String(value) === "false") || (key === "feature-unification" && value === "selected");
}

const notImplemented = (name: string): string => `rabi does not implement \`${name}\`, so it has no effect`;

/** The keys of `[target]`, `[profile]` and `[env]` are checked where they are read. */
export function warnOfIdleKeys(layer: TomlValue): void {
  const check = (table: TomlValue | undefined, { used, harmless, lacking }: KnownKeys): void => {
    for (const entry of table?.entries() ?? []) {
      // cargo takes either spelling in `[unstable]`, as it does after `-Z`.
      const key = table?.key === "unstable" ? entry.key.replaceAll("_", "-") : entry.key;
      if (used.includes(key) || harmless.includes(key) || isDefault(table?.key ?? "", key, entry.data)) continue;
      if (!Object.hasOwn(lacking, key)) entry.rejectKey(used);
      else for (const leaf of leavesOf(entry)) leaf.warn(notImplemented(leaf.name), lacking[key]);
    }
  };
  check(layer, TOP);
  for (const [name, keys] of Object.entries(TABLES)) check(layer.get(name), keys);
}

function leavesOf(value: TomlValue): TomlValue[] {
  return value.isTable ? value.entries().flatMap(leavesOf) : [value];
}

export function warnOfIdleVariables(host: Host): void {
  for (const [name, value] of Object.entries(wholeEnvironment(host.env))) {
    const problem = value && name.startsWith("CARGO_") ? problemWithVariable(name, value) : undefined;
    if (!problem) continue;
    const subject = `the environment variable \`${name}\``;
    const message = problem.isCargos
      ? `rabi does not implement ${subject}, so it has no effect`
      : `${subject} is unknown to rabi and has no effect`;
    warn(host, message, { hint: problem.hint ?? USE_CARGO });
  }
}

function problemWithVariable(name: string, value: string): { isCargos: boolean; hint: string | undefined } | undefined {
  const [, prefix = "", rest = ""] = /^CARGO_([A-Z]+)_(.+)$/.exec(name) ?? [];
  const table = prefix.toLowerCase();
  const key = rest.toLowerCase().replaceAll("_", "-");
  const nearest = (start: string, keys: readonly string[]): string | undefined =>
    didYouMean(name.slice(start.length), keys.map(variableSpelling))?.replace("`", `\`${start}`);
  if (table === "host") return /_?(LINKER|RUNNER|FLAGS)$/.test(rest) ? { isCargos: true, hint: HOST_FLAGS } : undefined;
  if (table === "profile" && /^(DEV|DEBUG|RELEASE|TEST|BENCH)_PACKAGE_/.test(rest))
    return { isCargos: false, hint: "set an override for one package in a file, or with `--config`" };
  if (isReadVariable(name)) return undefined;
  if (table === "profile" || table === "target") {
    // One word, as in `CARGO_TARGET_DIR`, cannot hold both a name and a key. cargo no longer uses `ar`.
    if (!rest.includes("_") || (table === "target" && rest.endsWith("_AR"))) return undefined;
    const starts = [...name.matchAll(/_/g)].slice(2).map(({ index }) => name.slice(0, index + 1));
    const hints = starts.map((start) => nearest(start, table === "profile" ? PROFILE_KEYS : TARGET_KEYS));
    return { isCargos: false, hint: hints.find(Boolean) };
  }
  const known = TABLES[table];
  if (!known || known.used.includes(key) || isDefault(table, key, value)) return undefined;
  if (known.harmless.includes(key) || /^(analysis|git|gitoxide)-/.test(key)) return undefined;
  const isCargos = Object.hasOwn(known.lacking, key);
  return { isCargos, hint: isCargos ? known.lacking[key] : nearest(`CARGO_${prefix}_`, known.used) };
}
