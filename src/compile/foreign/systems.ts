// How CMake, Meson and a `configure` script are told of rabi's toolchain, profile and target.

import { tmpdir } from "node:os";
import path from "node:path";
import { findProgram, showCommand } from "../../base/command.js";
import { RabiError } from "../../base/diagnostic.js";
import { shortDigest } from "../../base/digest.js";
import { relativePath } from "../../base/paths.js";
import type { BuildSystem, ForeignBuild } from "../../manifest/native-model.js";
import type { Platform, Profile } from "../../resolve/unit.js";
import { cfgValue, isBare } from "../../toolchain/cfg.js";
import { installAdvice } from "../../toolchain/install-advice.js";
import { gnuTriple } from "../../toolchain/target.js";
import { type CompilerSettings, compilerVariables, type ToolchainSettings } from "../c/toolchain-settings.js";
import type { BuildContext } from "../context.js";
import { STAGED_PREFIX } from "./installed.js";

/** One library's build for one platform. */
export interface ForeignRequest {
  /** The name of its table under `[native]`. */
  name: string;
  build: ForeignBuild;
  source: string;
  isShared: boolean;
  platform: Platform;
  profile: Profile;
  toolchain: ToolchainSettings;
  linkFlags: string[];
  /** This folder holds the work folder, the log and the installed files. */
  folder: string;
}

export interface Setup {
  /** This command runs in the work folder, and writes the files for `runner`. */
  command: [program: string, ...args: string[]];
  runner: "make" | "ninja";
  /** Whether the build is told the real prefix, since it may know no `DESTDIR`. */
  installsInPlace?: boolean;
  env?: Record<string, string>;
  files?: Record<string, string>;
}

/** The file by which a folder is known to have such a build. */
export const BUILD_FILES: Record<BuildSystem, string> = {
  cmake: "CMakeLists.txt",
  meson: "meson.build",
  configure: "configure",
};

export function workFolderOf({ folder }: ForeignRequest): string {
  return path.join(folder, "build");
}

export function installFolderOf({ folder }: ForeignRequest): string {
  return path.join(folder, "install");
}

/**
 * Gives the path by which the build reaches its install folder. Many makefiles leave it unquoted, and would write
 * outside the checkout if it had a space. They are then given a link in the temporary folder.
 */
export function destinationOf(request: ForeignRequest): string {
  const folder = installFolderOf(request);
  const isPlain = (name: string): boolean => /^[\w@+./\\:\P{ASCII}-]+$/u.test(name);
  if (request.build.system !== "configure" || isPlain(folder)) return folder;
  return path.join(isPlain(tmpdir()) ? tmpdir() : "/tmp", `rabi-install-${shortDigest(folder)}`);
}

export function setupOf(context: BuildContext, request: ForeignRequest): Setup {
  return { cmake: cmakeSetup, meson: mesonSetup, configure: configureSetup }[request.build.system](context, request);
}

export function requiredProgram(
  { host, rust }: BuildContext,
  { name, build }: ForeignRequest,
  program: "cmake" | "meson" | "ninja" | "make",
): string {
  const found = (program === "make" && findProgram(host, "gmake")) || findProgram(host, program);
  if (found) return found;
  throw new RabiError(`cannot find \`${program}\`, which the build of \`[native.${name}]\` needs`, {
    position: build.position,
    hint: installAdvice(program, rust.hostTriple),
  });
}

function isCross({ rust }: BuildContext, { platform }: ForeignRequest): boolean {
  return platform.triple !== rust.hostTriple;
}

/** A platform's table may have named another system, whose options mean nothing to this one. */
function usersArguments({ build }: ForeignRequest): string[] {
  return build.args.filter(({ system }) => system === build.system).map(({ text }) => text);
}

const CMAKE_SYSTEMS: Record<string, string> = {
  ...{ linux: "Linux", android: "Linux", windows: "Windows", macos: "Darwin", ios: "iOS" },
  ...{ freebsd: "FreeBSD", netbsd: "NetBSD", openbsd: "OpenBSD" },
};

function cmakeBuildType({ optLevel, debug }: Profile): string {
  if (optLevel === "0") return "Debug";
  if (optLevel === "s" || optLevel === "z") return "MinSizeRel";
  return debug === "0" ? "Release" : "RelWithDebInfo";
}

function cmakeSetup(context: BuildContext, request: ForeignRequest): Setup {
  const { platform, toolchain, linkFlags } = request;
  // make takes part in rabi's jobserver, and ninja does not.
  const hasMake = process.platform !== "win32" && findProgram(context.host, "make");
  const runner = !hasMake && findProgram(context.host, "ninja") ? "ninja" : "make";
  const type = cmakeBuildType(request.profile);
  const language = (name: string, { program, args, flags }: CompilerSettings): Record<string, string> => ({
    [`CMAKE_${name}_COMPILER`]: [program, ...args].join(";"),
    // CMake puts this text on a shell's command line as it is.
    [`CMAKE_${name}_FLAGS`]: showCommand(flags),
    // Its own flags for the build type would come later, and so would replace the profile's.
    [`CMAKE_${name}_FLAGS_${type.toUpperCase()}`]: "",
  });
  const system = CMAKE_SYSTEMS[cfgValue(platform, "target_os") ?? ""];
  const variables = {
    CMAKE_MAKE_PROGRAM: requiredProgram(context, request, runner),
    CMAKE_BUILD_TYPE: type,
    CMAKE_INSTALL_PREFIX: STAGED_PREFIX,
    CMAKE_INSTALL_LIBDIR: "lib",
    CMAKE_POSITION_INDEPENDENT_CODE: isBare(platform) ? "OFF" : "ON",
    BUILD_SHARED_LIBS: request.isShared ? "ON" : "OFF",
    BUILD_TESTING: "OFF",
    CMAKE_AR: toolchain.archiver[0] ?? "ar",
    ...language("C", toolchain.c),
    ...language("CXX", toolchain.cxx),
    ...language("ASM", toolchain.c),
    ...Object.fromEntries(
      ["EXE", "SHARED", "MODULE"].map((kind) => [`CMAKE_${kind}_LINKER_FLAGS`, showCommand(linkFlags)]),
    ),
    // `find_path` and its kin would otherwise offer this machine's headers and libraries, whatever the compiler's sysroot.
    ...(toolchain.library && {
      CMAKE_SYSTEM_IGNORE_PREFIX_PATH: "/;/usr;/usr/local",
      CMAKE_FIND_USE_CMAKE_SYSTEM_PATH: "OFF",
      CMAKE_INCLUDE_PATH: toolchain.library.headerFolders.join(";"),
      CMAKE_LIBRARY_PATH: toolchain.library.libraryFolders.join(";"),
    }),
    ...(isCross(context, request) && {
      CMAKE_SYSTEM_NAME: system ?? "Generic",
      CMAKE_SYSTEM_PROCESSOR: gnuTriple(platform.triple).split("-")[0] ?? "",
      ...(!system && { CMAKE_TRY_COMPILE_TARGET_TYPE: "STATIC_LIBRARY" }),
    }),
  };
  const args = [
    ...["-S", request.source, "-B", ".", "-G", runner === "make" ? "Unix Makefiles" : "Ninja", "--no-warn-unused-cli"],
    ...Object.entries(variables).map(([name, value]) => `-D${name}=${value}`),
    ...usersArguments(request),
  ];
  return { command: [requiredProgram(context, request, "cmake"), ...args], runner };
}

const MESON_PROCESSORS: Record<string, string> = { powerpc: "ppc", powerpc64: "ppc64" };
const MESON_SYSTEMS: Record<string, string> = { macos: "darwin", ios: "darwin" };

function mesonSetup(context: BuildContext, request: ForeignRequest): Setup {
  const { platform, profile, toolchain, linkFlags } = request;
  // A machine file has no escapes. Triple quotes serve for a path with a quote, and the flags go on the command line.
  const list = (words: readonly string[]): string =>
    `[${words.map((word) => (word.includes("'") ? `'''${word}'''` : `'${word}'`)).join(", ")}]`;
  const { c, cxx } = toolchain;
  const [arch = "", system = ""] = [cfgValue(platform, "target_arch"), cfgValue(platform, "target_os")];
  const machine = [
    "[host_machine]",
    `system = '${MESON_SYSTEMS[system] ?? system}'`,
    `cpu_family = '${MESON_PROCESSORS[arch] ?? arch}'`,
    `cpu = '${arch}'`,
    `endian = '${cfgValue(platform, "target_endian")}'`,
  ];
  const lines = [
    "[binaries]",
    `c = ${list([c.program, ...c.args])}`,
    `cpp = ${list([cxx.program, ...cxx.args])}`,
    `ar = ${list(toolchain.archiver)}`,
    ...(isCross(context, request) ? machine : []),
  ];
  const file = path.join(request.folder, "machine.ini");
  const options = {
    prefix: STAGED_PREFIX,
    libdir: "lib",
    default_library: request.isShared ? "shared" : "static",
    optimization: profile.optLevel === "z" ? "s" : profile.optLevel,
    debug: profile.debug !== "0",
    b_ndebug: !profile.debugAssertions,
    b_staticpic: !isBare(platform),
    // A sanitizer's runtime comes with the program.
    ...(platform.instrumentation?.sanitize && { b_lundef: false }),
    wrap_mode: "nodownload",
    ...{ c_args: showCommand(c.flags), c_link_args: showCommand(linkFlags) },
    ...{ cpp_args: showCommand(cxx.flags), cpp_link_args: showCommand(linkFlags) },
  };
  const args = [
    ...["setup", isCross(context, request) ? "--cross-file" : "--native-file", file],
    ...Object.entries(options).map(([name, value]) => `-D${name}=${value}`),
    ...[...usersArguments(request), ".", request.source],
  ];
  return {
    command: [requiredProgram(context, request, "meson"), ...args],
    runner: "ninja",
    env: { PYTHONDONTWRITEBYTECODE: "1" },
    files: { [file]: `${lines.join("\n")}\n` },
  };
}

/** A checkout leaves mtimes in any order, after which automake's rules would try to write the release's files again. */
const MAINTAINER_TOOLS = ["ACLOCAL", "AUTOCONF", "AUTOHEADER", "AUTOMAKE", "MAKEINFO"];

function configureSetup(context: BuildContext, request: ForeignRequest): Setup {
  const { host, layout } = context;
  const script = path.join(request.source, "configure");
  const text = host.files.text(script);
  // Other scripts, such as zlib's, refuse the options that they do not know.
  const isAutoconf = text.includes("Generated by GNU Autoconf");
  const kinds = request.isShared ? ["--enable-shared", "--disable-static"] : ["--disable-shared", "--enable-static"];
  const standard = [
    ...[`--libdir=${STAGED_PREFIX}/lib`, "--enable-dependency-tracking", "--disable-maintainer-mode", ...kinds],
    ...(isCross(context, request) ? [`--host=${gnuTriple(request.platform.triple)}`] : []),
  ];
  const variables = compilerVariables(request.toolchain);
  // automake refuses a source folder with a space. A relative path leaves out the checkout's own.
  const realWorkFolder = path.join(
    host.files.realPath(layout.target),
    path.relative(layout.target, workFolderOf(request)),
  );
  const spelled = /\s/.test(script) ? relativePath(realWorkFolder, host.files.realPath(script)) : script;
  const [interpreter = "/bin/sh", ...options] =
    text
      .match(/^#! *(.*)/)?.[1]
      ?.trim()
      .split(/ +/) ?? [];
  return {
    // An archive of sources often loses the executable bit.
    command: [
      findProgram(host, interpreter) ?? "sh",
      ...[...options, spelled, `--prefix=${isAutoconf ? "" : destinationOf(request)}${STAGED_PREFIX}`],
      ...[...(isAutoconf ? standard : []), ...usersArguments(request)],
    ],
    runner: "make",
    installsInPlace: !isAutoconf,
    env: {
      ...variables,
      RANLIB: `${variables.AR} s`,
      LDFLAGS: request.linkFlags.join(" "),
      ...Object.fromEntries(MAINTAINER_TOOLS.map((name) => [name, "true"])),
    },
  };
}
