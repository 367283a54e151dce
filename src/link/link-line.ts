import path from "node:path";
import { type LibraryRequest, libraryRequest } from "./library-request.js";

/** One thing on a link line, with the words that said it. */
export type LineItem = { words: string[] } & (
  | { kind: "file"; file: string }
  | { kind: "library"; request: LibraryRequest }
  | { kind: "folder"; folder: string }
  | { kind: "version-script"; file: string }
  | { kind: "flag" }
);

/** Driver options whose value is the next word, and so no input. */
const WITH_VALUE = new Set([
  "-T",
  "-u",
  "-e",
  "-z",
  "-B",
  "-F",
  "-arch",
  "-framework",
  "-target",
  "-isysroot",
  "--sysroot",
]);

/** Reads the arguments of a link through a gcc-like driver. */
export function parseLinkLine(words: readonly string[], cwd: string): LineItem[] {
  const items: LineItem[] = [];
  let state = { static: false, whole: false };
  const saved: (typeof state)[] = [];
  const follow = (option: string): void => {
    if (/^-(Bstatic|dn|static)$/.test(option)) state = { ...state, static: true };
    else if (/^-(Bdynamic|dy)$/.test(option)) state = { ...state, static: false };
    else if (/^--?(no-)?whole-archive$/.test(option)) state = { ...state, whole: !option.includes("no-") };
    else if (option === "--push-state") saved.push(state);
    else if (option === "--pop-state") state = saved.pop() ?? state;
  };
  for (let at = 0; at < words.length; at++) {
    const word = words[at] ?? "";
    const takesNext = word === "-Xlinker" || word === "-l" || word === "-L" || WITH_VALUE.has(word);
    const said = takesNext ? [word, words[++at] ?? ""] : [word];
    const forLinker = word === "-Xlinker" ? said.slice(1) : word.startsWith("-Wl,") ? word.split(",").slice(1) : [];
    const script = forLinker.join("=").match(/^--version-script=(.*)$/s)?.[1];
    const [, option, value = ""] = (forLinker.length > 0 ? forLinker : said).join("").match(/^-([lL])(.+)$/s) ?? [];
    if (script !== undefined) items.push({ kind: "version-script", file: path.resolve(cwd, script), words: said });
    else if (option === "L" && forLinker.length < 2)
      items.push({ kind: "folder", folder: path.resolve(cwd, value), words: said });
    else if (option === "l" && forLinker.length === 0) {
      const modifiers = [...(value.startsWith(":") ? ["+verbatim"] : []), ...(state.whole ? ["+whole-archive"] : [])];
      const request = libraryRequest(value.replace(/^:/, ""), state.static ? "static" : undefined, modifiers);
      items.push({ kind: "library", request, words: said });
    } else if (/^[-@]/.test(word)) {
      forLinker.forEach(follow);
      items.push({ kind: "flag", words: said });
    } else items.push({ kind: "file", file: path.resolve(cwd, word), words: said });
  }
  return items;
}

/** Options for the linker behind the driver. Not joined by commas, which a path may hold. */
export function forLinker(...options: string[]): string[] {
  return options.some((option) => option.includes(","))
    ? options.flatMap((option) => ["-Xlinker", option])
    : [`-Wl,${options.join(",")}`];
}

/** `words` with the linker's state set for them alone. */
export function withState(options: string[], words: string[]): string[] {
  return [...forLinker("--push-state", ...options), ...words, ...forLinker("--pop-state")];
}

export function hasFlag(items: readonly LineItem[], pattern: RegExp): boolean {
  return items.some((item) => item.kind === "flag" && pattern.test(item.words.join(" ")));
}
