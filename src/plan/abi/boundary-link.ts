// Which sources one link's boundary check reads.

import type { Occurrence } from "../../abi/check.js";
import type { LinkSources } from "../../abi/check-link.js";
import { asObstacles } from "../../abi/check-link.js";
import { abiTarget } from "../../abi/compare/target.js";
import { boundSource } from "../../abi/rust/crate-source.js";
import type { Opened } from "../../abi/search.js";
import { type Entry, type Source, unversioned } from "../../abi/source.js";
import { lazy, unique } from "../../base/collections.js";
import { readArchive } from "../../binary/archive.js";
import { unmangledRustSymbols, withoutVersion } from "../../binary/symbols.js";
import { hasType, isLinked, isLocal } from "../../compile/crate.js";
import { nativeTable } from "../../link/find-library.js";
import { generatesCode } from "../../resolve/mode.js";
import type { Unit } from "../../resolve/unit.js";
import { hasOwnLibraries } from "../../toolchain/target.js";
import type { Plan } from "../core/plan.js";
import { filterAsync, gather, rule } from "../core/rule.js";
import { compiledOf } from "../core/upper-rules.js";
import { bindingsOf } from "../extern-rust/bindings.js";
import { cSymbolsIn } from "../link/exports.js";
import { linkSetOf } from "../link-set/link-set.js";
import { isScanned, isSeparatelyLinked, type Member } from "../link-set/members.js";
import { cArchiveOf } from "../native/c.js";
import { prescanOf } from "../source/crate-items.js";
import { mayWrite } from "./boundary-crates.js";
import { foundHeadersOf, namedHeaders } from "./boundary-headers.js";
import type { LinkedLibrary } from "./boundary-libraries.js";
import { assembledSources, linkedLibraries, recompiledSources, symbolsByLibrary } from "./boundary-libraries.js";
import {
  type Counterparts,
  definedIn,
  mangledDefinitions,
  type NativeFile,
  nativeFiles,
  openAll,
  openSparingly,
} from "./boundary-native.js";
import { crateSourceOf, inspectionContext, joined, libcOf, nativeSourceOf, rustCrateOf } from "./boundary-sources.js";
import { systemSymbolsOf } from "./boundary-system.js";
import { libraryHeadersOf } from "./own-headers.js";

/**
 * `quick` reads what could change the verdict on the local crates. `workspace` reads all of them, to list what they have;
 * `dependencies` adds the downloaded crates.
 */
export type Depth = "quick" | "workspace" | "dependencies";

export async function linkSources(plan: Plan, root: Unit, depth: Depth): Promise<LinkSources> {
  const members = await linkSetOf(plan, root);
  const inside = members.filter((member) => !isSeparatelyLinked(member)).map(({ unit }) => unit);
  // What a finished library exports may come from any of its own members.
  const beyond = await gather(members.filter(isSeparatelyLinked), ({ unit }) => linkSetOf(plan, unit));
  const outside = unique(beyond.map(({ unit }) => unit)).filter((unit) => !inside.includes(unit));
  const checked = checkedUnits(members, depth);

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
  const open = (files: readonly NativeFile[], counterparts: () => Promise<Counterparts>): Promise<Opened[]> =>
    depth === "quick"
      ? openSparingly(plan, files, counterparts)
      : Promise.all(files.map((file) => nativeSourceOf(plan, file.unit, file)));
  const system = (): Promise<ReadonlySet<string> | undefined> => systemSymbolsOf(plan, root.platform);
  const counterparts = async (): Promise<Counterparts> => {
    const [locals = [], downloaded = []] = [true, false].map((wanted) =>
      [...inside, ...outside].filter((unit) => isLocal(unit.package) === wanted && hasRust(unit)),
    );
    const defining = await filterAsync(locals, (unit) => mayWrite(plan, unit, "unmangled"));
    const [crates, llvmOutside, unmangled, inLibraries] = await Promise.all([
      crateSources(unique([...declaringCrates, ...defining])),
      nativeFiles(plan, outside, "llvm-ir").then((files) => openAll(plan, files)),
      gather(downloaded, (unit) => unmangledSymbolsOf(plan, unit)),
      nativeFiles(plan, outside, "c", "c++").then((files) => definedIn(plan, files)),
    ]);
    const entries = [...crates, ...llvm.sources, ...llvmOutside.sources].flatMap((source) => source.entries);
    const symbols = (isDeclared: boolean): string[] =>
      entries.filter(({ role }) => (role === "declaration") === isDeclared).map(unversioned);
    const defined = new Set([...symbols(false), ...unmangled, ...inLibraries]);
    return { declared: new Set(symbols(true)), defined, system: await system() };
  };
  const [rust, opened, publicHeaders] = await Promise.all([
    crateSources(declaringCrates),
    open(cFiles, counterparts),
    gather(checked, async (unit) => {
      const headers =
        unit === root || unit.settings.headers.length > 0 ? await libraryHeadersOf(plan, unit) : undefined;
      return headers ? [headers] : [];
    }),
  ]);
  const c = joined(opened);
  const owners = new Map(
    opened.flatMap(({ sources }, at) => sources.map((source) => [source, cFiles[at]?.unit.package])),
  );
  const definersOutside = async (declared: ReadonlySet<string>): Promise<Opened> => {
    const files = await nativeFiles(plan, outside, "c", "c++");
    // Their prototypes are checked in their own link.
    const c = await open(files, async () => ({ declared, defined: new Set(), system: new Set() }));
    return joined([...c, await openAll(plan, await nativeFiles(plan, outside, "llvm-ir"))]);
  };
  const users = members.filter((member) => isScanned(member) || checked.includes(member.unit)).map(({ unit }) => unit);
  const libraries = lazy(() => linkedLibraries(plan, [...inside, ...outside], users));
  const accounts = libraryAccounts(plan, root, libraries, users);
  const isFinished = root.target.kind === "lib" && (isLinked(root) || hasType(root, "staticlib"));
  return {
    ...accounts,
    target: abiTarget(root.platform.cfg),
    isProgram: root.target.kind === "bin" && !root.test,
    isCross: hasOwnLibraries(root.platform, plan.context.rust),
    declaring: [...rust, ...llvm.sources],
    isFinished,
    exports: isFinished ? await exportsBesideHeaders(plan, root) : [],
    prototyping: [...c.sources, ...publicHeaders.flatMap(({ isNamed, sources }) => (isNamed ? sources : []))],
    promised: publicHeaders.flatMap(({ promised }) => promised),
    definedUnseen: (symbols) => definedUnseen(plan, checked, symbols),
    areApart: (a, b) => owners.has(a) && owners.get(a) !== owners.get(b),
    async defining(symbols) {
      const candidates = [...inside, ...outside].filter((unit) => hasRust(unit) && !declaringCrates.includes(unit));
      const [crates, bound, native, mangled] = await Promise.all([
        filterAsync(candidates, (unit) => mayDefine(plan, unit, symbols)),
        boundSources(plan, root),
        definersOutside(symbols),
        mangledDefinitions(plan, [...inside, ...outside], symbols),
      ]);
      const sources = [...(await crateSources(crates)), ...bound];
      return joined([{ sources, failures: [...c.failures, ...llvm.failures] }, native, mangled]);
    },
    libraries: async () =>
      joined(await Promise.all([accounts.libraries(), assembledSources(plan, [...inside, ...outside])])),
    libc: (extent) => libcOf(plan, root.platform, extent),
    system,
  };
}

/** Gives those among a link's members whose declarations are checked. */
export function checkedUnits(members: readonly Member[], depth: Depth): Unit[] {
  const inside = members.filter((member) => !isSeparatelyLinked(member)).map(({ unit }) => unit);
  return inside.filter((unit) => isLocal(unit.package) || depth === "dependencies");
}

/**
 * Gives every source that can describe the symbols of these libraries. `users` are the crates that may ask for one with
 * a table.
 */
export function libraryAccounts(
  plan: Plan,
  root: Unit,
  libraries: () => Promise<LinkedLibrary[]>,
  users: readonly Unit[],
): Required<Pick<LinkSources, "libraries" | "recompiled" | "headers" | "found" | "textBehind">> {
  const eachLibrary = async (
    symbols: ReadonlySet<string>,
    open: (library: LinkedLibrary, own: ReadonlySet<string>) => Promise<Opened>,
  ): Promise<Opened> =>
    joined(
      await Promise.all(
        symbolsByLibrary(await libraries(), symbols).map(async ([library, own]) =>
          asObstacles(await open(library, own), own, true),
        ),
      ),
    );
  const named = async (symbols: ReadonlySet<string>): Promise<Opened> =>
    namedHeaders(plan, root, { libraries: await libraries(), users, symbols });
  return {
    libraries: async () => joined((await libraries()).map(({ opened }) => opened)),
    recompiled: (symbols) => eachLibrary(symbols, (library, own) => recompiledSources(plan, library, own, false)),
    headers: named,
    found: (symbols) => eachLibrary(symbols, (library, own) => foundHeadersOf(plan, library, own)),
    async textBehind(symbols) {
      const behind = await eachLibrary(symbols, async (library, own) => {
        if (nativeTable(root.platform, library.name)?.headers.length) return named(own);
        const compiled = await recompiledSources(plan, library, own, true);
        return compiled.sources.length > 0 ? compiled : foundHeadersOf(plan, library, own);
      });
      return behind.sources;
    },
  };
}

/**
 * Gives the Rust exports that the crate's headers should declare. There are none if the manifest chooses the exports,
 * since an unmangled item may then be hidden.
 */
async function exportsBesideHeaders(plan: Plan, root: Unit): Promise<Occurrence[]> {
  const { export: chosen, versionScript } = root.settings;
  if (chosen.length > 0 || versionScript || !hasRust(root)) return [];
  const headers = await libraryHeadersOf(plan, root);
  if (!headers?.isNamed || headers.sources.length === 0) return [];
  const sources = (await mayWrite(plan, root, "unmangled")) ? await crateSourceOf(plan, root) : [];
  const isForC = ({ role, kind, exact }: Entry): boolean => role === "definition" && (kind === "static" || !exact);
  return sources.flatMap((source) => source.entries.filter(isForC).map((entry) => ({ source, entry })));
}

async function definedUnseen(plan: Plan, units: readonly Unit[], symbols: readonly string[]): Promise<string[]> {
  const locals = units.filter((unit) => isLocal(unit.package));
  const archives = await Promise.all(locals.filter(generatesCode).map((unit) => cArchiveOf(plan, unit)));
  const compiled = new Set(
    cSymbolsIn(
      plan,
      archives.flatMap((archive) => archive ?? []),
    ).map(withoutVersion),
  );
  // Only the text can tell what `global_asm!` defines.
  const texts = await Promise.all(locals.filter(hasRust).map((unit) => prescanOf(plan, unit)));
  const withAssembly = texts.filter((text) => text.hasWord("global_asm"));
  return symbols.filter((symbol) => compiled.has(symbol) || withAssembly.some((text) => text.hasWord(symbol)));
}

function hasRust(unit: Unit): boolean {
  return unit.target.root !== undefined;
}

/** A downloaded crate is expanded only when its compiled library has one of the symbols. */
async function mayDefine(plan: Plan, unit: Unit, symbols: ReadonlySet<string>): Promise<boolean> {
  if (isLocal(unit.package)) return mayWrite(plan, unit, "unmangled");
  const defined = symbols.size > 0 ? await unmangledSymbolsOf(plan, unit) : [];
  return defined.some((symbol) => symbols.has(symbol) || symbols.has(symbol.replace(/^_/, "")));
}

const unmangledSymbolsOf = rule(async (plan: Plan, unit: Unit): Promise<string[]> => {
  if (!generatesCode(unit) || isLinked(unit)) return [];
  await compiledOf(plan, unit);
  return unmangledRustSymbols(readArchive(plan.context.host.files, plan.context.layout.rlib(unit)));
});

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
