// What the engine may ignore in the traces of a build. The table in docs/cache.md lists the same.

import path from "node:path";
import { unique } from "../base/collections.js";
import { SESSION_VARIABLES, wholeEnvironment } from "../base/environment.js";
import type { Environment } from "../base/host.js";
import { realPathOf } from "../base/real-paths.js";
import type { Policy } from "../engine/observe/policy.js";
import type { Package } from "../manifest/model.js";
import type { Platform } from "../resolve/unit.js";
import { type CDriver, splitWords, targetVariable } from "../toolchain/c-compiler.js";
import { compilerFiles, rustlibOf } from "../toolchain/find-rust.js";
import { gnuTriple } from "../toolchain/target.js";
import type { BuildContext } from "./context.js";
import { isLocal } from "./crate.js";
import { WORK_FOLDER } from "./layout.js";
import type { CrateOrigin } from "./rustc/inputs.js";

const words = (text: string): string[] => text.trim().split(/\s+/);

const RUST_TOOLS = ["rustc", "rustdoc", "clippy-driver"];
/** A cross toolchain has these with its triple in front. */
const GNU_TOOLS = words("gcc g++ as ld ar ranlib pkg-config");
const TOOLS = [...RUST_TOOLS, ...GNU_TOOLS, ...words("cc c++ clang clang++ ld.lld llvm-ar llvm-ranlib pkgconf")];
/** The `cc` and `pkg-config` crates take their tools from these. */
const TOOL_VARIABLES = words("CC CXX AR RANLIB PKG_CONFIG");

/** Programs use these to size their threads and memory, to find their libraries, to get random bytes or to talk to the user. */
const IGNORED_PATHS = words(`
  /dev /dev/null /dev/zero /dev/full /dev/random /dev/urandom /dev/tty /dev/ptmx /dev/pts/ /dev/fd/ /dev/stdin /dev/stdout
  /dev/stderr /proc/self/ /proc/stat /proc/meminfo /proc/loadavg /proc/filesystems /proc/mounts /proc/cgroups /proc/sys/vm/
  /proc/sys/crypto/ /proc/sys/kernel/random/ /proc/sys/kernel/ngroups_max /proc/sys/kernel/cap_last_cap /sys/fs/cgroup/
  /sys/fs/selinux/ /sys/kernel/mm/ /sys/devices/system/cpu/ /sys/devices/system/node/ /etc/ld.so.cache /etc/selinux/
  /run/nscd/ /var/run/nscd/`);

/** Tools use these for their messages. clang also lists `/opt` for GPU toolkits, whatever it compiles. */
const PATHS_IGNORED_IN_TOOLS = words(`
  /usr/lib/locale/ /usr/share/locale/ /etc/terminfo/ /lib/terminfo/ /usr/lib/terminfo/ /usr/share/terminfo/ /opt
  /proc/sys/kernel/osrelease`);

/** These say how many jobs to run, where to put temporary files, how to crash, or where the toolchain is installed. */
const IGNORED_VARIABLES = words(`
  MAKEFLAGS CARGO_MAKEFLAGS GNUMAKEFLAGS MFLAGS NUM_JOBS TMP TEMP TMPDIR TEMPDIR RUST_BACKTRACE RUST_LIB_BACKTRACE
  RUST_MIN_STACK RUSTUP_HOME RUSTUP_TOOLCHAIN RUSTUP_TOOLCHAIN_SOURCE CARGO RUSTDOC`);

/** These only change how a tool talks to the user, or tune its allocator. */
const VARIABLES_IGNORED_IN_TOOLS = words(`
  CI TERM COLUMNS COLORTERM NO_COLOR CLICOLOR CLICOLOR_FORCE GCC_COLORS GCC_URLS TERM_URLS RUST_LOG RUSTC_LOG RUSTC_LOG_COLOR
  RUSTDOC_LOG RUSTDOC_LOG_COLOR MALLOC_CONF _RJEM_MALLOC_CONF`);

/** These identify one run of a CI job, and the machine that it got. */
const CI_RUN_VARIABLES = words(`
  HOSTNAME GITHUB_ACTION GITHUB_ENV GITHUB_EVENT_PATH GITHUB_JOB GITHUB_OUTPUT GITHUB_PATH GITHUB_RUN_ATTEMPT GITHUB_RUN_ID
  GITHUB_STATE GITHUB_STEP_SUMMARY RUNNER_NAME RUNNER_TRACKING_ID ACTIONS_RUNTIME_TOKEN ACTIONS_RUNTIME_URL
  ACTIONS_CACHE_URL ACTIONS_RESULTS_URL ACTIONS_ID_TOKEN_REQUEST_TOKEN ACTIONS_ID_TOKEN_REQUEST_URL CI_CONCURRENT_ID
  CI_CONCURRENT_PROJECT_ID CI_JOB_ID CI_JOB_STARTED_AT CI_JOB_TOKEN CI_JOB_URL CI_PIPELINE_CREATED_AT CI_PIPELINE_ID
  CI_PIPELINE_URL CI_REGISTRY_PASSWORD CI_DEPENDENCY_PROXY_PASSWORD CI_REPOSITORY_URL CI_RUNNER_ID CI_RUNNER_DESCRIPTION
  CI_RUNNER_SHORT_TOKEN`);

/** These identify the commit under test. A workspace may well stamp them into its program, which a download has no reason to do. */
export const CI_COMMIT_VARIABLES = words(`
  GITHUB_ACTOR GITHUB_ACTOR_ID GITHUB_BASE_REF GITHUB_EVENT_NAME GITHUB_HEAD_REF GITHUB_REF GITHUB_REF_NAME
  GITHUB_REF_PROTECTED GITHUB_REF_TYPE GITHUB_RUN_NUMBER GITHUB_SHA GITHUB_TRIGGERING_ACTOR GITHUB_WORKFLOW_REF
  GITHUB_WORKFLOW_SHA CI_COMMIT_AUTHOR CI_COMMIT_BEFORE_SHA CI_COMMIT_BRANCH CI_COMMIT_DESCRIPTION CI_COMMIT_MESSAGE
  CI_COMMIT_REF_NAME CI_COMMIT_REF_SLUG CI_COMMIT_SHA CI_COMMIT_SHORT_SHA CI_COMMIT_TIMESTAMP CI_COMMIT_TITLE
  CI_PIPELINE_IID CI_PIPELINE_SOURCE GITLAB_USER_EMAIL GITLAB_USER_ID GITLAB_USER_LOGIN GITLAB_USER_NAME`);

/** The dynamic loader reads these before any hook is in place. */
export const LOADER_VARIABLES = ["LD_PRELOAD", "LD_AUDIT"];

/** Adds the real path of each, since a program may use either. */
export function inBothSpellings(paths: readonly string[]): string[] {
  return unique([...paths, ...paths.map(realPathOf)]);
}

/** The policy of an action that runs a tool. The other functions of this file give what differs for other actions. */
export function toolPolicy({ rust, host }: Pick<BuildContext, "rust" | "host">): Policy {
  const programs = RUST_TOOLS.map((name) => path.join(rust.sysroot, "bin", name));
  return {
    command: "tool",
    tools: [...TOOLS, ...inBothSpellings(programs), rust.rustc],
    pluginHosts: RUST_TOOLS,
    loadsOwnCode: false,
    ownPrograms: [],
    ignoredPaths: IGNORED_PATHS,
    // For a parallel LTO link gcc runs make, which lists the temporary folder. The files in that folder still count.
    pathsIgnoredInTools: [...PATHS_IGNORED_IN_TOOLS, "/tmp", path.resolve(wholeEnvironment(host.env).TMPDIR || "/tmp")],
    // The rest of a sysroot counts like any other folder, since it may be `/usr` or `~/.local`.
    keyedFiles: inBothSpellings([...programs, ...compilerFiles(host, rust.sysroot)]),
    toolFolders: inBothSpellings([rustlibOf(rust.sysroot)]),
    unpackedFolders: [],
    searchedFolders,
    targetRegion,
    ignoredVariables: IGNORED_VARIABLES,
    variablesIgnoredInTools: VARIABLES_IGNORED_IN_TOOLS,
    sessionVariables: [...SESSION_VARIABLES, ...CI_RUN_VARIABLES],
    requiredVariables: LOADER_VARIABLES,
    // As under cargo, the environment of a wrapper around rustc compiles nothing again in its own target folder.
    unseenCountsOnlyInCaches: ["wrapper"],
    clockIgnoredIn: [],
    clockVariable: "SOURCE_DATE_EPOCH",
    processorFlags: ["-march=native", "-mcpu=native", "-mtune=native"],
    check: undefined,
  };
}

/** A wrapper around a C compiler or a linker often adds flags from the environment, as Nix's does. */
export function nativeToolPolicy(tool: Pick<CDriver, "args" | "library"> & { program?: string }): Partial<Policy> {
  const [first = "-"] = tool.args;
  // rabi's own script in front of zig's clang reads no environment variable.
  if (tool.program && tool.program === tool.library?.zig?.clang) return {};
  // In `ccache gcc` or `sh cc.sh`, the program itself is not the tool.
  return { command: first.startsWith("-") ? "tool" : "wrapper", unseenCountsOnlyInCaches: [] };
}

/** A library's own build gets this policy too. */
export const DOWNLOADED: Partial<Policy> = {
  sessionVariables: [...SESSION_VARIABLES, ...CI_RUN_VARIABLES, ...CI_COMMIT_VARIABLES],
  // Nearly every foreign build reads the clock, and none could be shared otherwise.
  clockIgnoredIn: ["other"],
};

/** The policy of a run of rustc or rustdoc, in which a crate's macros may run. */
export function macroPolicy({ folder, cwd, runsMacros }: CrateOrigin): Partial<Policy> {
  return { loadsOwnCode: runsMacros, ...(folder === undefined && { ...DOWNLOADED, unpackedFolders: [cwd] }) };
}

/** The policy of a package's build script or step, which gets `given` in addition to the user's environment. */
export function packageCodePolicy(
  context: BuildContext,
  owner: Package,
  platform: Platform,
  given: Environment,
): Partial<Policy> {
  const { host, rust } = context;
  const cross = platform.triple !== rust.hostTriple;
  const settings = TOOL_VARIABLES.flatMap((name) =>
    [{ ...host, env: given }, host].map((layer) => targetVariable(layer, name, platform.triple, cross)),
  );
  const named = settings.flatMap((setting) => {
    const command = splitWords(setting);
    const flagsAt = command.findIndex((word) => word.startsWith("-"));
    // In `ccache gcc -m32` the tool is the last word before the flags.
    return command.slice(0, flagsAt < 0 ? undefined : flagsAt).slice(-1);
  });
  const prefixed = cross ? GNU_TOOLS.map((name) => `${gnuTriple(platform.triple)}-${name}`) : [];
  return {
    tools: [...toolPolicy(context).tools, ...prefixed, ...named],
    ...(!isLocal(owner) && { ...DOWNLOADED, unpackedFolders: [owner.folder] }),
  };
}

/** rustc lists every folder that it is given with `-L`, and then opens the libraries that it wants by name. */
function searchedFolders({ file, args, cwd }: Parameters<Policy["searchedFolders"]>[0]): string[] {
  if (!RUST_TOOLS.includes(path.basename(file))) return [];
  return args.flatMap((arg, at) =>
    arg.startsWith("-L") ? path.resolve(cwd, (arg.slice(2) || (args[at + 1] ?? "")).replace(/^\w+=/, "")) : [],
  );
}

/** A build script's `OUT_DIR` is complete before anything reads it. */
function targetRegion(relative: string): ReturnType<Policy["targetRegion"]> {
  const names = relative.split("/");
  const at = names.findIndex((name) => ["build", "deps", "incremental", WORK_FOLDER].includes(name));
  return at < 0 ? "other" : names[at] === "build" && names[at + 2] === "out" ? "complete" : "declared";
}
