// Links that fail because the target's C library is missing, incomplete or too old.

import path from "node:path";
import { RabiError } from "../../base/diagnostic.js";
import { quotedList } from "../../base/text.js";
import { parseLinkerOutput } from "../../link/errors/linker-output.js";
import type { Unit } from "../../resolve/unit.js";
import { clangMajor } from "../../toolchain/c-compiler.js";
import { installCLibrary, installHelpers } from "../../toolchain/install-advice.js";
import { isDirect } from "../../toolchain/linker.js";
import type { Plan } from "../core/plan.js";
import { type Link, missingFromGlibc } from "./c-library.js";

/** Gives the error for a failed link, if the reason is that the target's C library is missing or too old. */
export async function cLibraryFailure(plan: Plan, unit: Unit, link: Link, output: string): Promise<Error | undefined> {
  const { rust, tools } = plan.context;
  const { triple, glibc } = unit.platform;
  const undefinedSymbols = parseLinkerOutput(output).undefinedSymbols.map(({ name }) => name);
  if (glibc && undefinedSymbols.length > 0)
    return missingFromGlibc(plan, unit, link, { release: glibc }, undefinedSymbols);
  const { library, style } = await tools(unit.platform).linker();
  if (isDirect(style) && style !== "msvc") return unhostedFailure(plan, unit, undefinedSymbols);
  const lacked = output.match(/(?:cannot open|cannot find|unable to find library) (\S*crt\w*\.o|-l[cm])\b/)?.[1];
  if (!library || library.found || !lacked) return undefined;
  return new RabiError(`cannot find the C library for ${triple}`, {
    notes: [`the linker has no \`${path.basename(lacked)}\`, and this machine's own would make a wrong program`],
    hint: installCLibrary(triple, rust.hostTriple),
  });
}

/** newlib leaves these to the program, since only that knows the board. */
const OF_THE_BOARD =
  /^(_(exit|sbrk|read|write|open|close|lseek|fstat|isatty|kill|getpid|gettimeofday|times|link|unlink)|__bss_(start|end)__|end|__end__)$/;
const ARITHMETIC_HELPER = /^__(aeabi_(?!unwind)\w+|[a-z]+[sdt][if]([sdt][if])?\d?)$/;

async function unhostedFailure(plan: Plan, { platform }: Unit, symbols: string[]): Promise<Error | undefined> {
  const { rust, tools } = plan.context;
  if (symbols.length === 0) return undefined;
  const found = (await tools(platform).cLibrary())?.found;
  if (found?.startsWith("newlib") && symbols.every((symbol) => OF_THE_BOARD.test(symbol))) {
    return new RabiError(`newlib leaves ${quotedList(symbols)} to the program, which has no definition`, {
      hint: 'define its system calls for the board, or add "-lnosys" or "-lrdimon" to `link-args`; the linker script has to define `end` and the bounds of `.bss`',
    });
  }
  if (!symbols.every((symbol) => ARITHMETIC_HELPER.test(symbol))) return undefined;
  const major = clangMajor(await tools(platform).compiler("c"));
  return new RabiError(
    `no library with the compiler's helpers, such as \`${symbols[0]}\`, is installed for ${platform.triple}`,
    {
      hint: installHelpers(platform.triple, major, rust.hostTriple),
    },
  );
}
