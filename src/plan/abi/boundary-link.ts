// Which sources one link's boundary check reads.

import path from "node:path";
import type { LinkSources, Opened } from "../../abi/check-link.js";
import { abiTarget } from "../../abi/compare/target.js";
import { boundSource } from "../../abi/rust/crate-source.js";
import type { Source } from "../../abi/source.js";
import { unique } from "../../base/collections.js";
import { diagnostic } from "../../base/diagnostic.js";
import { readArchive } from "../../binary/archive.js";
import { unmangledRustSymbols } from "../../binary/symbols.js";
import { isLinked, isLocal } from "../../compile/crate.js";
import { findLibrary, nativeTable } from "../../link/find-library.js";
import { type LibraryRequest, requestFromFlag } from "../../link/library-request.js";
import { generatesCode } from "../../resolve/mode.js";
import type { Unit } from "../../resolve/unit.js";
import type { Plan } from "../core/plan.js";
import { filterAsync, gather } from "../core/rule.js";
import { compiledOf } from "../core/upper-rules.js";
import { bindingsOf } from "../extern-rust/bindings.js";
import { isScanned, isSeparatelyLinked, linkSetOf } from "../link-set/link-set.js";
import { objectsOf, plannedObjectsOf } from "../native/c.js";
import { librariesOf, linkArgsOf, scriptLibrariesOf } from "../native/libraries.js";
import { searchFoldersOf } from "../source/scripts.js";
import { mayWrite } from "./boundary-crates.js";
import {
  type Choice,
  type Crossing,
  type NativeFile,
  nativeFiles,
  openAll,
  sourcesOnBoundary,
} from "./boundary-native.js";
import {
  compiledSourceOf,
  crateSourceOf,
  headersOf,
  inspectionContext,
  joined,
  libcOf,
  rustCrateOf,
  warnOnce,
} from "./boundary-sources.js";

/**
 * `quick` reads the local crates and C sources whose text gives cause. `workspace` reads them all; `dependencies` adds
 * the downloaded crates.
 */
export type Depth = "quick" | "workspace" | "dependencies";

export async function linkSources(plan: Plan, root: Unit, depth: Depth): Promise<LinkSources> {
  const members = await linkSetOf(plan, root);
  const inside = members.filter((member) => !isSeparatelyLinked(member)).map(({ unit }) => unit);
  // What a finished library exports may come from any of its own members.
  const beyond = await gather(members.filter(isSeparatelyLinked), ({ unit }) => linkSetOf(plan, unit));
  const outside = unique(beyond.map(({ unit }) => unit)).filter((unit) => !inside.includes(unit));
  const checked = inside.filter((unit) => isLocal(unit.package) || depth === "dependencies");

  const declares = async (unit: Unit): Promise<boolean> =>
    hasRust(unit) && ((depth !== "quick" && isLocal(unit.package)) || (await mayWrite(plan, unit, "externBlock")));
  const [declaringCrates, llvmFiles, cFiles] = await Promise.all([
    filterAsync(checked, declares),
    nativeFiles(plan, checked, "llvm-ir"),
    nativeFiles(plan, checked, "c", "c++"),
  ]);
  const llvm = await openAll(plan, llvmFiles);
  const crateSources = (units: readonly Unit[]): Promise<Source[]> =>
    gather(units, (unit) => crateSourceOf(plan, unit));
  const choose = async (files: NativeFile[], crossing: () => Promise<Crossing>): Promise<Choice> =>
    depth === "quick" ? sourcesOnBoundary(plan, files, crossing) : { read: files, unread: [] };
  const crossing = async (): Promise<Crossing> => {
    const locals = [...inside, ...outside].filter((unit) => isLocal(unit.package));
    const defining = await filterAsync(locals, (unit) => mayWrite(plan, unit, "unmangled"));
    return crossingOf([...(await crateSources(unique([...declaringCrates, ...defining]))), ...llvm.sources]);
  };
  const chosen = await choose(cFiles, crossing);
  const [rust, c] = await Promise.all([crateSources(declaringCrates), openAll(plan, chosen.read)]);
  const definersOutside = async (declared: ReadonlySet<string>): Promise<Opened> => {
    const files = await nativeFiles(plan, outside, "c", "c++");
    const { read } = await choose(files, async () => ({ declared, defined: new Set() }));
    return openAll(plan, [...read, ...(await nativeFiles(plan, outside, "llvm-ir"))]);
  };
  const users = members.filter((member) => isScanned(member) || checked.includes(member.unit)).map(({ unit }) => unit);
  return {
    target: abiTarget(root.platform.cfg),
    isProgram: root.target.kind === "bin" && !root.test,
    declaring: [...rust, ...llvm.sources],
    prototyping: c.sources,
    unread: new Set(chosen.unread),
    async defining(symbols) {
      const candidates = [...inside, ...outside].filter((unit) => hasRust(unit) && !declaringCrates.includes(unit));
      const [crates, bound, native] = await Promise.all([
        filterAsync(candidates, (unit) => mayDefine(plan, unit, symbols)),
        boundSources(plan, root),
        definersOutside(symbols),
      ]);
      const sources = [...(await crateSources(crates)), ...bound];
      return joined([{ sources, failures: [...c.failures, ...llvm.failures] }, native]);
    },
    libraries: () => compiledSources(plan, [...inside, ...outside], users),
    headers: () => nativeHeaders(plan, root, users),
    libc: (extent) => libcOf(plan, root.platform, extent),
  };
}

function crossingOf(sources: readonly Source[]): Crossing {
  const entries = sources.flatMap((source) => source.entries);
  const symbols = (isDeclared: boolean): Set<string> =>
    new Set(entries.filter(({ role }) => (role === "declaration") === isDeclared).map(({ symbol }) => symbol));
  return { declared: symbols(true), defined: symbols(false) };
}

function hasRust(unit: Unit): boolean {
  return unit.target.root !== undefined;
}

/** A downloaded crate is expanded only when its compiled library has one of the symbols. */
async function mayDefine(plan: Plan, unit: Unit, symbols: ReadonlySet<string>): Promise<boolean> {
  if (isLocal(unit.package)) return mayWrite(plan, unit, "unmangled");
  if (symbols.size === 0 || !generatesCode(unit) || isLinked(unit)) return false;
  await compiledOf(plan, unit);
  const defined = unmangledRustSymbols(readArchive(plan.context.host.files, plan.context.layout.rlib(unit)));
  return defined.some((symbol) => symbols.has(symbol) || symbols.has(symbol.replace(/^_/, "")));
}

async function boundSources(plan: Plan, root: Unit): Promise<Source[]> {
  const bindings = isLinked(root) ? await bindingsOf(plan, root) : [];
  const bound = bindings.flatMap(({ symbol, item }) => (item ? [{ symbol, ...item }] : []));
  return gather(unique(bound.map(({ definer }) => definer)), async (unit) => {
    const crate = await rustCrateOf(plan, unit);
    const own = bound.filter(({ definer }) => definer === unit);
    const definitions = new Map(own.map(({ symbol, definition }) => [symbol, definition]));
    return crate ? [boundSource(inspectionContext(plan, unit.platform), crate, definitions)] : [];
  });
}

/** libc's parts are known by their headers. */
export const LIBC_PARTS = ["c", "m", "dl", "rt", "pthread", "util", "System"];

async function requestsOf(plan: Plan, unit: Unit, isUser: boolean): Promise<LibraryRequest[]> {
  const written = isUser ? (await librariesOf(plan, unit)).filter(({ crate }) => !crate) : [];
  const scripted = (await scriptLibrariesOf(plan, unit)).map(requestFromFlag);
  const requests = (libraries: readonly { request: LibraryRequest }[]): LibraryRequest[] =>
    libraries.map(({ request }) => request);
  return [...requests(written), ...scripted, ...requests(linkArgsOf(unit).libraries)];
}

/** The native libraries, those that build scripts made among them, and the objects made from assembly. */
async function compiledSources(plan: Plan, units: readonly Unit[], users: readonly Unit[]): Promise<Opened> {
  const all = await gather(units, async (unit) => {
    const { platform } = unit;
    const requests = (await requestsOf(plan, unit, users.includes(unit))).filter(
      ({ name }) => !LIBC_PARTS.includes(name),
    );
    const libraries = await gather(requests, async (request) => {
      const folders = await searchFoldersOf(plan, unit);
      return (await findLibrary(plan.context, request, { platform, folders })).found;
    });
    const isAssembly = ({ source }: { source: { language: string } }): boolean => source.language === "assembly";
    const hasAssembly = isLocal(unit.package) && (await plannedObjectsOf(plan, unit)).some(isAssembly);
    const objects = hasAssembly ? (await objectsOf(plan, unit)).filter(isAssembly) : [];
    return Promise.all([
      ...libraries.map(({ file }) => compiledSourceOf(plan, platform, file, path.basename(file))),
      ...objects.map(({ object, source }) => compiledSourceOf(plan, platform, object, path.basename(source.file))),
    ]);
  });
  return joined(unique(all));
}

/** Every table's headers count, as a library can be linked in ways that rabi does not see. Those asked for come first. */
async function nativeHeaders(plan: Plan, root: Unit, users: readonly Unit[]): Promise<Opened> {
  const tables = [...root.platform.native.values()].filter(({ headers }) => headers.length > 0);
  if (tables.length === 0) return joined([]);
  const asked = await gather(users, async (unit) =>
    (await requestsOf(plan, unit, true)).map(({ name }) => ({ unit, table: nativeTable(unit.platform, name) })),
  );
  const uses = tables
    .map((table) => ({ table, asker: asked.find((one) => one.table === table)?.unit }))
    .sort((a, b) => Number(!a.asker) - Number(!b.asker));
  const all = uses.map(async ({ table, asker }) => {
    const headers = await headersOf(plan, asker ?? root, table);
    for (const failure of asker ? headers.failures : []) {
      const hint = "install the library's headers, or name their folder with `include`; until then it is unchecked";
      await warnOnce(
        plan,
        diagnostic("warning", failure, { code: "abi-headers", position: table.headers[0]?.position, hint }),
      );
    }
    return headers;
  });
  return joined(await Promise.all(all));
}
