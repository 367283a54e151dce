// Which variables, and what else of the machine, a trace shows an action to depend on.

import { readFileSync } from "node:fs";
import path from "node:path";
import { unique } from "../../base/collections.js";
import { wholeEnvironment } from "../../base/environment.js";
import { statOf } from "../../base/files/stamp.js";
import type { Environment } from "../../base/host.js";
import { isInside } from "../../base/paths.js";
import type { InputNames } from "../record.js";
import type { Trace, TracedProgram } from "./events.js";

export interface ObservedEnvironment extends Required<Pick<InputNames, "variables" | "relocatableVariables">> {
  /**
   * Set if it could have read any variable. Own code that went through them all `depends` on them all. An interpreter
   * takes them all in whatever it then uses, so there they only have to match before the result is `shared`.
   */
  whole: "depends" | "shared" | undefined;
  /** Whether own code asked where it is. */
  askedPlace: boolean;
  askedMachine: boolean;
  gaps: string[];
}

/** They say how many jobs to run, where to put temporary files, how to talk to the user, or where the toolchain is. */
const IMMATERIAL =
  /^(.*MAKEFLAGS|MFLAGS|NUM_JOBS|TMP|TEMP|TMPDIR|TEMPDIR|RUST_(LIB_)?BACKTRACE|RUST_MIN_STACK|RUSTUP_.*|CARGO|RUSTDOC|LD_PRELOAD|ASAN_OPTIONS|RABI_.*)$/;
/** The same, if it is only a tool that asks. What it finds in `PATH` is seen. */
const IMMATERIAL_TO_TOOLS = /^(PATH|PWD|CI|TERM|COLUMNS|.*COLOR.*|RUSTC?_LOG.*|MALLOC_.*|_RJEM_.*)$/;
/** Read by the C library itself, unseen. */
const READ_BY_LIBC = ["LD_LIBRARY_PATH", "LC_ALL", "LC_COLLATE", "LANG", "TZ"];

/** Compilers and their tools use `environ` only to hand it on, and the locale only for messages. */
const COMPILER =
  /(^|-)(rustc|rustdoc|clippy-driver|clang(\+\+)?|gcc|g\+\+|cc|c\+\+|cc1\w*|collect2|lto1|lto-wrapper|ld|lld|mold|as|ar|ranlib|objcopy|strip|dwp)([.-](\d[\d.]*|bfd|gold|lld|posix|win32))*$/;
const SHELL = /^(sh|dash|bash|ash|zsh|ksh|busybox)$/;
/** They copy and remove files, for the linker shim among others. */
const FILE_TOOL = /^(cp|mkdir|rm|mv|ln)$/;
const LARGEST_SCRIPT = 4 * 1024 * 1024;

export function observeEnvironment(
  trace: Trace,
  env: Environment,
  placeVariables: readonly string[],
  workspaceRoot: string,
): ObservedEnvironment {
  const nameOf = ({ file }: { file: string }): string => path.basename(file);
  const others = trace.programs.filter(
    (program) => !COMPILER.test(nameOf(program)) && !FILE_TOOL.test(nameOf(program)),
  );
  const shells = others.filter((program) => SHELL.test(nameOf(program)));
  const interpreters = others.filter(
    (program) => program.usesEnviron && !program.replaced && !shells.includes(program),
  );
  const shellText = shells.map((shell) => textOf(trace, shell, "/")).join("\n");
  const named = [
    ...[...shellText.matchAll(/\$\{?#?([A-Za-z_]\w*)/g)].map(([, name = ""]) => name),
    ...interpreters.flatMap((program) => textOf(trace, program, workspaceRoot).match(/\b[A-Z][A-Z\d_]+\b/g) ?? []),
  ];
  const byTools = [
    ...trace.variables.tool,
    // A script's own variables are in lower case, and many.
    ...unique(named).filter((name) => !/[a-z]/.test(name) || wholeEnvironment(env)[name] !== undefined),
    ...(others.length > shells.length ? READ_BY_LIBC : []),
  ].filter((name) => !IMMATERIAL_TO_TOOLS.test(name));
  const all = unique([...trace.variables.own, ...byTools]).filter((name) => !IMMATERIAL.test(name));
  const isPlace = (name: string): boolean => placeVariables.includes(name) && trace.variables.own.has(name);

  const readsEnviron = trace.paths.some(({ path: file }) => /^\/proc\/[^/]+\/environ$/.test(file));
  const computesNames = /\beval\b|\$\{!/.test(shellText);
  const mayWalk = interpreters.length > 0 || computesNames || trace.environmentWalks.tool > 0;
  const flags = [...flagsIn(trace), ...all.map((name) => env[name] ?? "")];
  return {
    variables: all.filter(isPlace),
    relocatableVariables: all.filter((name) => !isPlace(name)),
    whole: trace.environmentWalks.own > 0 || readsEnviron ? "depends" : mayWalk ? "shared" : undefined,
    askedPlace: trace.ownCodeAskedFolder && placeVariables.length > 0,
    askedMachine: trace.askedMachine.some((file) => !COMPILER.test(nameOf({ file })) && !SHELL.test(nameOf({ file }))),
    gaps: [
      // Tools take this for the time of day where it is set.
      ...(trace.readsClock && !(all.includes("SOURCE_DATE_EPOCH") && env.SOURCE_DATE_EPOCH)
        ? ["it read the clock"]
        : []),
      // The processor is asked by an instruction, which no tracer sees.
      ...(flags.some((flag) => /-m(arch|cpu|tune)=native\b/.test(flag)) ? ["it was made for this very processor"] : []),
    ],
  };
}

/** A program's arguments, and the text files below `folder` that it read. */
function textOf({ paths }: Trace, { args, process }: TracedProgram, folder: string): string {
  const read = paths.filter((event) => event.use === "read" && (event.process === process || event.path === args[1]));
  const files = read
    .map((event) => event.path)
    .filter((file) => isInside(file, folder) && !/^\/(proc|dev|etc)\/|\.so[.\d]*$/.test(file));
  return [...args.slice(1), ...unique(files).map(smallText)].join("\n");
}

/** Every program's arguments, and the text of the response files among them. */
function flagsIn({ programs, paths }: Trace): string[] {
  const flags = programs.flatMap(({ args }) => args);
  for (const flag of flags) {
    if (!flag.includes("@")) continue;
    const names = [...flag.matchAll(/(?:^|[\s,])@([^\s,]+)/g)].map(([, name = ""]) => path.basename(name));
    const read = paths.filter((event) => event.use === "read" && names.includes(path.basename(event.path)));
    flags.push(...read.map((event) => smallText(event.path)).filter((text) => !flags.includes(text)));
  }
  return flags;
}

function smallText(file: string): string {
  const stats = statOf(file);
  const text = stats?.isFile() && stats.size <= LARGEST_SCRIPT ? readFileSync(file, "latin1") : "";
  return text.includes("\0") ? "" : text;
}
