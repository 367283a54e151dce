// How the boundary check reads the workspace's C, C++ and LLVM IR sources.

import { readFileSync } from "node:fs";
import path from "node:path";
import { isStandardHeader } from "../../abi/c/libc-headers.js";
import { isMangled } from "../../abi/c/mangled-source.js";
import { objectSource } from "../../abi/c/object-source.js";
import { type Prescan, Prescanner } from "../../abi/c/prescan.js";
import { CheckFailure } from "../../abi/inspection.js";
import type { Opened } from "../../abi/search.js";
import { memoize, memoizeWeakly } from "../../base/collections.js";
import { FileView } from "../../base/files/file-view.js";
import { FileMemo } from "../../base/files/memory.js";
import { displayPath } from "../../base/paths.js";
import { FormatError } from "../../binary/cursor.js";
import { type ElfSymbol, isElf } from "../../binary/elf.js";
import { objectSymbols } from "../../binary/elf-linking.js";
import type { CObject } from "../../compile/c/action.js";
import { isLocal } from "../../compile/crate.js";
import { generatesCode } from "../../resolve/mode.js";
import type { Unit } from "../../resolve/unit.js";
import { rulesFor } from "../../toolchain/platform-rules.js";
import type { Plan } from "../core/plan.js";
import type { PlanState } from "../core/plan-state.js";
import { filterAsync, gather, rule } from "../core/rule.js";
import { objectsOf, plannedObjectsOf } from "../native/c.js";
import { compilerOf, inspectionContext, joined, mangledSourceOf, nativeSourceOf, shared } from "./boundary-sources.js";

export interface NativeFile extends CObject {
  unit: Unit;
}

/** These words change a definition in ways that debug information, or at least gcc's, does not record. */
const UNRECORDED = /\b_*(?:stdcall|fastcall|thiscall|ms_abi|sysv_abi|_thread|[Tt]hread_local)_*\b/;
/** With these, an object may have symbols that its C does not define. */
const ASSEMBLY = /\b_*(?:asm|ifunc)_*\b|#\s*pragma\s+weak/;

export async function nativeFiles(plan: Plan, units: readonly Unit[], ...languages: string[]): Promise<NativeFile[]> {
  return gather(
    units.filter((unit) => isLocal(unit.package)),
    async (unit) =>
      (await plannedObjectsOf(plan, unit))
        .filter(({ source }) => languages.includes(source.language))
        .map((object) => ({ ...object, unit })),
  );
}

export async function openAll(plan: Plan, files: readonly NativeFile[]): Promise<Opened> {
  return joined(await Promise.all(files.map((file) => nativeSourceOf(plan, file.unit, file))));
}

/** What the rest of a link has, that a C source's prototype could be compared with. */
export interface Counterparts {
  /** What Rust and LLVM IR declare. */
  declared: ReadonlySet<string>;
  /** What Rust, LLVM IR and the finished libraries in the link define. */
  defined: ReadonlySet<string>;
  /** What libc defines, where that is known. */
  system: ReadonlySet<string> | undefined;
}

/**
 * Gives one result for each file, from which the check comes to the verdict that `openAll` would give. A run of the
 * preprocessor is most of a small file's compile, so it is spent only on a source that may hold a prototype with a
 * counterpart. Any other stands for its definitions alone, which its object lists.
 */
export async function openSparingly(
  plan: Plan,
  files: readonly NativeFile[],
  counterparts: () => Promise<Counterparts>,
): Promise<Opened[]> {
  const symbols = await Promise.all(files.map((file) => symbolsIn(plan, file)));
  if (files.length === 0 || symbols.includes(undefined))
    return Promise.all(files.map((file) => nativeSourceOf(plan, file.unit, file)));
  const [{ declared, defined, system }, prescanner] = await Promise.all([
    counterparts(),
    prescannerOf(plan, undefined),
  ]);
  const definedBy = (isChosen: (file: NativeFile) => boolean): string[] =>
    files.flatMap((file, at) => (isChosen(file) ? namesOf(symbols[at], true) : []));
  const inC = new Set(definedBy(() => true));
  const external = new Set([...declared, ...(system ?? [])].filter((symbol) => !inC.has(symbol)));
  // Within one crate, C checks its own calls through its headers.
  const definedBeyond = memoize(
    (owner: Unit["package"]) =>
      new Set([...defined, ...definedBy(({ unit }) => unit.package !== owner).filter((name) => name !== "main")]),
  );
  // The system's headers are not scanned. libc's can declare only what libc defines, and another library's anything.
  const replacesLibc = [...defined].some((symbol) => system?.has(symbol) ?? true);
  const mayDeclareUnseen = ({ includes }: Prescan, { invocation }: NativeFile): boolean =>
    includes.some(
      (name) =>
        (isStandardHeader(name) ? replacesLibc : defined.size > 0) &&
        invocation.systemFolders.some((folder) => plan.context.host.files.isFile(path.join(folder, name))),
    );

  return Promise.all(
    files.map((file, at) => {
      const prescan = prescanner.source(file.source.file, file.invocation);
      const beyond = definedBeyond(file.unit.package);
      const mayHavePrototype = (text: Prescan): boolean =>
        text.mayMention(beyond) ||
        ((file.source.language === "c" || text.hasExtern) &&
          (text.mayDeclare(external) || (!system && text.declared.some((name) => !inC.has(name)))));
      const needsText =
        !prescan ||
        mayDeclareUnseen(prescan, file) ||
        namesOf(symbols[at], false).some((name) => beyond.has(name)) ||
        mayHavePrototype(prescan) ||
        (namesOf(symbols[at], true).some((name) => declared.has(name)) && prescan.hasMatch(ASSEMBLY));
      return needsText ? nativeSourceOf(plan, file.unit, file) : objectSourceOf(plan, file, symbols[at] ?? [], prescan);
    }),
  );
}

function objectSourceOf(
  plan: Plan,
  file: NativeFile,
  symbols: readonly ElfSymbol[],
  prescan: Prescan,
): Promise<Opened> {
  const { unit, source, invocation, object } = file;
  const { args } = invocation;
  return shared(plan, unit.platform, object, async (own) =>
    objectSource(inspectionContext(own, unit.platform), {
      file: object,
      name: displayPath(source.file, own.context.workspace.root),
      // Of C++, compilers leave out the classes that they expect another object to describe.
      isDescribed: () =>
        source.language === "c" &&
        args.includes("-g") &&
        !args.some((arg) => /^-(flto|femit-struct|gsplit)/.test(arg)) &&
        !prescan.hasMatch(UNRECORDED),
      symbols: symbols.filter(({ name, definition }) => definition !== "none" && !isMangled(name)),
      async inFull() {
        const { sources, failures } = await nativeSourceOf(own, unit, file);
        if (!sources[0]) throw new CheckFailure(failures.join("; "));
        return sources[0];
      },
    }),
  );
}

/** Gives what the objects of these files define; nothing where they are not read. */
export function definedIn(plan: Plan, files: readonly NativeFile[]): Promise<string[]> {
  return gather(files, async (file) => namesOf(await symbolsIn(plan, file), true));
}

function namesOf(symbols: readonly ElfSymbol[] = [], areDefined: boolean): string[] {
  return symbols.flatMap(({ name, definition }) => ((definition !== "none") === areDefined ? [name] : []));
}

/** Gives the C++ sources that define any of the mangled names among `symbols`. */
export async function mangledDefinitions(
  plan: Plan,
  units: readonly Unit[],
  symbols: ReadonlySet<string>,
): Promise<Opened> {
  const files = [...symbols].some(isMangled) ? await nativeFiles(plan, units, "c++") : [];
  const defining = await filterAsync(files, async (file) => {
    const own = await symbolsIn(plan, file);
    return !own || namesOf(own, true).some((symbol) => isMangled(symbol) && symbols.has(symbol));
  });
  const open = ({ unit, source, invocation }: NativeFile): Promise<Opened> =>
    mangledSourceOf(plan, unit.platform, source.file, compilerOf(plan, invocation, "C++"));
  return joined(await Promise.all(defining.map(open)));
}

const prescannerOf = rule(
  async (plan: Plan): Promise<Prescanner> => new Prescanner(plan.context.host.files, plan.state.cPrescans),
);

/** Gives undefined if no object is made, or if its symbols cannot be read. */
async function symbolsIn(plan: Plan, { unit, object }: NativeFile): Promise<ElfSymbol[] | undefined> {
  const isRead = generatesCode(unit) && rulesFor(unit.platform.triple).flavor === "elf";
  return isRead ? (await symbolsByObject(plan, unit)).get(object) : undefined;
}

const symbolsByObject = rule(async (plan: Plan, unit: Unit): Promise<Map<string, ElfSymbol[] | undefined>> => {
  // A view of its own, since an object is the output of a rule and no input of the plan.
  const files = new FileView();
  const read = (object: string): ElfSymbol[] | undefined =>
    knownObjects(plan.state).get(files, object, () => readableSymbols(readFileSync(object)));
  return new Map((await objectsOf(plan, unit)).map(({ object }) => [object, read(object)]));
});

/**
 * Gives undefined for an object for LTO that hides its symbols: one of gcc's slim ones, or bitcode of a kind that is
 * not read.
 */
function readableSymbols(object: Buffer): ElfSymbol[] | undefined {
  try {
    const symbols = objectSymbols(object);
    const areHidden = isElf(object) ? symbols.some(({ name }) => name === "__gnu_lto_slim") : symbols.length === 0;
    return areHidden ? undefined : symbols;
  } catch (error) {
    if (error instanceof FormatError) return undefined;
    throw error;
  }
}

/** This memo keeps an edit to one source from having every object read again. */
const knownObjects = memoizeWeakly((_: PlanState) => new FileMemo<ElfSymbol[] | undefined>());
