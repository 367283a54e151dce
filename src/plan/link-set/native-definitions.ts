import { unique } from "../../base/collections.js";
import { archiveSymbols } from "../../binary/archive.js";
import { findLibrary } from "../../link/find-library.js";
import { libraryRequest, requestFromFlag } from "../../link/library-request.js";
import { definitionsAction } from "../../link/small-links.js";
import type { Unit } from "../../resolve/unit.js";
import { compilerBuiltins } from "../../toolchain/find-rust.js";
import type { Plan } from "../core/plan.js";
import { gather } from "../core/rule.js";
import { librariesOf, linkArgsOf, type NativeRequest, scriptLibrariesOf } from "../native/libraries.js";
import { searchFoldersOf } from "../source/scripts.js";
import { isScanned, isSeparatelyLinked, type Member } from "./members.js";

export interface NativeDefinition {
  symbol: string;
  library: string;
  system: boolean;
}

/** Where no ELF linker can be asked, the C library is looked for under these names. */
const C_LIBRARIES = ["c", "m", "System", "msvcrt", "mingwex", "ucrt", "kernel32"];

/** Gives those of `symbols` that the C library or a native library of the link defines. */
export async function nativeDefinitions(
  plan: Plan,
  root: Unit,
  members: Member[],
  symbols: string[],
): Promise<NativeDefinition[]> {
  const { context } = plan;
  const { platform } = root;
  const asked = await gather(
    members.filter((member) => !isSeparatelyLinked(member)),
    (member) => nativeRequestsOf(plan, member),
  );
  const found = await gather(
    asked,
    async ({ request, folders }) => (await findLibrary(context, request, { platform, folders })).found,
  );
  const files = unique(found.map(({ file }) => file));
  const definitions =
    context.tools(platform).style === "elf"
      ? await plan.run(root, await definitionsAction(context, platform, symbols, files))
      : listedIn(plan, [...files, ...(await cLibraries(plan, root))], symbols);
  const own = found.filter(({ system }) => !system).map(({ file }) => file);
  return definitions.map(([symbol, library]) => ({
    symbol,
    library,
    system: !own.some((file) => library.startsWith(file)),
  }));
}

async function nativeRequestsOf(plan: Plan, member: Member): Promise<NativeRequest[]> {
  const { unit } = member;
  if (isScanned(member))
    return [...(await librariesOf(plan, unit)).filter(({ crate }) => !crate), ...linkArgsOf(unit).libraries];
  const folders = await searchFoldersOf(plan, unit);
  // A static library is in the crate's rlib already.
  const requests = (await scriptLibrariesOf(plan, unit)).map(requestFromFlag).filter(({ kind }) => kind !== "static");
  return requests.map((request) => ({ request, folders }));
}

/** The list includes Rust's builtins, which stand in for the mathematics of a C library that is not there. */
async function cLibraries({ context }: Plan, { platform }: Unit): Promise<string[]> {
  const scope = { platform, folders: [], literal: true };
  const found = await gather(
    C_LIBRARIES,
    async (name) => (await findLibrary(context, libraryRequest(name), scope)).found,
  );
  const builtins = compilerBuiltins(context.host.files, context.sysroot(platform), platform.triple);
  return [...found.map(({ file }) => file), ...builtins];
}

function listedIn({ context }: Plan, libraries: string[], symbols: string[]): [string, string][] {
  return libraries.flatMap((library) => {
    const text = library.endsWith(".tbd") ? context.host.files.read(library)?.toString() : undefined;
    const names = new Set(text?.match(/(?<=[\s,[]_)\w+/g) ?? archiveSymbols(context.host.files, library));
    return symbols.filter((symbol) => names.has(symbol)).map((symbol): [string, string] => [symbol, library]);
  });
}
