// The libraries that a link needs beneath the workspace's code: the C and C++ libraries, compiler helpers and start files.

import path from "node:path";
import { unique } from "../../base/collections.js";
import { writeIfChanged } from "../../base/write-file.js";
import type { CObject } from "../../compile/c/action.js";
import { hasType } from "../../compile/crate.js";
import { findLibrary } from "../../link/find-library.js";
import { libraryRequest } from "../../link/library-request.js";
import { LIB_SYSTEM, supportAction } from "../../link/runtime-support.js";
import type { Runtime } from "../../manifest/model.js";
import type { Platform, Unit } from "../../resolve/unit.js";
import { cfgValue, isBare } from "../../toolchain/cfg.js";
import { isDirect } from "../../toolchain/linker.js";
import type { AnyDriver } from "../../toolchain/msvc/cl-driver.js";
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
  if (style === "wasm" || isBare(platform)) {
    const takesLibc = objects.length > 0 && declared !== "none";
    const needs = takesLibc || root.settings.runtime === "libc" ? await unhostedLibc(plan, root, rustRoot) : undefined;
    return { runtime: declared, libraries: [], support: undefined, ...needs };
  }

  const hasStd = rustRoot !== undefined && declared === "std";
  const filesOf = async (name: string): Promise<string[]> =>
    (await findLibrary(context, libraryRequest(name), { platform, folders: [], literal: true })).found.map(
      ({ file }) => file,
    );
  const has = async (name: string): Promise<boolean> => (await filesOf(name)).length > 0;
  const runtime = style === "msvc" && !hasStd && !(await has(microsoftRuntime(platform))) ? "none" : declared;
  const gnu = cfgValue(platform, "target_env") === "gnu";
  const hasMuslsHelpers = async (): Promise<boolean> =>
    cfgValue(platform, "target_env") === "musl" && (await has("gcc"));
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
  const needsHelpers = languages.size > 0 && rustRoot && (gnu || (await hasMuslsHelpers())) && runtime !== "none";
  // A linker of the user's may not know gcc's folder, as zig does not.
  const isNamed = needsHelpers && (await context.tools(platform).linker()).isNamed;
  const helpers = needsHelpers && !isNamed ? ["gcc"] : [];
  const helperFiles = isNamed ? await filesOf("gcc") : [];
  // `oldnames` has POSIX's names, such as `strdup`. Only objects from `cl.exe` and `clang-cl` ask for it themselves.
  const posix = style === "msvc" && languages.size > 0 && (await has("oldnames")) ? ["oldnames"] : [];
  const names = runtime === "none" && style !== "darwin" ? [] : [...cxx, ...libc, ...helpers, ...posix];
  const sdk = style === "darwin" && !hasStd && !(await has("System")) ? ["-L", stubSdk(plan, root)] : [];

  // Microsoft's runtime defines all that the support archive does, but the linker would search it only after that archive.
  const needsSupport = runtime === "none" || (rustRoot !== undefined && !hasStd && style !== "msvc");
  const action = needsSupport ? await supportAction(context, platform, runtime !== "none") : undefined;
  if (action) await plan.run(root, action);
  return {
    runtime,
    libraries: [...sdk, ...names.map((name) => `-l${name}`), ...helperFiles],
    support: action?.outputs[0],
  };
}

/**
 * Gives the C library of bare metal or WebAssembly, where one is installed. No compiler drives such a link, so its files
 * are named here. They come last and as archives, so they supply only what nothing else defines.
 */
async function unhostedLibc(
  plan: Plan,
  root: Unit,
  rustRoot: Unit | undefined,
): Promise<Omit<RuntimeNeeds, "runtime"> | undefined> {
  const { context } = plan;
  const tools = context.tools(root.platform);
  const { libraryFolders, isLld } = await tools.linker();
  if (libraryFolders.length === 0 || !isDirect(tools.style) || hasType(root, "staticlib")) return undefined;
  // A clang that comes with a library has compiled the objects for that one.
  const compiler = await tools.compiler("c");
  if (compiler.family === "clang" && !compiler.library) return undefined;
  const filesOf = (...names: string[]): string[] =>
    names.flatMap((name) => inFolders(plan, libraryFolders, name) ?? []);
  // Firmware mostly starts from a vector table of its own, so there the start-up code has to be asked for.
  const starts = hasType(root, "bin") && (isBare(root.platform) ? root.settings.runtime === "libc" : !rustRoot);
  const libraries = [...filesOf("libm.a", "libc.a", "libgcc.a"), ...(await clangsHelpers(plan, compiler))];
  if (tools.style === "wasm")
    return { libraries: [...(starts ? filesOf("crt1-command.o") : []), ...libraries], support: undefined };
  // As a lazy object, `crt0.o` yields to a `_start` of the program's own.
  const start = starts && isLld ? filesOf("crt0.o").flatMap((file) => ["--start-lib", file, "--end-lib"]) : [];
  const action = await supportAction(context, root.platform, true);
  await plan.run(root, action);
  return { libraries: [...start, ...libraries], support: action.outputs[0] };
}

/** Gives the library of the functions that compiled code calls for arithmetic, if clang has one for the target. */
async function clangsHelpers({ context }: Plan, { family, program, args, identity }: AnyDriver): Promise<string[]> {
  if (family !== "clang") return [];
  const { stdout } = await context.probes.ask({ program, args: [...args, "-print-libgcc-file-name"], given: identity });
  const file = stdout.trim();
  return file.includes("clang_rt.builtins") && context.host.files.isFile(file) ? [file] : [];
}

function inFolders({ context }: Plan, folders: readonly string[], name: string): string | undefined {
  return folders.map((folder) => path.join(folder, name)).find((file) => context.host.files.isFile(file));
}

/** rustc names a start file without a folder if its own sysroot lacks it, as one from `--build-std` does. */
export async function withStartFiles(
  plan: Plan,
  { platform }: Unit,
  words: readonly string[],
): Promise<readonly string[]> {
  const isStartFile = (word: string): boolean => /^\w?crt[\w-]*\.o$/.test(word);
  if (!words.some(isStartFile)) return words;
  const { libraryFolders } = await plan.context.tools(platform).linker();
  return words.map((word) => (isStartFile(word) && inFolders(plan, libraryFolders, word)) || word);
}

/** Gives the platform's C++ library, or the one that `-stdlib` chose. */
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
