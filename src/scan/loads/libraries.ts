// Which libraries a crate may load while it runs, by the names in its text.

import { unique } from "../../base/collections.js";
import { stringValue, type Token } from "../tokens.js";

/** `libz.so.1`, `libclang-*.so`, `libz.1.dylib` or `zlib1.dll`, alone or at the end of a path. */
const LIBRARY_FILE = /^(?:[^\n{}:]*[/\\])?[\w+*-][\w+*.-]*\.(?:so(?:\.[\d.*]+)?|dylib|dll)$/;
/** A quick test, so that most files need not be split into tokens. */
export const MAY_NAME_LIBRARY = /\.(?:so\b|dylib|dll)|library_filename|DLL_PREFIX/;

/** Gives the names of files, and the bare names that the crate makes one of for each system. */
export function librariesNamedIn(tokens: readonly Token[]): string[] {
  const names = tokens.flatMap((token, at) => {
    const text = stringValue(token)?.replace(/\0$/, "");
    if (text === undefined) return [];
    if (LIBRARY_FILE.test(text) || tokens[at - 2]?.text === "library_filename") return [text];
    // `format!("{}z{}", DLL_PREFIX, DLL_SUFFIX)`, and the same with the constants in the braces.
    const stem = /^\{\w*\}([\w+-]+)\{\w*\}$/.exec(text)?.[1];
    return stem && tokens.slice(at, at + 12).some((one) => one.text.includes("DLL_PREFIX")) ? [stem] : [];
  });
  return unique(names);
}

/** Whether it looks among all that the process has loaded, libc included. */
export function looksInProcess(tokens: readonly Token[]): boolean {
  return tokens.some(({ text }, at) => {
    if (/^RTLD_(DEFAULT|NEXT)$/.test(text)) return true;
    if (text === "this") return tokens[at - 2]?.text === "Library";
    if ((text !== "dlopen" && text !== "dlsym") || tokens[at + 1]?.text !== "(") return false;
    const handle = tokens.slice(at + 2, at + 10).map((one) => one.text);
    return /^(?:[\w:]*null(?:_mut)?\(|0as)/.test(handle.join(""));
  });
}
