// The keys that give each file of a crate its old flags, with whatever the files share said once.

import { addTo, distinct, unique } from "../../../base/collections.js";
import { isInside } from "../../../base/paths.js";
import { sourceKindOf } from "../../../manifest/crate/source-kinds.js";
import { type Compile, type Flag, flagKey, namesHeaders, type Survey, shown } from "../model.js";
import { filesRead } from "../source-text.js";
import type { ManifestPaths } from "./paths.js";
import type { Table } from "./text.js";

interface CrateCompiles {
  /** The compiles of the crate's `sources`. Only these decide its `defines`, which the bindings get too. */
  own: Compile[];
  /** The compiles in `own`, and those of the crate's programs and tests. */
  all: Compile[];
  publicFolders: string[];
  publicDefines: ReadonlyMap<string, string>;
}

const LANGUAGE_KEYS = { c: "conlyflags", "c++": "cxxflags" };

export function compileKeys(survey: Survey, paths: ManifestPaths, crate: CrateCompiles): Table {
  const { all, publicFolders, publicDefines } = crate;
  const base = crate.own.length > 0 ? crate.own : all;
  const defines = new Map(
    [...(base[0]?.defines ?? [])].filter(
      ([name, text]) => !publicDefines.has(name) && base.every((one) => one.defines.get(name) === text),
    ),
  );
  const folders = sharedFolders(survey, all, publicFolders);
  const isNasm = ({ source }: Compile): boolean => sourceKindOf(source)?.dialect === "nasm";
  const cflags = sharedFlags(all.filter((compile) => !isNasm(compile)));
  const languageOf = ({ source }: Compile): string => sourceKindOf(source)?.language ?? "";
  const byLanguage = new Map(
    Object.keys(LANGUAGE_KEYS).map((language) => [
      language,
      without(sharedFlags(all.filter((one) => languageOf(one) === language)), cflags),
    ]),
  );
  const usualLevel = commonest(base.map(({ optimisation }) => optimisation));

  const flagged = new Map<string, string[]>();
  for (const compile of all) {
    const { source, optimisation } = compile;
    const extra: Flag[] = [
      ...compile.includes
        .filter((folder) => ![...publicFolders, ...folders].includes(folder))
        .map((folder) => ["-I", folder]),
      ...[...publicDefines, ...defines]
        .filter(([name, text]) => compile.defines.get(name) !== text)
        .map(([name]) => [`-U${name.replace(/\(.*/s, "")}`]),
      ...[...compile.defines]
        .filter(([name, text]) => (publicDefines.get(name) ?? defines.get(name)) !== text)
        .map(([name, text]) => [text === "1" ? `-D${name}` : `-D${name}=${text}`]),
      ...ownFlags(compile.flags, isNasm(compile) ? [] : [...cflags, ...(byLanguage.get(languageOf(compile)) ?? [])]),
      // The profile sets the level, but a file with one of its own most likely depends on it.
      ...(optimisation !== undefined && optimisation !== usualLevel && base.includes(compile) ? [[optimisation]] : []),
    ];
    if (extra.length > 0) addTo(flagged, JSON.stringify(extra.flatMap((flag) => paths.flag(flag))), source);
  }
  for (const folder of unique(all.flatMap(({ includes }) => includes)).filter((one) => isInside(paths.of(one), "/"))) {
    survey.note(
      "these include folders are this machine's; `[native]` with `pkg-config` finds them anywhere",
      shown(survey, folder),
    );
  }
  const sources = all.map(({ source }) => source);
  const words = (flags: readonly Flag[] = []): string[] => flags.flatMap((flag) => paths.flag(flag));
  return {
    "private-include": folders.map((folder) => paths.of(folder)),
    defines: macroTable(defines),
    "public-defines": macroTable(publicDefines),
    cflags: words(cflags),
    ...Object.fromEntries(
      Object.entries(LANGUAGE_KEYS).map(([language, key]) => [key, words(byLanguage.get(language))]),
    ),
    "file-flags": Object.fromEntries(
      [...flagged].flatMap(([flags, files]) =>
        paths.flagged(files, sources).map((pattern) => [pattern, JSON.parse(flags) as string[]]),
      ),
    ),
  };
}

/**
 * Gives the crate's private include folders. These are the folders of all its files together, unless a file would then
 * read other headers than before. In that case they are the folders with which every file's list starts.
 */
function sharedFolders(survey: Survey, compiles: readonly Compile[], publicFolders: readonly string[]): string[] {
  const lists = compiles.map(({ includes }) => includes.filter((folder) => !publicFolders.includes(folder)));
  const misled = (folders: readonly string[]): Compile[] =>
    compiles.filter((compile) => {
      const searched = unique([...publicFolders, ...folders, ...compile.includes]);
      return filesRead(survey, compile, searched).files.join("\0") !== filesRead(survey, compile).files.join("\0");
    });
  const every = unique(lists.flat());
  if (misled(every).length === 0) return every;
  const leading = commonStart(lists);
  for (const { source } of misled(leading))
    survey.note(
      "`include` is searched first, so these may find another header of the same name than before",
      shown(survey, source),
    );
  return leading;
}

function sharedFlags(compiles: readonly Compile[]): Flag[] {
  const [first, ...others] = compiles;
  // Several `-Xclang` make one option, and so cannot be parted.
  const joint = ({ flags }: Compile): string => JSON.stringify(flags.filter(([option]) => option?.startsWith("-X")));
  const sharesJoint = distinct(compiles.map(joint)).length === 1;
  // A file's own flags come after the shared ones, so only the start of the ordered ones can be shared.
  const leading = commonStart(compiles.map(({ flags }) => flags.filter(namesHeaders).map(flagKey)));
  return (first?.flags ?? []).filter((flag) =>
    namesHeaders(flag)
      ? leading.includes(flagKey(flag))
      : (sharesJoint || !flag[0]?.startsWith("-X")) &&
        others.every(({ flags }) => flags.some((other) => flagKey(other) === flagKey(flag))),
  );
}

/** Within each of these families a flag may undo part of an earlier one, as `-fno-finite-math-only` does of `-ffast-math`. */
const ORDERED_FAMILIES = [/^-(f|Ofast)/, /^-m/];

/** Gives the flags that a file needs after the shared ones. A shared flag is repeated where its place matters. */
function ownFlags(flags: readonly Flag[], shared: readonly Flag[]): Flag[] {
  const places = shared.map(flagKey);
  const displaced = ORDERED_FAMILIES.flatMap((family) => {
    const members = flags.filter(([option = ""]) => family.test(option));
    const at = members.map((flag) => places.indexOf(flagKey(flag)));
    const first = at.findIndex((place, index) => place <= (at[index - 1] ?? -1));
    return first < 0 ? [] : members.slice(first);
  });
  return without(flags, without(shared, displaced));
}

/** Gives the items with which all of the lists start. */
function commonStart(lists: readonly string[][]): string[] {
  const [first = []] = lists;
  const differing = first.findIndex((item, at) => lists.some((list) => list[at] !== item));
  return differing < 0 ? first : first.slice(0, differing);
}

function without(flags: readonly Flag[], others: readonly Flag[]): Flag[] {
  const keys = new Set(others.map(flagKey));
  return flags.filter((flag) => !keys.has(flagKey(flag)));
}

function commonest<Item>(items: readonly Item[]): Item | undefined {
  const count = (item: Item): number => items.filter((other) => other === item).length;
  return unique(items).sort((a, b) => count(b) - count(a))[0];
}

function macroTable(macros: ReadonlyMap<string, string>): Table {
  return Object.fromEntries(
    [...macros].map(([name, text]) => [name, /^(0|[1-9]\d{0,8})$/.test(text) ? Number(text) : text]),
  );
}
