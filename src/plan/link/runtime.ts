import path from "node:path";
import { unique } from "../../base/collections.js";
import { writeIfChanged } from "../../base/write-file.js";
import type { CObject } from "../../compile/c/action.js";
import { supportAction } from "../../link/archive-action.js";
import { findLibrary } from "../../link/find-library.js";
import { libraryRequest } from "../../link/library-request.js";
import { LIB_SYSTEM } from "../../link/runtime-support.js";
import type { Runtime } from "../../manifest/model.js";
import type { Platform, Unit } from "../../resolve/unit.js";
import { cfgValue, isBare } from "../../toolchain/cfg.js";
import { microsoftRuntime, rulesFor } from "../../toolchain/platform-rules.js";
import type { Plan } from "../core/plan.js";
import { allowsUndefined } from "../link-set/cargo-link.js";
import { runtimeOf } from "../source/crate-items.js";

/** What a link needs beneath the workspace's code, where rustc does not ask for it. */
export interface RuntimeNeeds {
  runtime: Runtime;
  libraries: string[];
  support: string | undefined;
}

export async function runtimeNeeds(
  plan: Plan,
  root: Unit,
  rustRoot: Unit | undefined,
  objects: readonly CObject[],
): Promise<RuntimeNeeds> {
  const { context } = plan;
  const { platform } = root;
  const { style } = context.tools(platform);
  const declared = rustRoot ? await runtimeOf(plan, rustRoot) : (root.settings.runtime ?? "std");
  // These have no C library, and Rust's builtins supply what compilers call.
  if (style === "wasm" || isBare(platform)) return { runtime: declared, libraries: [], support: undefined };

  const hasStd = rustRoot !== undefined && declared === "std";
  const filesOf = async (name: string): Promise<string[]> =>
    (await findLibrary(context, libraryRequest(name), { platform, folders: [], literal: true })).found.map(
      ({ file }) => file,
    );
  const has = async (name: string): Promise<boolean> => (await filesOf(name)).length > 0;
  const runtime = style === "msvc" && !hasStd && !(await has(microsoftRuntime(platform))) ? "none" : declared;
  const gnu = cfgValue(platform, "target_env") === "gnu";
  const languages = new Set(objects.map(({ source }) => source.language));
  const cxxLibraries = cxxLibrariesFor(platform, objects);
  const cxx = cxxLibraries.length > 0 ? [...cxxLibraries, ...(gnu && !hasStd && style === "elf" ? ["gcc_s"] : [])] : [];
  const libc =
    hasStd || (style === "elf" && allowsUndefined(root))
      ? []
      : {
          darwin: ["System"],
          mingw: [],
          msvc: [microsoftRuntime(platform)],
          elf: ["m", "c"],
          "elf-direct": ["m", "c"],
        }[style];
  // rustc turns off the driver's own libraries, and C compilers call more helpers than Rust's builtins have.
  const needsHelpers = languages.size > 0 && rustRoot && gnu && runtime !== "none";
  // A linker of the user's may not know gcc's folder, as zig does not.
  const isNamed = needsHelpers && (await context.tools(platform).linker()).isNamed;
  const helpers = needsHelpers && !isNamed ? ["gcc"] : [];
  const helperFiles = isNamed ? await filesOf("gcc") : [];
  // POSIX's names, such as `strdup`. Only objects from `cl.exe` and `clang-cl` ask for this library themselves.
  const posix = style === "msvc" && languages.size > 0 && (await has("oldnames")) ? ["oldnames"] : [];
  const names = runtime === "none" && style !== "darwin" ? [] : [...cxx, ...libc, ...helpers, ...posix];
  const sdk = style === "darwin" && !hasStd && !(await has("System")) ? ["-L", stubSdk(plan, root)] : [];

  // Microsoft's runtime has all of it, in libraries that the linker would search only after this one.
  const needsSupport = runtime === "none" || (rustRoot !== undefined && !hasStd && style !== "msvc");
  const action = needsSupport ? await supportAction(context, platform, runtime !== "none") : undefined;
  if (action) await plan.run(root, action);
  return {
    runtime,
    libraries: [...sdk, ...names.map((name) => `-l${name}`), ...helperFiles],
    support: action?.outputs[0],
  };
}

/** The platform's C++ library, or the one that `-stdlib` chose. */
function cxxLibrariesFor({ triple }: Platform, objects: readonly CObject[]): string[] {
  const { cxxLibrary, flavor } = rulesFor(triple);
  const names = objects
    .filter(({ source }) => source.language === "c++")
    .flatMap(
      ({ invocation }) =>
        invocation.args.findLast((flag) => flag.startsWith("-stdlib=lib"))?.slice("-stdlib=lib".length) ??
        cxxLibrary ??
        [],
    );
  return unique(names).flatMap((name) =>
    name === "c++" && flavor === "elf" && cxxLibrary !== name ? [name, "c++abi"] : name,
  );
}

function stubSdk({ context }: Plan, { platform }: Unit): string {
  const file = context.layout.workFor(platform, "sdk", "libSystem.tbd");
  writeIfChanged(file, LIB_SYSTEM);
  context.host.files.statOwn(file);
  return path.dirname(file);
}
