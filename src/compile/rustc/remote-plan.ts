// What a run of rustc will read, as far as that can be told beforehand.

import path from "node:path";
import { memoize, memoizeWeakly, reachable } from "../../base/collections.js";
import { FileView } from "../../base/files/file-view.js";
import { entriesOf } from "../../base/files/observations.js";
import { statOf } from "../../base/files/stamp.js";
import { filesBelow } from "../../base/files/walk.js";
import type { RemotePlan } from "../../engine/remote/execution/remote-plan.js";
import { generatesCode } from "../../resolve/mode.js";
import type { Unit } from "../../resolve/unit.js";
import type { BuildContext } from "../context.js";
import { hasType, isLinked } from "../crate.js";
import type { Layout } from "../layout.js";
import { keepsRealPaths } from "../path-remaps.js";
import { workerSystem } from "../worker-system.js";
import { emittedExtensions } from "./emitted-files.js";
import { COMPILER_VARIABLES, codeIn } from "./inputs.js";
import type { RustcInvocation } from "./invocation.js";

export interface RustcRun {
  program: string;
  /** The code that a linked unit takes in. */
  rlibs: readonly string[];
  /** Where the prebuilt archives lie that rustc may copy into the rlib. */
  archiveFolders: readonly string[];
  incremental: string | undefined;
}

/** Matches the path in `include_str!` and its like or in `#[path]`, also as the last part of a `concat!`. */
const NAMED_FILE =
  /(?:\binclude\w*!\s*[({[]\s*(?:[\w:]*concat!\s*\(\s*[\w:]*env!\s*\([^)]*\)\s*,\s*)?|\bpath\s*=\s*)r?#*"([^"\n]+)"/g;

/** The search is done once for each package, which several units may share. */
const sourceFinder = memoizeWeakly((layout: Layout) => memoize((folder: string) => sourcesIn(folder, layout.target)));

/** Lints read the text of the macros that a crate expands. */
const macroFinder = memoizeWeakly((layout: Layout) =>
  memoize((folder: string) =>
    sourceFinder(layout)(folder).filter((file) => isRust(file) && codeIn(file).includes("#[macro_export")),
  ),
);

export function rustcRemotePlan(
  context: BuildContext,
  invocation: RustcInvocation,
  run: RustcRun,
): RemotePlan | string {
  const { rust, layout } = context;
  const { unit, script, root } = invocation;
  if (run.program !== rust.rustc) return `it runs through ${path.basename(run.program)}`;
  if (generatesCode(unit) && isLinked(unit) && !context.ownsLink) return "rustc links it";
  if (context.sysroot(unit.platform) !== rust.sysroot) return "its standard library was built here";
  if (unit.extra) return "it has arguments of its own";
  if (unit.platform.rustflags.some((flag) => /cpu=native\b/.test(flag))) return "it is made for this very processor";
  if (keepsRealPaths(context, unit.platform)) return "it is to name its sources by their real paths";
  if (emittedExtensions(unit).length > 0) return "its flags ask for further files";
  if (run.incremental && entriesOf(run.incremental).some((entry) => entry.isDirectory()))
    return "rustc has incremental files for it here";

  const { folder, manifestPath } = unit.package;
  const generated = script ? filesBelow(new FileView(), script.outDir, { onePackage: false }) : [];
  const isMacro = (other: Unit): boolean => hasType(other, "proc-macro") && generatesCode(other);
  const below = reachable(
    invocation.externs.map((extern) => extern.unit),
    (other) =>
      isMacro(other) ? [] : other.dependencies.flatMap((edge) => (edge.externName === undefined ? [] : edge.unit)),
  );
  const sources = sourceFinder(context.layout)(folder);
  return {
    inputs: [
      manifestPath,
      ...sources,
      ...(sources.includes(root) ? [] : sourcesIn(path.dirname(root), layout.target)),
      ...generated.filter((file) => !file.endsWith(".o")),
      ...generated.filter(isRust).flatMap((file) => filesNamedIn(file, folder)),
      ...below.map((other) => (isMacro(other) ? layout.macroLibrary(other) : layout.rmeta(other))),
      ...below.flatMap((other) => macroFinder(context.layout)(other.package.folder)),
      ...run.rlibs,
      ...run.archiveFolders.flatMap(archivesIn),
    ],
    sourceFolders: [folder],
    variables: COMPILER_VARIABLES,
    ...workerSystem(context),
    remapArgument: (from, to) => `--remap-path-prefix=${from}=${to}`,
    reportFormat: (file) =>
      file.endsWith(".d") ? "make" : /(\.|\/linker-)arguments$/.test(file) ? "plain" : undefined,
  };
}

/** A package's Rust files and the files that they name. No other file of it, such as a key, leaves the machine. */
function sourcesIn(folder: string, target: string): string[] {
  const own = filesBelow(new FileView(), folder, { onePackage: true, except: target }).filter(isRust);
  return reachable(own, (file) => (isRust(file) ? filesNamedIn(file, folder) : []));
}

function filesNamedIn(file: string, packageFolder: string): string[] {
  return [...codeIn(file).matchAll(NAMED_FILE)]
    .flatMap(([, name = ""]) => [path.join(path.dirname(file), name), path.join(packageFolder, name)])
    .filter((place) => statOf(place)?.isFile());
}

function archivesIn(folder: string): string[] {
  return entriesOf(folder).flatMap(({ name }) => (/\.(a|lib)$/.test(name) ? path.join(folder, name) : []));
}

function isRust(file: string): boolean {
  return file.endsWith(".rs");
}
