// A library's file may be a script that names the real ones, as `libncurses.so` is.

import { decodeText } from "../base/files/decode.js";
import type { FileView } from "../base/files/file-view.js";

const LARGEST_SCRIPT = 16 * 1024;
const TOKEN = /\/\*[\s\S]*?\*\/|"[^"]*"|[()]|[^\s(),;"]+/g;

/**
 * Gives the files and `-l` options that such a script stands for. Gives undefined for a real library, and for a script
 * that does more.
 */
export function linkerScriptInputs(files: FileView, file: string): string[] | undefined {
  const size = files.stat(file)?.size ?? 0;
  const bytes = size > 0 && size <= LARGEST_SCRIPT ? files.read(file) : undefined;
  return bytes && !/^(.ELF|!<(arch|thin)>)/s.test(bytes.toString("latin1", 0, 8))
    ? scriptInputs(decodeText(bytes))
    : undefined;
}

export function scriptInputs(script: string): string[] | undefined {
  const tokens = (script.match(TOKEN) ?? []).filter((token) => !token.startsWith("/*"));
  const inputs: string[] = [];
  const open: string[] = [];
  for (let at = 0; at < tokens.length; at++) {
    const token = tokens[at] ?? "";
    if (tokens[at + 1] === "(") {
      if (!/^(INPUT|GROUP|AS_NEEDED|OUTPUT_FORMAT|OUTPUT_ARCH)$/.test(token)) return undefined;
      open.push(token);
      at++;
    } else if (open.length === 0) return undefined;
    else if (token === ")") open.pop();
    else if (!open[0]?.startsWith("OUTPUT")) inputs.push(token.replace(/^"(.*)"$/s, "$1"));
  }
  return inputs.length > 0 && open.length === 0 ? inputs : undefined;
}
