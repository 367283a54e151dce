import path from "node:path";
import { findProgram } from "../base/command.js";
import { RabiError } from "../base/diagnostic.js";
import { type Host, warn } from "../base/host.js";
import type { Platforms } from "../resolve/platform.js";
import type { Platform } from "../resolve/unit.js";
import { isAtLeast, standardLibraryFolder } from "../toolchain/find-rust.js";
import { installAdvice } from "../toolchain/install-advice.js";
import {
  type Instrumentation,
  instrumentedFolder,
  instrumentingRustFlags,
  isInstrumented,
  rustSanitizer,
} from "../toolchain/instrumentation.js";
import { targetNameOf } from "../toolchain/platform-rules.js";
import type { RustToolchain } from "../toolchain/rust-toolchain.js";
import { sanitizerRuntime } from "../toolchain/sanitizer-runtime.js";

/** Gives the target the flags and the folder of `--sanitize` and `--coverage`. Build scripts and macros stay as they are. */
export function instrumentPlatforms(
  host: Host,
  rust: RustToolchain,
  platforms: Platforms,
  options: Instrumentation & { buildStd?: boolean | undefined },
): Platforms {
  if (!isInstrumented(options)) return platforms;
  const { target } = platforms;
  const instrumentation = { sanitize: options.sanitize, coverage: options.coverage };
  const sanitizer = rustSanitizer(instrumentation);
  if (options.sanitize) announceSanitizer(host, rust, target, options);
  if (options.coverage) requireProfiler(host, rust, target, options.buildStd);
  // From this release on, rustc refuses to mix a sanitized crate with the prebuilt standard library unless told to.
  const mixes = sanitizer === "thread" && !options.buildStd && isAtLeast(rust, 88);
  const flags = [
    ...instrumentingRustFlags(instrumentation),
    ...(mixes ? ["-Cunsafe-allow-abi-mismatch=sanitizer"] : []),
  ];
  const machine = target.folder ?? (target.triple === rust.hostTriple ? "" : targetNameOf(target.triple));
  const instrumented = {
    ...target,
    instrumentation,
    folder: path.join(instrumentedFolder(instrumentation), machine),
    cfg: [...target.cfg, ...(sanitizer ? [`sanitize="${sanitizer}"`] : [])],
    rustflags: [...target.rustflags, ...flags],
    // rustdoc keeps no program of an example, so its counts could not be read.
    rustdocflags: [...target.rustdocflags, ...flags.filter((flag) => flag !== "-Cinstrument-coverage")],
  };
  return { host: platforms.host, target: instrumented };
}

function announceSanitizer(
  host: Host,
  rust: RustToolchain,
  { triple }: Platform,
  options: Instrumentation & { buildStd?: boolean | undefined },
): void {
  const sanitizer = rustSanitizer(options);
  if (sanitizer && !sanitizerRuntime(host, rust, triple, sanitizer)) {
    throw new RabiError(`this Rust has no runtime of the ${sanitizer} sanitizer for ${triple}`, {
      notes: [`looked in ${standardLibraryFolder(rust.sysroot, triple)}`],
      hint: `install a current Rust with rustup, and \`rustup target add ${triple}\`; not every target has sanitizers`,
    });
  }
  const text = sanitizer
    ? `Rust, C and C++ (${sanitizer}), with rustc's unstable \`-Zsanitizer\``
    : "C and C++ (undefined); rustc has no such sanitizer";
  host.emit({ type: "status", verb: "Sanitizing", text });
  if (sanitizer === "thread" && !options.buildStd) {
    warn(
      host,
      "the prebuilt standard library is not instrumented, so a race may be reported where its locks prevent one",
      {
        hint: "run `rustup component add rust-src`, and pass `--build-std`",
      },
    );
  }
  const hasSymbolizer = ["ASAN", "TSAN", "UBSAN"].some((name) => host.env[`${name}_SYMBOLIZER_PATH`]);
  if (!hasSymbolizer && !triple.includes("-apple-") && !findProgram(host, "llvm-symbolizer")) {
    warn(host, "without `llvm-symbolizer`, the sanitizer's reports have addresses in place of lines", {
      hint: installAdvice("llvm", rust.hostTriple),
    });
  }
}

function requireProfiler(host: Host, rust: RustToolchain, { triple }: Platform, buildStd: boolean | undefined): void {
  if (buildStd) {
    throw new RabiError("`--coverage` needs the profiler of the prebuilt standard library", {
      hint: "leave out `--build-std`",
    });
  }
  const libraries = host.files.list(standardLibraryFolder(rust.sysroot, triple));
  // With no library at all, the build says how to get one.
  if (libraries.length === 0 || libraries.some(({ name }) => name.startsWith("libprofiler_builtins-"))) return;
  throw new RabiError(`the standard library for ${triple} has no profiler, which coverage needs`, {
    hint: "install Rust with rustup; not every target has one",
  });
}
