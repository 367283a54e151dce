import type { CrateSettings, Package, Target } from "../manifest/model.js";
import type { NativeLibrary } from "../manifest/native-model.js";
import type { Instrumentation } from "../toolchain/instrumentation.js";
import type { Mode } from "./mode.js";

/** A machine that code is built for. */
export interface Platform {
  triple: string;
  /** Whether `--target` named it. Its files then go to `target/TRIPLE/`, and rustc is given `--target`. */
  explicit: boolean;
  /** The lines of `rustc --print cfg` under `rustflags`. */
  cfg: string[];
  rustflags: string[];
  rustdocflags: string[];
  linker: string | undefined;
  /** The one that a target's JSON file names. */
  defaultLinker?: string | undefined;
  runner: string[] | undefined;
  /** The workspace's `[native]` tables as they stand on this platform. */
  native: Map<string, NativeLibrary>;
  /** The release of the rustc that builds for it, such as "1.95.0". */
  rustRelease: string;
  /** What `--sanitize` and `--coverage` add to its code. */
  instrumentation?: Instrumentation | undefined;
  /** Its folder in the target folder, where that is not the usual one. */
  folder?: string | undefined;
  /** The release of glibc that the target's name asks for, such as "2.17". */
  glibc?: string | undefined;
  /** The folder with its C library, if the configuration names one. */
  cSysroot?: string | undefined;
}

export interface Profile {
  name: string;
  /** `debug`, `release` or a custom profile's name. */
  folder: string;
  /** What it inherits from in the end: a build script's `PROFILE`. */
  base: "debug" | "release";
  optLevel: string;
  /** The value for `-C debuginfo`; "0" for none. */
  debug: string;
  splitDebuginfo: string | undefined;
  strip: "none" | "debuginfo" | "symbols";
  debugAssertions: boolean;
  overflowChecks: boolean;
  panic: "unwind" | "abort";
  incremental: boolean;
  codegenUnits: number | undefined;
  /** This is undefined unless a profile states it. */
  rpath: boolean | undefined;
  /** Whether the linker optimises Rust and C together. It never does for the host, nor for a check. */
  crossLanguageLto: boolean;
}

/**
 * A unit's part in link-time optimisation. `fat` and `thin` run it; `bitcode` and `object` say what a library holds,
 * `both` is rustc's default, and `off` turns off even the optimisation across a crate's own parts.
 */
export type Lto = "fat" | "thin" | "bitcode" | "object" | "both" | "off";

/** One crate, built one way. Equal units are the same object. */
export interface Unit {
  /** A digest of all that makes this way of building differ from another. It is the same in every checkout. */
  id: string;
  package: Package;
  target: Target;
  mode: Mode;
  /** Whether the crate is compiled with its tests. */
  test: boolean;
  platform: Platform;
  /** Whether it runs during the build, or serves something that does. */
  forHost: boolean;
  profile: Profile;
  lto: Lto;
  features: string[];
  /** The chosen `cfg` values as rustc takes them: `tracing`, `method="fast"`. */
  cfgs: string[];
  settings: CrateSettings;
  dependencies: UnitDependency[];
  /** The libraries that `link` names. These edges may form cycles, and are no part of `id`. */
  linkEdges: Unit[];
  /** The run of the package's build script. */
  script: ScriptRun | undefined;
  /** The programs that an integration test or a bench may start. */
  programs: Unit[];
  /** This is set for the one crate that `rabi rustc` gives arguments to. */
  extra?: ExtraArguments | undefined;
}

export interface ExtraArguments {
  /** These bear on the code or on its link, so every run of rustc on the crate gets them. */
  flags: string[];
  /** These ask rustc for more output, as `--emit` and `--print` do, so only the compile itself gets them. */
  requests: string[];
  /** This says what `-C target-cpu=native` means, so that another processor gets another unit. */
  processorCfg?: readonly string[] | undefined;
}

export interface UnitDependency {
  unit: Unit;
  /** This is undefined when Rust cannot `use` the crate: it has no Rust, or is neither a `lib` nor a `proc-macro`. */
  externName: string | undefined;
}

/** One run of a build script, for the platform, profile and features of the units that it serves. */
export interface ScriptRun {
  id: string;
  package: Package;
  /** The script as a program, or the directives (without `cargo::`) that the configuration puts in its place. */
  source: { program: Unit } | { directives: string[] };
  platform: Platform;
  profile: Profile;
  features: string[];
  cfgs: string[];
  /** The runs of direct dependencies with `links`, whose metadata this one is given. */
  upstream: ScriptRun[];
}

/** The units of one command. */
export interface UnitGraph {
  /** What the command asked for. */
  roots: Unit[];
  /** Whether an edit inside a function's body spares its crate's dependents. It is no part of any unit. */
  relink: boolean;
  /** Whether programs take the downloaded crates from one shared library. It is no part of any unit either. */
  fast: boolean;
  /** This is false under `--no-run`. */
  runsDoctests: boolean;
  /** The profile as named on the command line, before any package's overrides. */
  profile: Profile;
  /**
   * Gives the library of a workspace crate, built to be linked with `beside`, for an edge that the source reveals.
   * With `asRlib`, it is a Rust library whatever types the manifest gives it.
   */
  libraryUnit(member: Package, beside: Unit, options?: { asRlib?: boolean }): Unit;
  /** Gives a program of the workspace, built to run on this machine during the build. */
  toolUnit(owner: Package, program: Target): Unit;
  /** Gives a program or an example, built for the test `beside` to start, or undefined if it lacks a feature. */
  programUnit(owner: Package, program: Target, beside: Unit): Unit | undefined;
}
