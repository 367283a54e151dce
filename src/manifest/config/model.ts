import type { Located, ProfileTable } from "../model.js";
import type { TomlValue } from "../toml/value.js";

/** `.cargo/config.toml` files and their `CARGO_*` variables, merged. */
export interface Config {
  cargoHome: string;
  targetDir: string | undefined;
  /** `build.build-dir`, with its variables in braces, and the folder that it starts from. */
  buildDir: { template: string; folder: string } | undefined;
  /** What the paths in a product's dep-info file are relative to. */
  depInfoBase: string | undefined;
  /** The first of `triples`. */
  target: string | undefined;
  /** All that `build.target` names. */
  triples: string[];
  jobs: number | undefined;
  /** These four come from `RUSTC` and its like, or else from `[build]`. */
  rustc: string | undefined;
  rustdoc: string | undefined;
  rustcWrapper: string | undefined;
  rustcWorkspaceWrapper: string | undefined;
  /** `[env]`, less the entries that the real environment overrides. */
  env: Record<string, string>;
  rustflags: FlagSources;
  rustdocflags: FlagSources;
  /** These are sorted by platform. A platform that comes from environment variables is spelt as in their names. */
  targets: TargetConfig[];
  /** False keeps `targets` and the flags from build scripts and macros. cargo-zigbuild sets that. */
  targetAppliesToHost: boolean;
  /** The weakest comes first. A profile that comes from environment variables is spelt as in their names. */
  profiles: ProfileTable[];
  /** Overrides every profile. */
  incremental: boolean | undefined;
  /** What a lint's warning in a local package does. `followRelease` sets it. */
  warnings: "warn" | "allow" | "deny";
  /** `build.warnings` and `resolver.lockfile-path` as written. They count only with Rust 1.97 or later. */
  since97: { warnings: TomlValue | undefined; lockFilePath: TomlValue | undefined };
  /** The folders of `paths`. */
  pathOverrides: Located<string>[];
  /** The folders of `paths` and of `[patch]`, whose packages cargo may take in place of others. */
  overrideFolders: string[];
  /** Whether a `[source]` is a folder. */
  hasLocalSource: boolean;
  /** Changes with anything here that could change what cargo downloads. */
  digest: string;
}

export interface FlagSources {
  /** From `RUSTFLAGS` or its like, which overrides all else. */
  variable: string[] | undefined;
  build: string[];
}

/** A `[target.PLATFORM]` table of the configuration. */
export interface TargetConfig {
  platform: string;
  linker: string | undefined;
  runner: string[] | undefined;
  /** The folder with the target's C library. cargo has no such key. */
  sysroot: string | undefined;
  rustflags: string[];
  rustdocflags: string[];
  /** What stands in for the build script of the package with this `links`. The last counts. */
  scriptOverrides: { links: string; directives: string[] }[];
}
