// What a built shared library tells of its soname and of how its exports were chosen.

import { readSharedObject } from "../../../binary/elf-dynamic.js";
import { objectSymbols } from "../../../binary/elf-linking.js";
import type { Product } from "../model.js";

/** Gives the symbols of an object that a link exports by default. */
export function offeredSymbols(object: Buffer | undefined): string[] {
  const symbols = object ? objectSymbols(object) : [];
  return symbols.filter(({ definition, hidden }) => definition !== "none" && !hidden).map(({ name }) => name);
}

export function sharedInterfaceOf(library: Buffer, offered: readonly string[]): Pick<Product, "soname" | "exports"> {
  const { soname, symbols = [] } = readSharedObject(library) ?? {};
  const kept = symbols.map(({ name, version }) => ({ name, version: version.replace(/^@+/, "") || undefined }));
  const names = new Set(kept.map(({ name }) => name));
  const hidden = offered.filter((name) => !names.has(name));
  const isChosen = hidden.length > 0 || kept.some(({ version }) => version !== undefined);
  return { soname, exports: isChosen ? { kept, hidden } : undefined };
}
