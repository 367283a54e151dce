// A shared library that somebody has built, as the baseline for the one that is to take its place.

import { addTo } from "../../base/collections.js";
import { RabiError } from "../../base/diagnostic.js";
import type { FileView } from "../../base/files/file-view.js";
import { counted } from "../../base/text.js";
import { FormatError } from "../../binary/cursor.js";
import { debugFilesOf } from "../../binary/debug-files.js";
import { readDwarf } from "../../binary/dwarf/reader.js";
import { type DynamicSymbol, readSharedObject, type SharedObject } from "../../binary/elf-dynamic.js";
import { definitionsIn } from "../library-source.js";
import { type Type, unknownType } from "../types.js";
import type { AbiChange } from "./compare.js";
import type { LibraryInterface } from "./format.js";
import { sorted } from "./record.js";

export interface BuiltLibrary extends SharedObject {
  /** As the user wrote it. */
  name: string;
  /** Each export has one, which is unknown where no DWARF of C or C++ describes it. */
  types: Map<string, Type>;
  /** Why there are no types at all. */
  untyped: string | undefined;
}

export function readBuiltLibrary(files: FileView, file: string, name: string, bytes: Buffer): BuiltLibrary {
  const hint = "give a shared library, or a file that `rabi abi --save` wrote";
  const shared = unlessDamaged(
    () => readSharedObject(bytes),
    (reason) => {
      throw new RabiError(`cannot read ${name}: ${reason}`, { hint });
    },
  );
  if (!shared) throw new RabiError(`${name} is no shared library, or has no table of its symbols`, { hint });
  const names = shared.symbols.map((symbol) => symbol.name);
  const described = unlessDamaged(
    () => {
      const debug = debugFilesOf(files, file, bytes);
      return debug ? definitionsIn(readDwarf(debug.main, debug.supplement), names) : "it has no debug information";
    },
    (reason) => `its debug information cannot be read: ${reason}`,
  );
  const untyped = typeof described === "string" ? described : undefined;
  const typeOf = (symbol: string): Type => {
    const type = typeof described === "string" ? undefined : described.get(symbol)?.type;
    // An old-style definition says nothing of how its arguments are passed.
    return type && (type.kind !== "function" || type.parameters) ? type : unknownType("no DWARF describes it");
  };
  return { ...shared, name, untyped, types: new Map(names.map((symbol) => [symbol, typeOf(symbol)])) };
}

function unlessDamaged<Value, Otherwise>(
  read: () => Value,
  otherwise: (reason: string) => Otherwise,
): Value | Otherwise {
  try {
    return read();
  } catch (error) {
    // zlib complains of a damaged compressed section with a code of its own.
    if (error instanceof FormatError || /^Z_/.test((error as NodeJS.ErrnoException).code ?? ""))
      return otherwise((error as Error).message);
    throw error;
  }
}

export function versionsOf({ symbols }: SharedObject): NonNullable<LibraryInterface["versions"]> {
  const versions = new Map<string, string[]>();
  for (const { name, version } of symbols) if (version) addTo(versions, name, version);
  return Object.fromEntries(sorted(versions).map(([name, all]) => [name, all.sort()]));
}

/** Gives what the two files tell without any types: the soname, which symbols are variables, and how large those are. */
export function compareFiles(library: string, before: SharedObject, after: SharedObject): AbiChange[] {
  const keyOf = ({ name, version }: DynamicSymbol): string => name + version.replace("@@", "@");
  const current = new Map(after.symbols.map((symbol) => [keyOf(symbol), symbol]));
  const changes = before.symbols.flatMap((old): AbiChange[] => {
    const now = current.get(keyOf(old));
    const change = now && symbolChange(old, now);
    const message = `\`${old.name}\` ${change}`;
    return change ? [{ library, kind: "changed", breaking: true, symbols: [old.name], message }] : [];
  });
  if (before.soname === undefined || before.soname === after.soname) return changes;
  // Programs go on loading the old library, so none of them goes wrong.
  const message = `the soname was \`${before.soname}\`, and is ${after.soname ? `\`${after.soname}\`` : "gone"}`;
  return [...changes, { library, kind: "changed", breaking: false, symbols: [], message }];
}

function symbolChange(old: DynamicSymbol, now: DynamicSymbol): string | undefined {
  // Assembly may leave out both a symbol's kind and its size.
  if (old.size === 0 || now.size === 0) return undefined;
  if (old.data !== now.data)
    return old.data ? "was a variable, and is a function" : "was a function, and is a variable";
  // A program has a copy of the variable, of the size that it had then.
  return old.data && old.size !== now.size ? `had ${counted(old.size, "byte")}, and has ${now.size}` : undefined;
}
