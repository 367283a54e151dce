// The compiled code in a link, and the sources that build scripts compiled it from.

import path from "node:path";
import { cSource } from "../../abi/c/c-source.js";
import type { CompileCommand } from "../../abi/c/compile-command.js";
import { readCompileCommand } from "../../abi/c/compile-command.js";
import { isMangled } from "../../abi/c/mangled-source.js";
import type { CCompiler } from "../../abi/c/probe-unit.js";
import type { Opened } from "../../abi/search.js";
import type { Source } from "../../abi/source.js";
import { distinct } from "../../base/collections.js";
import { findProgram } from "../../base/command.js";
import { shortDigest } from "../../base/digest.js";
import { displayPath } from "../../base/paths.js";
import { readArchive } from "../../binary/archive.js";
import type { CObject } from "../../compile/c/action.js";
import { isLocal } from "../../compile/crate.js";
import { toolchainVariables } from "../../compile/package-env.js";
import type { SearchScope } from "../../link/find-library.js";
import { findLibrary } from "../../link/find-library.js";
import type { LibraryRequest } from "../../link/library-request.js";
import { libraryRequest, requestFromFlag } from "../../link/library-request.js";
import { parseLinkLine } from "../../link/link-line.js";
import { linkerScriptInputs } from "../../link/linker-script.js";
import type { Unit } from "../../resolve/unit.js";
import type { Plan } from "../core/plan.js";
import { gather, rule } from "../core/rule.js";
import { objectsOf, plannedObjectsOf } from "../native/c.js";
import { librariesOf, linkArgsOf, scriptLibrariesOf } from "../native/libraries.js";
import { scriptOf, searchFoldersOf } from "../source/scripts.js";
import { compiledSourceOf, inspectionContext, joined, mangledSourceOf, shared } from "./boundary-sources.js";

/** libc's parts are known by their headers. */
export const LIBC_PARTS = ["c", "m", "dl", "rt", "pthread", "util", "System"];

export interface LinkedLibrary {
  /** As it was asked for. */
  name: string;
  asker: Unit;
  file: string;
  /** `file`, or those that it names if it is a linker script. */
  parts: string[];
  /** One for each part that could be read. */
  opened: Opened;
}

export async function requestsOf(plan: Plan, unit: Unit, isUser: boolean): Promise<LibraryRequest[]> {
  const written = isUser ? (await librariesOf(plan, unit)).filter(({ crate }) => !crate) : [];
  const scripted = (await scriptLibrariesOf(plan, unit)).map(requestFromFlag);
  const requests = (libraries: readonly { request: LibraryRequest }[]): LibraryRequest[] =>
    libraries.map(({ request }) => request);
  return [...requests(written), ...scripted, ...requests(linkArgsOf(unit).libraries)];
}

/** Gives the native libraries that `units` ask for, those that build scripts made among them. Each file comes once. */
export async function linkedLibraries(
  plan: Plan,
  units: readonly Unit[],
  users: readonly Unit[],
): Promise<LinkedLibrary[]> {
  const all = await gather(units, async (asker) => {
    const { platform } = asker;
    const requests = (await requestsOf(plan, asker, users.includes(asker))).filter(
      ({ name }) => !LIBC_PARTS.includes(name),
    );
    const given = await placesInLinkArgs(plan, asker);
    return gather([...requests, ...given.files], async (request) => {
      const folders = [...(await searchFoldersOf(plan, asker)), ...given.folders];
      const { found } = await findLibrary(plan.context, request, { platform, folders });
      return Promise.all(
        found.map(({ file, request: own }) => {
          const name = path.basename(file === found[0]?.file ? request.name : own.name);
          return openLibrary(plan, { name, asker, file }, { platform, folders });
        }),
      );
    });
  });
  return all.filter(({ file }, at) => all.findIndex((other) => other.file === file) === at);
}

export async function openLibrary(
  plan: Plan,
  library: Pick<LinkedLibrary, "name" | "asker" | "file">,
  scope: SearchScope,
): Promise<LinkedLibrary> {
  const parts = await partsOf(plan, library.file, scope);
  const opened = await Promise.all(
    parts.map((part) => compiledSourceOf(plan, scope.platform, part, path.basename(part))),
  );
  return { ...library, parts, opened: joined(opened) };
}

/** Gives the folders and the library files that `link-args` name, also in `{out}`, where a step may have made them. */
async function placesInLinkArgs(plan: Plan, unit: Unit): Promise<{ folders: string[]; files: LibraryRequest[] }> {
  const { linkArgs } = unit.settings;
  const outDir = linkArgs.length > 0 ? (await scriptOf(plan, unit))?.outDir : undefined;
  const placed = linkArgs.map((argument) => (outDir ? argument.split("{out}").join(outDir) : argument));
  const items = parseLinkLine(placed, unit.package.folder);
  const isLibrary = (file: string): boolean => /\.(a|o|lib|dylib|so(\.\d+)*)$/.test(file);
  return {
    folders: items.flatMap((item) => (item.kind === "folder" ? item.folder : [])),
    files: items.flatMap((item) =>
      item.kind === "file" && isLibrary(item.file) ? libraryRequest(item.file, undefined, ["+verbatim"]) : [],
    ),
  };
}

export async function partsOf(
  plan: Plan,
  file: string,
  scope: SearchScope,
  seen: readonly string[] = [],
): Promise<string[]> {
  const { files } = plan.context.host;
  const inputs = seen.includes(file) ? [] : linkerScriptInputs(files, file);
  if (!inputs) return [file];
  const near = { ...scope, folders: [path.dirname(file), ...scope.folders], literal: true };
  return gather(inputs, async (input) => {
    const request = input.startsWith("-l")
      ? libraryRequest(input.slice(2))
      : { ...libraryRequest(input), verbatim: true };
    const found = LIBC_PARTS.includes(request.name) ? [] : (await findLibrary(plan.context, request, near)).found;
    return gather(found, (part) => partsOf(plan, part.file, scope, [...seen, file]));
  });
}

/** Gives the objects that the workspace's assembly was made into. */
export async function assembledSources(plan: Plan, units: readonly Unit[]): Promise<Opened> {
  const isAssembly = ({ source }: CObject): boolean => source.language === "assembly";
  const all = await gather(units, async (unit) => {
    const hasAssembly = isLocal(unit.package) && (await plannedObjectsOf(plan, unit)).some(isAssembly);
    const objects = hasAssembly ? (await objectsOf(plan, unit)).filter(isAssembly) : [];
    return Promise.all(
      objects.map(({ object, source }) => compiledSourceOf(plan, unit.platform, object, path.basename(source.file))),
    );
  });
  return joined(all);
}

/** Gives, for each library, those of `symbols` that the link takes from it. */
export function symbolsByLibrary(
  libraries: readonly LinkedLibrary[],
  symbols: ReadonlySet<string>,
): [LinkedLibrary, Set<string>][] {
  const left = new Set(symbols);
  return libraries.flatMap((library): [LinkedLibrary, Set<string>][] => {
    const own = library.opened.sources.flatMap(({ entries }) =>
      entries.flatMap(({ symbol }) => (left.delete(symbol) ? [symbol] : [])),
    );
    return own.length > 0 ? [[library, new Set(own)]] : [];
  });
}

export const scriptCompilesOf = rule(async (plan: Plan, unit: Unit): Promise<CompileCommand[]> => {
  return distinct((await scriptOf(plan, unit))?.commands?.flatMap(readCompileCommand) ?? []);
});

/**
 * Gives the sources of the archive members that define `symbols`, read with the flags that the script gave them. With
 * `sparing`, the smallest is read first, and a symbol that it declares needs no other: its headers mostly serve the whole library.
 */
export async function recompiledSources(
  plan: Plan,
  library: LinkedLibrary,
  symbols: ReadonlySet<string>,
  sparing: boolean,
): Promise<Opened> {
  const { files } = plan.context.host;
  const commands = await scriptCompilesOf(plan, library.asker);
  const members = commands.length > 0 ? library.parts.flatMap((part) => readArchive(files, part)) : [];
  const work = members.flatMap(({ name, symbols: defined }) => {
    const wanted = defined.filter((symbol) => symbols.has(symbol));
    const namesakes = wanted.length > 0 ? commands.filter(({ object }) => object === name) : [];
    return namesakes.filter(({ source }) => files.isFile(source)).map((command) => ({ command, wanted }));
  });
  const open = async ({ command, wanted }: (typeof work)[number]): Promise<Opened> => {
    const opened = await compileSourcesOf(plan, library.asker, command, wanted);
    // Another library's object may have the same name.
    return {
      ...opened,
      sources: opened.sources.filter(({ entries }) =>
        entries.some(({ symbol, role }) => role !== "declaration" && wanted.includes(symbol)),
      ),
    };
  };
  if (!sparing) return joined(await Promise.all(work.map(open)));
  const all: Opened[] = [];
  const known = new Set<string>();
  const sizeOf = ({ command }: (typeof work)[number]): number => files.stat(command.source)?.size ?? 0;
  for (const one of work.sort((a, b) => sizeOf(a) - sizeOf(b))) {
    if (one.wanted.every((symbol) => known.has(symbol))) continue;
    const opened = await open(one);
    for (const { symbol } of opened.sources.flatMap((source: Source) => source.entries)) known.add(symbol);
    all.push(opened);
  }
  return joined(all);
}

async function compileSourcesOf(
  plan: Plan,
  { platform, package: owner }: Unit,
  command: CompileCommand,
  wanted: readonly string[],
): Promise<Opened> {
  const { host, probes, workspace, layout } = plan.context;
  const { cwd, flags, source: file, language } = command;
  const program = command.program.includes(path.sep)
    ? path.resolve(cwd, command.program)
    : findProgram(host, command.program);
  if (program === undefined)
    return { sources: [], failures: [`the build script's compiler \`${command.program}\` is not found`] };
  const [{ stdout }, systemFolders] = await Promise.all([
    probes.ask({ program, args: ["--version"] }),
    plan.context.tools(platform).headerFolders(language === "C" ? "c" : "c++"),
  ]);
  const compiler: CCompiler = {
    program,
    family: stdout.includes("clang") ? "clang" : "gcc",
    language,
    args: flags,
    cwd,
    keyInputs: { "the C compiler": stdout },
    unkeyedEnv: { ...toolchainVariables(plan.context), PWD: cwd, LC_ALL: "C" },
    inputs: [],
    systemFolders,
  };
  const name = displayPath(file, isLocal(owner) ? workspace.root : owner.folder);
  const spelling = [file, ...flags].map((word) => word.replaceAll(layout.target, "").replaceAll(owner.folder, ""));
  const id = `script-c-${shortDigest([owner.id, spelling])}`;
  const open = (own: Plan): Promise<Source> =>
    cSource(inspectionContext(own, platform), { id, name, compiler, content: { file } });
  return joined(
    await Promise.all([
      ...(wanted.every(isMangled) ? [] : [shared(plan, platform, id, open)]),
      ...(wanted.some(isMangled) ? [mangledSourceOf(plan, platform, file, compiler)] : []),
    ]),
  );
}
