// Which linker stands behind a C compiler, where that is not rabi's to choose.

import path from "node:path";
import type { Linker } from "./linker.js";

/** rustc does not select its lld if the `linker` setting has one of these names. */
const NAMED_COMPILER = /(^|-)(gcc|g\+\+|clang|clang\+\+)(-\d[\d.]*)?(\.\w+)?$/;

function withLld(linker: Linker, lldArgs: readonly string[], isLld: boolean): Linker {
  const args = [...linker.args.filter((arg) => !linker.lldArgs.includes(arg)), ...lldArgs];
  return { ...linker, args, lldArgs: [...lldArgs], isLld };
}

/** Gives `linker` with rustc's lld if rustc would select that, and else with the compiler's own linker. */
export function asRustcRunsIt(linker: Linker, rustcsLld: readonly string[]): Linker {
  const words = linker.isNamed && NAMED_COMPILER.test(path.basename(linker.program)) ? [] : rustcsLld;
  // A script of the user's may hand its arguments to any linker.
  return withLld(linker, words, words.length > 0 && !linker.isNamed);
}

/** Gives `linker` without lld and its options, if the arguments choose another linker. */
export function withUsersChoice(linker: Linker, args: readonly string[]): Linker {
  const choice = args.findLast((arg) => /^(-fuse-ld|--ld-path)=/.test(arg));
  return choice === undefined || choice === "-fuse-ld=lld" ? linker : withLld(linker, [], false);
}
