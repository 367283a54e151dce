// Which of a link's symbols the crate's public headers declare.

import path from "node:path";
import type { CSource } from "../../../abi/c/c-source.js";
import { namesInMangled } from "../../../abi/c/mangled-names.js";
import { withoutComments } from "../../../abi/c/prescan.js";
import { reasonOf } from "../../../abi/inspection.js";
import { unique } from "../../../base/collections.js";
import { RabiError } from "../../../base/diagnostic.js";
import { readArchive } from "../../../binary/archive.js";
import { withoutVersion } from "../../../binary/symbols.js";
import { carriesSources } from "../../../compile/c/sources.js";
import { HEADERS } from "../../../manifest/crate/exports.js";
import type { Unit } from "../../../resolve/unit.js";
import type { Plan } from "../../core/plan.js";
import { gather, rule } from "../../core/rule.js";
import { headerOf } from "../../core/upper-rules.js";
import { cArchiveOf } from "../../native/c.js";
import { nativeFiles, openAll } from "../boundary-native.js";
import { type Header, isCxxHeader, ownHeadersOf, readHeaders } from "../own-headers.js";

interface HeaderNames {
  /** The public headers, with those of the crate's that they include. */
  files: string[];
  /** The symbols that the preprocessed headers declare. */
  symbols: Set<string>;
  /** The words that the preprocessor left out, since they stand under an `#if` that is off. */
  skipped: Set<string>;
  /** Whether the headers declare a symbol of C++. */
  hasMangled(symbol: string): boolean;
}

/** A ported function has no C source of its own, so a few of the others show how the library reads its headers. */
const SAMPLE_SOURCES = 3;

export async function declaredByHeadersRule(plan: Plan, asker: Unit, defined: readonly string[]): Promise<string[]> {
  // In a package with a library, the headers are the library's.
  const library = asker.dependencies.find((edge) => edge.unit.package === asker.package)?.unit;
  const unit = carriesSources(asker) ? asker : (library ?? asker);
  const { symbols, skipped, hasMangled } = await headerNamesOf(plan, unit);
  const doubtful = defined.map(withoutVersion).filter((name) => skipped.has(name));
  const seen = doubtful.length > 0 ? await declaredForSources(plan, unit, doubtful) : [];
  return defined.filter((symbol) => {
    const name = withoutVersion(symbol);
    return symbols.has(name) || seen.includes(name) || hasMangled(name);
  });
}

/** Gives those of `symbols` that the headers name only under a condition that is off. */
export async function skippedByHeaders(plan: Plan, unit: Unit, symbols: readonly string[]): Promise<string[]> {
  const { skipped } = await headerNamesOf(plan, unit);
  return symbols.filter((symbol) => skipped.has(symbol));
}

/** A source may turn on a part of the public headers by what it defines or includes first, such as a `config.h`. */
async function declaredForSources(plan: Plan, unit: Unit, symbols: readonly string[]): Promise<string[]> {
  const [{ files: headers }, files] = await Promise.all([
    headerNamesOf(plan, unit),
    nativeFiles(plan, [unit], "c", "c++"),
  ]);
  const archive = await cArchiveOf(plan, unit);
  const members = (archive ? readArchive(plan.context.host.files, archive) : []).filter((member) =>
    member.symbols.some((symbol) => symbols.includes(withoutVersion(symbol))),
  );
  const defining = files.filter(({ object }) => members.some(({ name }) => name === path.basename(object)));
  const isPublic = (file: string): boolean => headers.includes(file);
  const { sources } = await openAll(plan, unique([...defining, ...files.slice(0, SAMPLE_SOURCES)]));
  const declared = new Set(sources.flatMap((source) => (source as CSource).declaredIn(isPublic)));
  return symbols.filter((symbol) => declared.has(symbol));
}

/**
 * Gives the readings from which exports take their types. A generated header is left out, since the Rust describes its
 * symbols better.
 */
export async function handWrittenReadingsOf(plan: Plan, unit: Unit): Promise<CSource[]> {
  return unit.settings.header ? (await ownHeadersOf(plan, unit)).sources : readingsOf(plan, unit);
}

/** Gives the headers as users read them, and as the library's own sources do where that can differ. */
const readingsOf = rule(async (plan: Plan, unit: Unit): Promise<CSource[]> => {
  const { headers, sources, isOwn } = await ownHeadersOf(plan, unit);
  // With `*`, nothing that is exported depends on the headers.
  const exportsAll = unit.settings.export.some(({ value }) => value === "*");
  const asked = exportsAll ? undefined : unit.settings.export.find(({ value }) => value === HEADERS);
  if (!asked && unit.settings.headers.length === 0) return sources;
  const generated = asked && (await headerOf(plan, unit));
  const all = [...headers, ...(generated ? [generated] : [])];
  if (asked && all.length === 0) {
    throw new RabiError(`\`${unit.package.name}\` has no public headers for its exports to follow`, {
      position: asked.position,
      hint: 'name them, as in `headers = ["include/mylib.h"]`',
    });
  }
  const read = new Set(sources.flatMap((source) => source.files()).filter(isOwn));
  const isUnread = ({ file }: Header): boolean => !read.has(file);
  const hasPrivateMacros = Object.keys(unit.settings.defines).length > 0;
  const more = await gather([false, true], async (isCxx) => {
    const group = all.filter((header) => isCxxHeader(plan, header) === isCxx);
    const wasReadOtherwise = sources.some(({ language }) => (language === "C++") !== isCxx);
    if (group.length === 0 || !(hasPrivateMacros || wasReadOtherwise || group.some(isUnread))) return [];
    try {
      return [await readHeaders(plan, unit, group, { isCxx, asLibrary: true, mayFail: !group.some(isUnread) })];
    } catch (error) {
      const reason = reasonOf(error);
      // Where the manifest does not ask for this, the warning that the headers cannot be read is enough.
      if (!asked) return [];
      throw new RabiError(`cannot tell what \`${unit.package.name}\` is to export`, {
        position: asked.position,
        notes: [reason],
        hint: "`headers` must name the public headers of this platform, and they must get through the preprocessor",
      });
    }
  });
  return [...sources, ...more];
});

const headerNamesOf = rule(async (plan: Plan, unit: Unit): Promise<HeaderNames> => {
  const [{ isOwn }, readings] = await Promise.all([ownHeadersOf(plan, unit), readingsOf(plan, unit)]);
  const symbols = new Set(readings.flatMap((source) => source.declaredIn(isOwn)));
  const files = unique(readings.flatMap((source) => source.files())).filter(isOwn);
  const texts = files.map((file) => plan.context.host.files.text(file));
  const code = texts.map((text) => withoutComments(text).replace(/^[ \t]*#(?:.*\\\n)*.*/gm, ""));
  const written = new Set(code.flatMap(wordsIn));
  const active = new Set(readings.flatMap((source) => wordsIn(source.textOf(isOwn))));
  const hasCxx =
    readings.some(({ language }) => language === "C++") ||
    code.some((text) => /\b(class|namespace)\s+\w+\s*[:{]/.test(text));
  return {
    files,
    symbols,
    skipped: new Set([...written].filter((word) => !active.has(word))),
    // The outline of a header lists no mangled names. A symbol counts if the headers have each name in its path.
    hasMangled(symbol) {
      const names = hasCxx ? namesInMangled(symbol) : [];
      return names.length > 0 && names.every((name) => active.has(name) || written.has(name));
    },
  };
});

function wordsIn(text: string): string[] {
  return text.match(/[A-Za-z_$][\w$]*/g) ?? [];
}
