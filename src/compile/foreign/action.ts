// The build of a library by its own build system: set up, build and install, as one action.

import { readFileSync } from "node:fs";
import path from "node:path";
import { unique } from "../../base/collections.js";
import { type ProcessResult, showCommand } from "../../base/command.js";
import { RabiError } from "../../base/diagnostic.js";
import { statOf } from "../../base/files/stamp.js";
import { lastLines } from "../../base/last-lines.js";
import { displayPath, isInside } from "../../base/paths.js";
import { realPathOf } from "../../base/real-paths.js";
import type { Action } from "../../engine/action.js";
import type { PathEvent } from "../../engine/observe/trace.js";
import { JOBSERVER_FLAGS } from "../../process/jobserver.js";
import { programIdentity, targetVariable } from "../../toolchain/c-compiler.js";
import { hasOwnLibraries } from "../../toolchain/target.js";
import type { BuildContext } from "../context.js";
import { toolchainVariables } from "../package-env.js";
import { DOWNLOADED, toolPolicy } from "../policy.js";
import { type BuiltLibrary, readInstalled, STAGED_PREFIX } from "./installed.js";
import {
  destinationOf,
  type ForeignRequest,
  installFolderOf,
  requiredProgram,
  setupOf,
  workFolderOf,
} from "./systems.js";
import { readsOfRun, scriptsIn, variablesNamedIn } from "./trace.js";

const SHOWN_LINES = 30;

/**
 * These environment variables are withheld. They have reached the build through its setup already, or would move what
 * it installs.
 */
const WITHHELD = "CC CXX AR CPPFLAGS CFLAGS CXXFLAGS LDFLAGS CMAKE_INSTALL_MODE DESTDIR".split(" ");

/** The tools read these to word their messages. A build in an editor and one in a terminal would otherwise undo each other. */
const TERMINAL_SETTINGS =
  `TERM COLUMNS LINES COLORTERM CLICOLOR CLICOLOR_FORCE NO_COLOR PAGER SHELL NINJA_STATUS LANG LANGUAGE
  LC_ADDRESS LC_COLLATE LC_CTYPE LC_IDENTIFICATION LC_MEASUREMENT LC_MESSAGES LC_MONETARY LC_NAME LC_NUMERIC LC_PAPER
  LC_TELEPHONE LC_TIME`.split(/\s+/);

export function logFileOf({ folder }: ForeignRequest): string {
  return path.join(folder, "log");
}

/** `log` collects all that the commands print. */
export function foreignBuildAction(
  context: BuildContext,
  request: ForeignRequest,
  log: string[],
): Action<BuiltLibrary> {
  const { host, layout } = context;
  const { name, build, toolchain, folder } = request;
  const setup = setupOf(context, request);
  const [program, ...args] = setup.command;
  const runner = requiredProgram(context, request, setup.runner);
  const [cwd, installFolder, destination] = [workFolderOf(request), installFolderOf(request), destinationOf(request)];
  const destdir = setup.installsInPlace ? "" : destination;
  const prefix = path.join(installFolder, STAGED_PREFIX);
  const env = {
    ...Object.fromEntries([...WITHHELD, ...TERMINAL_SETTINGS].map((variable) => [variable, undefined])),
    LC_ALL: "C",
    ...crossVariables(context, request),
    ...setup.env,
  };
  const isMake = setup.runner === "make";
  const unkeyedArgs = isMake ? [] : [`-j${context.jobs}`];
  const install = isMake ? ["install", `DESTDIR=${destdir}`] : ["install"];
  return {
    id: `native ${path.relative(layout.target, folder)}`,
    label: { verb: "Building", subject: `${name} (${build.system})` },
    commands: [
      { program, args, cwd, env },
      { program: runner, args: [], unkeyedArgs, cwd, env: { ...env, ...(isMake && { MAKEFLAGS: JOBSERVER_FLAGS }) } },
      // The rules that install are often not safe to run in parallel.
      { program: runner, args: install, unkeyedArgs, cwd, env: { ...env, DESTDIR: destdir } },
    ],
    unkeyedEnv: { ...toolchainVariables(context), PWD: cwd },
    files: setup.files,
    links: destination === installFolder ? {} : { [destination]: installFolder },
    inputs: [],
    keyInputs: {
      "the C compiler": toolchain.c.identity,
      "the C++ compiler": toolchain.cxx.identity,
      "the build tool": [program, runner].map((tool) => programIdentity(host, tool)).join(" "),
    },
    outputs: [],
    outputFolders: [installFolder],
    resumable: {
      folder: cwd,
      from: 1,
      readsOf: (paths) => readsOfRun(paths, [destination, realPathOf(installFolder)]),
    },
    runOptions: { onOutput: (_, text) => void log.push(text) },
    policy: {
      ...DOWNLOADED,
      command: "other",
      // As for a build script, an environment variable that nothing names causes no work in the library's own target folder.
      unseenCountsOnlyInCaches: ["wrapper", "other"],
      tools: [
        ...toolPolicy(context).tools,
        toolchain.c.program,
        toolchain.cxx.program,
        ...toolchain.archiver.slice(0, 1),
      ],
    },
    cacheable: true,
    parseResult: (result, _, paths = []) => {
      if (!result.succeeded) throw failure(context, request, result, log.join(""), setup.command);
      host.emit({ type: "script-output", packageTitle: name, text: log.join("") });
      const { rewritten, ...installed } = readInstalled(
        prefix,
        (setup.installsInPlace ? destination : "") + STAGED_PREFIX,
      );
      return {
        value: { prefix, ...installed },
        files: rewritten,
        discovered: {
          relocatableVariables: scriptVariables(context, request, paths),
          whenUnobserved: () => ({ folders: [request.source] }),
        },
      };
    },
  };
}

/** pkg-config would otherwise offer this machine's libraries to a build for another. */
function crossVariables({ host, rust }: BuildContext, { platform }: ForeignRequest): Record<string, string> {
  if (!hasOwnLibraries(platform, rust)) return {};
  const setting = (name: string): string => targetVariable(host, name, platform.triple, true) ?? "";
  return Object.fromEntries(
    ["PKG_CONFIG_PATH", "PKG_CONFIG_LIBDIR", "PKG_CONFIG_SYSROOT_DIR"].map((name) => [name, setting(name)]),
  );
}

function scriptVariables(
  context: BuildContext,
  { source, folder }: ForeignRequest,
  paths: readonly PathEvent[],
): string[] {
  const { sessionVariables, ignoredVariables } = toolPolicy(context);
  const ignored = new Set([...sessionVariables, ...ignoredVariables, "PATH"]);
  const scripts = scriptsIn(paths).filter(
    (file) => [source, folder].some((own) => isInside(file, own)) && statOf(file),
  );
  return unique(scripts.flatMap((file) => variablesNamedIn(readFileSync(file, "latin1")))).filter(
    (name) => !ignored.has(name),
  );
}

function failure(
  { workspace }: BuildContext,
  request: ForeignRequest,
  { ending }: ProcessResult,
  log: string,
  setup: readonly string[],
): RabiError {
  const { name, build } = request;
  const shown = (file: string): string => displayPath(file, workspace.root);
  const end = lastLines(log, SHOWN_LINES);
  // In a parallel build, other jobs go on printing after the one that failed.
  const firstError = log.match(/^.*\berror: .*$/m)?.[0];
  return new RabiError(`the ${build.system} build of \`${name}\` failed with ${ending}`, {
    position: build.position,
    notes: [
      ...(firstError && !end.includes(firstError) ? [`its first error is:\n${firstError}`] : []),
      ...(end ? [`its log ends with:\n${end}`] : [`it was set up with ${showCommand(setup)}`]),
    ],
    hint: /No rule to make target .install|unknown target 'install'/.test(end)
      ? "rabi takes the files that the build installs, and this one installs none; add install rules, or run it as a step"
      : `the whole log is ${shown(logFileOf(request))}, and the build's own files are in ${shown(workFolderOf(request))}`,
  });
}
