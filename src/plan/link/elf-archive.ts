// Which kind of archive an ELF staticlib becomes, and what goes into it in which way.

import { unique } from "../../base/collections.js";
import { type ArchiveMember, bytesAt, memberBytes, readArchive } from "../../binary/archive.js";
import { isElfFile, isEntrySection, objectSymbols, sectionNames } from "../../binary/elf-linking.js";
import { isBundled, isRustObject } from "../../binary/symbols.js";
import { runsLto } from "../../compile/crate.js";
import type { Action } from "../../engine/action.js";
import type { LinkedArchive } from "../../link/link-inputs.js";
import type { StaticLibraryRequest } from "../../link/static/action.js";
import { mergedArchiveAction } from "../../link/static/merged-archive.js";
import { plainArchiveAction } from "../../link/static/plain-archive.js";
import type { Unit } from "../../resolve/unit.js";
import { compilerBuiltins } from "../../toolchain/find-rust.js";
import type { Plan } from "../core/plan.js";
import { cSymbolsIn } from "./exports.js";
import type { Gathered } from "./link-inputs.js";

export interface ElfArchive extends StaticLibraryRequest {
  inputs: Gathered;
  /** rustc's staticlib, with all its members and those of them that are not the standard library's. */
  rust: { file: string; members: ArchiveMember[]; own: ArchiveMember[] } | undefined;
  /** The workspace's C, rlibs that rustc did not know of, and the static libraries that are asked for. */
  archives: LinkedArchive[];
  exports: string[];
  /** This is true for a library in C alone, all of whose symbols stay global. */
  hidesNothing: boolean;
}

/** Every instrumented object defines these for the program's one profiler. */
const PROFILER_SETTINGS = ["__llvm_profile_filename", "__llvm_profile_raw_version"];

export async function elfArchiveAction(plan: Plan, request: ElfArchive): Promise<Action> {
  const { context } = plan;
  const { unit, inputs, rust, archives } = request;
  const { support } = inputs;
  const followsCargo = !unit.package.strictLink;
  if (followsCargo && rust && !mustMerge(plan, request, rust)) {
    const ownRuntime =
      runsLto(unit) || inputs.runtime !== "std" || unit.profile.panic !== "unwind" || rust.own.some(definesAllocator);
    return plainArchiveAction(context, {
      ...request,
      rust: rust.file,
      added: archives.map(({ file }) => file),
      support,
      ownRuntime,
    });
  }
  // Under cargo's rules the C is part of the interface, and yields to the program's own copy.
  const apart =
    followsCargo && !request.hidesNothing
      ? archives.filter(({ file, whole }) => !whole && !file.endsWith(".rlib"))
      : [];
  const merged = archives.filter((archive) => !apart.includes(archive));
  const files = merged.map(({ file }) => file);
  const builtins = followsCargo ? builtinMembers(plan, unit) : new Set<string>();
  // A program has one profiler, which the C compiler asks for by a symbol.
  const staysApart = (member: ArchiveMember): boolean =>
    /(Instr|GCDA)Profiling\w*\.o$/.test(member.name) ||
    (followsCargo && isBundled(member) && !builtins.has(member.name));
  return mergedArchiveAction(context, {
    ...request,
    rust: rust && { file: rust.file, kept: rust.own, apart: rust.members.filter(staysApart) },
    merged: [...merged, ...(support ? [{ file: support, whole: false }] : [])],
    apart: apart.map(({ file }) => file),
    exports: [...request.exports, ...(followsCargo || request.hidesNothing ? cSymbolsIn(plan, files) : [])],
    common: unique([
      ...[...files, ...(rust ? [rust.file] : [])].flatMap((file) => commonVariables(plan, file)),
      ...PROFILER_SETTINGS,
    ]),
  });
}

/** Gives the names of the C objects that come with the standard library. Any other in rustc's archive belongs to a crate. */
function builtinMembers({ context }: Plan, { platform }: Unit): Set<string> {
  const { files } = context.host;
  const rlibs = compilerBuiltins(files, context.sysroot(platform), platform.triple);
  return new Set(rlibs.flatMap((rlib) => readArchive(files, rlib)).map(({ name }) => name));
}

/**
 * A plain archive will not do for bitcode, which objcopy refuses, nor for a member that must be linked though nothing
 * refers to it.
 */
function mustMerge(plan: Plan, { archives }: ElfArchive, rust: NonNullable<ElfArchive["rust"]>): boolean {
  const isStartedUnasked = (name: string): boolean => /^\.(init_array|ctors)/.test(name) || isEntrySection(name);
  return (
    archives.some(({ file, whole }) => whole && !file.endsWith(".rlib")) ||
    [rust.file, ...archives.map(({ file }) => file)].some((file) => !holdsOnlyElf(plan, file)) ||
    rust.own.some((member) => sectionNames(bytesAt(rust.file, member)).some(isStartedUnasked))
  );
}

function holdsOnlyElf({ context: { host } }: Plan, archive: string): boolean {
  return readArchive(host.files, archive).every(({ ownFile = archive, start }) => isElfFile(ownFile, start));
}

/** The default allocator is in a member with nothing else, which rustc adds. */
function definesAllocator({ symbols }: ArchiveMember): boolean {
  return (
    symbols.some((symbol) => /__r(g|ust)_alloc$/.test(symbol)) &&
    !symbols.some((symbol) => symbol.includes("no_alloc_shim"))
  );
}

/**
 * Gives the variables that C++ defines in every object which uses them. Functions and vtables of that kind stay private,
 * since they may reach what is hidden.
 */
function commonVariables({ context: { host } }: Plan, archive: string): string[] {
  return readArchive(host.files, archive)
    .filter((member) => !isRustObject(member))
    .flatMap((member) => objectSymbols(memberBytes(host.files, archive, member)))
    .filter(({ definition, weak, data }) => definition === "shared" && weak && data)
    .map(({ name }) => name)
    .filter((name) => !/^(DW\.ref\.|_ZT[VTC])/.test(name));
}
