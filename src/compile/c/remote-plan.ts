// What a C compile will read, as far as a search of its text can tell.

import { readFileSync } from "node:fs";
import path from "node:path";
import { memoize, memoizeWeakly, reachable } from "../../base/collections.js";
import { FileView } from "../../base/files/file-view.js";
import { statOf } from "../../base/files/stamp.js";
import { filesBelow } from "../../base/files/walk.js";
import { isInside } from "../../base/paths.js";
import type { RemotePlan } from "../../engine/remote/execution/remote-plan.js";
import { isCl } from "../../toolchain/msvc/cl-driver.js";
import { COMPILER_VARIABLES } from "../../toolchain/native-tools.js";
import type { BuildContext } from "../context.js";
import type { Layout } from "../layout.js";
import { workerSystem } from "../worker-system.js";
import type { CObject } from "./action.js";
import { INCLUDE_FOLDER_OPTION, valuesOf } from "./arguments.js";

/** Matches each name that a file includes, whatever `#if` stands around it. */
const INCLUDE =
  /(?:#\s*(?:include(?:_next)?|import|embed)|__has_include(?:_next)?\s*\(|\.in(?:clude|cbin))\s*\\?["<]([^">\\\n]+)/g;
const COMPUTED_INCLUDE = /^\s*#\s*include\s+[A-Za-z_]/m;
const HEADER = /\.(h|hh|hpp|hxx|inc|inl|def|ipp|tcc)$/;
const FILE_OPTION = /^(?:-include|-imacros)(.*)$/s;
/** Headers there are the worker's own, and are compared with this machine's. */
const SYSTEM_FOLDER = /^\/(usr|opt|nix)\//;
const SIDE_OUTPUTS = /^(--coverage|-ftest-coverage|-gsplit-dwarf|-fstack-usage|-ftime-trace|--?save-temps)/;

/** Each file is searched once, since many sources share a header. */
const includeFinder = memoizeWeakly((_: Layout) => memoize(includesIn));

export function cRemotePlan(context: BuildContext, { source, invocation }: CObject): RemotePlan | string {
  const { workspace, layout, config } = context;
  const { args, cwd, driver } = invocation;
  const roots = [workspace.root, layout.target, config.cargoHome];
  if (invocation.nasm) return "nasm assembles it";
  if (isCl(driver)) return "its compiler takes the options of `cl.exe`";
  if (driver.library?.sysroot !== undefined) return "its sysroot is on this machine only";
  if (roots.some((root) => root.includes("=")))
    return "a folder of the build has `=` in its path, which compilers cannot remap";
  if (driver.args[0]?.startsWith("-") === false) return `it runs through ${path.basename(driver.program)}`;
  if (args.some((arg) => /^-m(arch|cpu|tune)=native\b/.test(arg))) return "it is made for this very processor";
  const side = args.find((arg) => SIDE_OUTPUTS.test(arg));
  if (side) return `\`${side}\` writes more files than the object`;

  const isSent = (file: string): boolean => !SYSTEM_FOLDER.test(file) || roots.some((root) => isInside(file, root));
  const folders = valuesOf(INCLUDE_FOLDER_OPTION, args)
    .map((folder) => path.resolve(cwd, folder))
    .filter(isSent);
  const sourceFolders = [path.dirname(source.file), ...folders];
  // The compiler could fold the worker's path for such a folder into code, where no search would find it.
  if (
    valuesOf(/^-D(.*)$/s, args).some((define) => [...roots, ...sourceFolders].some((folder) => define.includes(folder)))
  )
    return "one of its defines names a folder of this machine";

  const placesOf = (name: string, nearby: string): string[] =>
    [nearby, cwd, ...folders].map((folder) => path.resolve(folder, name));
  const allHeaders = memoize((folder: string): string[] =>
    filesBelow(new FileView(), folder, { onePackage: true, except: layout.target }).filter((file) => HEADER.test(file)),
  );
  const forced = valuesOf(FILE_OPTION, args).flatMap((name) => placesOf(name, cwd));
  const tried = reachable([source.file, ...forced], (file) => {
    const { names, computed } = includeFinder(layout)(file);
    const named = names.flatMap((name) => placesOf(name, path.dirname(file)));
    return [...named, ...(computed ? [path.dirname(file), ...folders].flatMap(allHeaders) : [])].filter(isSent);
  });
  return {
    // clang asks for the folder before it asks for the header.
    inputs: [...tried, ...tried.map(path.dirname), ...folders],
    sourceFolders,
    variables: COMPILER_VARIABLES,
    ...workerSystem(context),
    remapArgument: (from, to) => `-ffile-prefix-map=${from}=${to}`,
    reportFormat: (file) => (file.endsWith(".d") ? "make" : undefined),
  };
}

function includesIn(file: string): { names: string[]; computed: boolean } {
  let text = "";
  try {
    if (statOf(file)?.isFile()) text = readFileSync(file, "utf8");
  } catch {
    // The compiler will report a file that cannot be read.
  }
  return { names: [...text.matchAll(INCLUDE)].map(([, name = ""]) => name), computed: COMPUTED_INCLUDE.test(text) };
}
