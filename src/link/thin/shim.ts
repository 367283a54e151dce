// rustc gives each program a small object that leads its allocations to the standard library's allocator. That object
// declares those functions hidden, so no linker would take them from a shared library. It only jumps to them.

import { Elf, SHT_SYMTAB, symbolTable } from "../../binary/elf.js";

const VISIBILITY_AT = 5;

export function isDefaultAllocator(symbol: string): boolean {
  return /(^|7___rustc\d+_)__r(dl|g)_/.test(symbol);
}

/** Gives those declarations the default visibility, in place. */
export function revealAllocator(object: Buffer): void {
  const elf = new Elf(object);
  const table = elf.sectionOfType(SHT_SYMTAB);
  for (const { name, index } of symbolTable(elf, table))
    if (isDefaultAllocator(name)) object[(table?.offset ?? 0) + index * elf.symbolSize + VISIBILITY_AT] = 0;
}
