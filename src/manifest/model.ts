// The one model that `rabi.toml` and `Cargo.toml` both become. It is plain data, and every path in it is absolute.

import type { Diagnostic, Position } from "../base/diagnostic.js";
import type { Bindings } from "./crate/bindings.js";
import type { Capi } from "./crate/capi.js";
import type { ExportEntry } from "./crate/exports.js";
import type { InstallSettings } from "./crate/install.js";
import type { ConfigHeader, Step } from "./crate/step-model.js";
import type { NativeTarget, RunSettings, TestSettings } from "./crate/test-model.js";
import type { NativeLibrary } from "./native-model.js";

export interface Located<Value> {
  value: Value;
  position: Position;
}

export type CrateType = "lib" | "dylib" | "staticlib" | "cdylib" | "bin" | "proc-macro";
export type TargetKind = "lib" | "bin" | "example" | "test" | "bench" | "build-script";
export type Runtime = "std" | "libc" | "none";
export type LibraryKind = "dylib" | "static" | "framework" | "raw-dylib";
export const ABI_LEVELS = ["error", "warn", "off"] as const;
export type AbiLevel = (typeof ABI_LEVELS)[number];

export interface Workspace {
  root: string;
  manifestPath: string;
  members: Package[];
  /** What a command without `-p` or `--workspace` means, from where it was started. */
  defaultMembers: Package[];
  /** By id: the members, other path packages, and downloaded ones once they are fetched. */
  packages: Map<string, Package>;
  /** By the name under `[native]`. */
  native: Map<string, PerPlatform<NativeLibrary>>;
  abi: {
    level: AbiLevel;
    allow: string[];
    /** Where each of `allow` is written. */
    allowPositions?: (Position | undefined)[];
    strict?: boolean;
  };
  test?: TestSettings;
  resolver: "1" | "2" | "3";
  /** Under resolver 1 with a root package: the package that feature flags apply to, whatever `-p` selects. */
  featureRecipient: Package | undefined;
  profiles: ProfileTable[];
  patches: Patch[];
  /** Whether cargo can read every manifest as it stands. */
  suitsCargo: boolean;
  releaseForms: ReleaseForm[];
  /** The minor number of the first cargo that understands the workspace, if older ones do not. */
  oldestCargo?: number;
  /** Set if the configuration has `resolver.lockfile-path`. */
  lockFile?: string;
}

/** Something in a manifest that cargo treats differently from release 1.`minor` on, and what to say of it. */
export interface ReleaseForm {
  minor: number;
  before?: Diagnostic;
  since?: Diagnostic;
}

/** An entry of `[patch]` or `[replace]`. */
export interface Patch {
  /** The registry or repository that is patched; undefined for a replacement. */
  source: string | undefined;
  name: string;
  request: DependencyRequest;
  position: Position;
}

/** One `[profile.NAME]`. It has no position if it comes from environment variables. */
export interface ProfileTable {
  name: string;
  position: Position | undefined;
  inherits: { value: string; position: Position | undefined } | undefined;
  settings: ProfileSettings;
  buildOverride: ProfileSettings;
  packages: { spec: Located<string>; settings: ProfileSettings }[];
}

export interface ProfileSettings {
  optLevel?: string;
  debug?: string;
  splitDebuginfo?: string;
  strip?: "none" | "debuginfo" | "symbols";
  debugAssertions?: boolean;
  overflowChecks?: boolean;
  /** `local` is `lto = false`: only across the parts of one crate. */
  lto?: "fat" | "thin" | "local" | "off";
  crossLanguageLto?: boolean;
  panic?: "unwind" | "abort";
  incremental?: boolean;
  codegenUnits?: number;
  rpath?: boolean;
  relink?: boolean;
  fast?: boolean;
}

export interface Package {
  /** The same in every checkout. */
  id: string;
  name: string;
  /** "0.0.0" when the manifest gives none. */
  version: string;
  edition: string;
  /** This is cargo's source string, such as `registry+URL`, or undefined for a package that the user edits. */
  source: string | undefined;
  folder: string;
  manifestPath: string;
  position: Position;
  /** The `CARGO_PKG_*` variables. */
  variables: Record<string, string>;
  targets: Target[];
  dependencies: Dependency[];
  /** With the implicit features of optional dependencies. */
  features: Record<string, string[]>;
  links: string | undefined;
  /** `[lints]` as rustc flags, in priority order. */
  lintFlags: string[];
  defaultRun: string | undefined;
  settings: PerPlatform<CrateSettings>;
  /** The id of the package that each name in `link` means. */
  linkedIds?: Record<string, string>;
  cfgChoices: CfgChoice[];
  /**
   * Whether the manifest asks for rabi's link rules where they differ from cargo's: a dependency that no code names
   * is linked all the same, a cdylib with a version has a soname, and a staticlib hides C that is not in `export`.
   */
  strictLink: boolean;
  /** Whether the manifest states a version. */
  versioned: boolean;
  /** Set while the package is installed as cargo-c would. */
  capi?: Capi;
}

export interface Target {
  kind: TargetKind;
  /** As cargo has it: a library's has underscores, a program's keeps its dashes. */
  name: string;
  /** Undefined for a crate with no Rust. */
  root: string | undefined;
  crateTypes: CrateType[];
  edition: string;
  requiredFeatures: string[];
  test: boolean;
  doctest: boolean;
  bench: boolean;
  harness: boolean;
  /** Whether `rabi doc` documents it. */
  doc: boolean;
  /**
   * This is set for a declared test or bench that has no file, and says where it is declared. Only running it is an
   * error.
   */
  absent?: Position;
  native?: NativeTarget;
  /** How a test or a bench is run. */
  running?: RunSettings;
}

export interface Dependency {
  /** The key in the manifest. */
  name: string;
  kind: "normal" | "build" | "dev";
  /** A triple or a `cfg(...)` expression. */
  platform: string | undefined;
  request: DependencyRequest;
  /** Undefined until a downloaded package is fetched, and for one that no build can need. */
  packageId: string | undefined;
  renamed: boolean;
  optional: boolean;
  defaultFeatures: boolean;
  /** Set if it says `default-features = false` while it inherits an entry that has them on. */
  declinesDefaults?: true;
  features: string[];
  cfg: Record<string, Located<string | boolean>>;
  position: Position;
}

/**
 * Where a package comes from, in Cargo's keys. With no version, path or repository, it means the workspace crate of its
 * name.
 */
export interface DependencyRequest {
  package: string;
  version?: string;
  path?: string;
  git?: string;
  branch?: string;
  tag?: string;
  rev?: string;
  registry?: string;
  "registry-index"?: string;
}

/** Settings for every platform, and what each `target.'cfg(...)'` table adds to them. */
export interface PerPlatform<Settings> {
  common: Settings;
  conditional: { platform: string; settings: Partial<Settings> }[];
}

/** What rabi knows of a crate beyond cargo's keys. */
export interface CrateSettings {
  /** The keys that the manifest has, for a warning where one has no effect. */
  statedKeys: Located<string>[];
  /** Names of workspace crates. */
  link: Located<string>[];
  /** Globs with `/`, relative to the package's folder. */
  sources: Located<string>[];
  include: string[];
  privateInclude: string[];
  /** Both kinds of include folder, each with its place in the manifest. */
  statedFolders: Located<string>[];
  /** Hand-written public headers: globs like `sources`, or from `{out}/`. */
  headers: Located<string>[];
  /** The text after `-DNAME=`. */
  defines: Record<string, string>;
  /** Of two with one name, the later counts. */
  publicDefines: Located<{ name: string; text: string }>[];
  cflags: string[];
  conlyflags: string[];
  cxxflags: string[];
  nasmflags: string[];
  fileFlags: { pattern: Located<string>; flags: string[] }[];
  /** Tables with one name add up. */
  configHeaders: ConfigHeader[];
  /** Of two with one name, the later counts. */
  steps: Step[];
  bindings?: Bindings;
  install?: InstallSettings;
  outputName: string | undefined;
  /** What follows `.so.` in the soname; "" for a library with no version in its names. */
  soversion: string | undefined;
  /** The version of the installed library, where it is not the package's. */
  libraryVersion?: string;
  wholeArchive: boolean;
  export: ExportEntry[];
  versionScript: Located<string> | undefined;
  linkArgs: string[];
  /** The header to generate, as C includes it; "" for the library's name with `.h`. False or undefined for none. */
  header: Located<string> | false | undefined;
  /** If this is undefined, the runtime is inferred from the source. */
  runtime: Runtime | undefined;
  /** The oldest glibc that its programs and shared libraries must run with. */
  minGlibc?: Located<string>;
  /** Whether a command that selects it builds the standard library from source. */
  buildStd?: boolean;
  /** Globs like `sources`. */
  inputs: string[];
  /** The same, each with its place in the manifest. */
  statedInputs: Located<string>[];
}

export interface CfgChoice {
  key: string;
  /** Undefined for a switch, which is on or off. */
  values: string[] | undefined;
  default: string | boolean | undefined;
  /** Set when a platform table declares it. On that platform it replaces earlier choices of the same key. */
  platform?: string | undefined;
  position: Position;
}
