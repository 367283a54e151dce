// Reads a link line into its files, libraries, folders and flags.

import path from "node:path";
import { isDirect } from "../toolchain/linker.js";
import type { LinkStyle } from "../toolchain/target.js";
import { type LibraryRequest, libraryRequest } from "./library-request.js";

type Meaning =
  | { kind: "file"; file: string }
  | { kind: "library"; request: LibraryRequest }
  | { kind: "folder"; folder: string }
  /** A version script, a `.def` file or a list of symbols. */
  | { kind: "exports"; file: string }
  | { kind: "flag" };

/** One thing on a link line, with the words that said it. */
export type LineItem = Meaning & { words: string[] };

/** Options whose value is the next word, and so no input. */
const WITH_VALUE = new Set(
  "-l -L -F -T -u -e -z -m -B -Xlinker -arch -framework -weak_framework -undefined -install_name -rpath -target -isysroot --sysroot --export --entry --script -Map".split(
    " ",
  ),
);
const EXPORT_LIST = /^(?:--version-script|-exported_symbols_list)=(.*)$|^(.*\.def)$/s;

/** Reads the arguments of a link. Users may write `-l`, `-L` and `-Wl,` whatever the linker. */
export function parseLinkLine(words: readonly string[], cwd: string, style: LinkStyle = "elf"): LineItem[] {
  const items: LineItem[] = [];
  const state = new LinkerState();
  const queue = isDirect(style)
    ? words.flatMap((word) => (word.startsWith("-Wl,") ? word.split(",").slice(1) : word))
    : [...words];
  for (let at = 0; at < queue.length; at++) {
    const word = queue[at] ?? "";
    const takesNext = WITH_VALUE.has(word) || word === "-Wl,-exported_symbols_list";
    const said = takesNext ? [word, queue[++at] ?? ""] : [word];
    if (said[1] === "-exported_symbols_list") said.push(queue[++at] ?? "", queue[++at] ?? "");
    const meaning = (style === "msvc" && msvcMeaning(word, cwd)) || gnuMeaning(said, cwd, isDirect(style), state);
    items.push({ ...meaning, words: said });
  }
  return items;
}

/** Gives a line's words as the linker itself gets them, whether or not a driver stands before it. */
export function linkerWords(line: readonly string[]): string[] {
  return line.flatMap((word) => (word.startsWith("-Wl,") ? word.split(",").slice(1) : word === "-Xlinker" ? [] : word));
}

function gnuMeaning(said: string[], cwd: string, direct: boolean, state: LinkerState): Meaning {
  const [word = "", next] = said;
  const passed = word === "-Xlinker" || word.startsWith("-Wl,");
  const options = linkerWords(said);
  const [, script, definitions] = ((passed || direct) && options.join("=").match(EXPORT_LIST)) || [];
  const list = script ?? definitions;
  if (list !== undefined) return { kind: "exports", file: path.resolve(cwd, list) };
  const [, option, value = ""] = options.join("").match(/^-([lLF])(.+)$/s) ?? [];
  if ((option === "L" || option === "F") && (!passed || options.length === 1))
    return { kind: "folder", folder: path.resolve(cwd, value) };
  if (word === "-framework" && next) return { kind: "library", request: libraryRequest(next, "framework") };
  if (option === "l" && !passed) return { kind: "library", request: state.request(value) };
  if (!/^[-@]/.test(word)) return { kind: "file", file: path.resolve(cwd, word) };
  if (passed || direct) for (const one of options) state.follow(one);
  return { kind: "flag" };
}

function msvcMeaning(word: string, cwd: string): Meaning | undefined {
  const [, name, value = ""] = word.match(/^[/-]([A-Za-z][\w-]*)(?::(.*))?$/s) ?? [];
  const option = name?.toUpperCase();
  if (option === "LIBPATH") return { kind: "folder", folder: path.resolve(cwd, value) };
  if (option === "DEF") return { kind: "exports", file: path.resolve(cwd, value) };
  const library = option === "WHOLEARCHIVE" ? value : word;
  if (/^[^/\\:]+\.lib$/i.test(library)) {
    const modifiers = library === word ? [] : ["+whole-archive"];
    return { kind: "library", request: libraryRequest(library.slice(0, -".lib".length), undefined, modifiers) };
  }
  return name !== undefined && word.startsWith("/") ? { kind: "flag" } : undefined;
}

const STATE_OPTIONS: [RegExp, Partial<State>][] = [
  [/^-(Bstatic|dn|static|non_shared)$/, { static: true }],
  [/^-(Bdynamic|dy|call_shared)$/, { static: false }],
  [/^--?whole-archive$/, { whole: true }],
  [/^--?no-whole-archive$/, { whole: false }],
  [/^--?as-needed$/, { asNeeded: true }],
  [/^--?no-as-needed$/, { asNeeded: false }],
];

/** Tells whether an option of the linker's only changes what a later `-l` means. */
export function isStateOption(option: string): boolean {
  return /^--(push|pop)-state$/.test(option) || STATE_OPTIONS.some(([pattern]) => pattern.test(option));
}

type State = Record<"static" | "whole" | "asNeeded", boolean>;

class LinkerState {
  #now: State = { static: false, whole: false, asNeeded: true };
  readonly #saved: State[] = [];

  follow(option: string): void {
    if (option === "--push-state") this.#saved.push(this.#now);
    else if (option === "--pop-state") this.#now = this.#saved.pop() ?? this.#now;
    else this.#now = { ...this.#now, ...STATE_OPTIONS.find(([pattern]) => pattern.test(option))?.[1] };
  }

  /** The options that bring a linker into this state. */
  get options(): string[] {
    const { static: isStatic, whole, asNeeded } = this.#now;
    return [
      isStatic ? "-Bstatic" : "-Bdynamic",
      `--${whole ? "" : "no-"}whole-archive`,
      `--${asNeeded ? "" : "no-"}as-needed`,
    ];
  }

  request(written: string): LibraryRequest {
    const modifiers = [
      ...(written.startsWith(":") ? ["+verbatim"] : []),
      ...(this.#now.whole ? ["+whole-archive"] : []),
      ...(this.#now.asNeeded ? [] : ["-as-needed"]),
    ];
    return libraryRequest(written.replace(/^:/, ""), this.#now.static ? "static" : undefined, modifiers);
  }
}

/** Rewrites a driver's line so that it says the same without `--push-state` and `--pop-state`, which zig refuses. */
export function withoutStateStack(words: readonly string[]): string[] {
  const state = new LinkerState();
  return words.flatMap((word) => {
    if (!word.startsWith("-Wl,")) return [word];
    const options = word
      .split(",")
      .slice(1)
      .flatMap((option) => {
        state.follow(option);
        return option === "--push-state" ? [] : option === "--pop-state" ? state.options : [option];
      });
    return options.length > 0 ? [`-Wl,${options.join(",")}`] : [];
  });
}

export function hasFlag(items: readonly LineItem[], pattern: RegExp): boolean {
  return items.some((item) => item.kind === "flag" && pattern.test(item.words.join(" ")));
}
