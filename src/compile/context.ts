import type { Host } from "../base/host.js";
import type { Config } from "../manifest/config/model.js";
import type { Workspace } from "../manifest/model.js";
import type { NativeLibrary } from "../manifest/native-model.js";
import type { Platform } from "../resolve/unit.js";
import type { NativeTools } from "../toolchain/native-tools.js";
import type { Probes } from "../toolchain/probes.js";
import type { RustToolchain } from "../toolchain/rust-toolchain.js";
import type { BuiltLibrary } from "./foreign/installed.js";
import type { Layout } from "./layout.js";
import type { Linter } from "./rustc/linter.js";

/** What stays the same for every action of one build. */
export interface BuildContext {
  host: Host;
  workspace: Workspace;
  config: Config;
  rust: RustToolchain;
  probes: Probes;
  layout: Layout;
  jobs: number;
  /** Whether `--offline` forbids downloads. */
  offline?: boolean | undefined;
  /** This is false where the linker shim cannot run, so that rustc links as it compiles. */
  ownsLink: boolean;
  /** What local packages get as `$CARGO`, where cargo cannot read their workspace. */
  cargoStandIn?: string | undefined;
  /** This is set under `rabi clippy`. */
  linter?: Linter | undefined;
  /** The sysroot with the standard library for a platform: the compiler's own, unless `--build-std` made one. */
  sysroot(platform: Platform): string;
  tools(platform: Platform): NativeTools;
  /** Builds a `[native]` library that has a build of its own. Only the context that a rule is given has this. */
  builtLibrary?(platform: Platform, table: NativeLibrary): Promise<BuiltLibrary | undefined>;
}
