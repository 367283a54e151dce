// The types of a library's exports. Callers know them from the headers, whichever language defines them.

import { checkPairings, type Occurrence } from "../../../abi/check.js";
import type { LinkSources } from "../../../abi/check-link.js";
import type { Pair } from "../../../abi/compare/difference.js";
import type { Source } from "../../../abi/source.js";
import { type Type, unaliased, unknownType } from "../../../abi/types.js";
import type { Unit } from "../../../resolve/unit.js";
import type { Plan } from "../../core/plan.js";
import { headerOf } from "../../core/upper-rules.js";
import { asUserError } from "../declarations.js";
import { libraryHeadersOf } from "../own-headers.js";
import { handWrittenReadingsOf } from "./declared.js";

export interface ExportedTypes {
  /** As callers see them. */
  seen: Map<string, Type>;
  /** As their definitions have them. */
  defined: Map<string, Type>;
  /** The symbols that have the type which a public header gives them. */
  declared: Set<string>;
  /** The public headers, with the crate's others that they include. */
  headerFiles: string[];
}

interface Described extends Occurrence {
  type: Type;
  isRust: boolean;
}

export async function exportedTypes(
  plan: Plan,
  unit: Unit,
  link: LinkSources,
  symbols: ReadonlySet<string>,
): Promise<ExportedTypes> {
  const definitions = await definitionsOf(link, symbols);
  const headers = await libraryHeadersOf(plan, unit);
  const readings = headers ? await handWrittenReadingsOf(plan, unit) : [];
  const generated = (await headerOf(plan, unit))?.file;
  const isOwn = (file: string): boolean => file !== generated && (headers?.isOwn(file) ?? false);
  const inHeaders = readings.flatMap((source) => {
    const own = new Set(source.declaredIn(isOwn));
    return source.entries.filter(({ symbol }) => own.has(symbol)).map((entry) => ({ source, entry }));
  });
  // A ported function that no public header has keeps the prototype by which the library's C calls it.
  const prototypes = (unit.settings.header ? [] : link.prototyping).flatMap((source) =>
    source.entries
      .filter(({ symbol, role, system }) => role === "declaration" && !system && definitions.get(symbol)?.isRust)
      .map((entry) => ({ source, entry })),
  );
  const declarations = new Map<string, Occurrence>();
  for (const occurrence of [...inHeaders, ...prototypes]) {
    const { symbol } = occurrence.entry;
    if (symbols.has(symbol) && !declarations.has(symbol)) declarations.set(symbol, occurrence);
  }

  const defined = new Map(
    [...symbols].map((symbol) => [symbol, definitions.get(symbol)?.type ?? unknownType("no source describes it")]),
  );
  const [seen, declared, isPublic] = [new Map(defined), new Set<string>(), new Set<Occurrence>(inHeaders)];
  const pairs = [...declarations].map(
    ([symbol, occurrence]): Pair<Occurrence> => [occurrence, definitions.get(symbol) ?? occurrence],
  );
  for (const { declaration, sides, differences } of await checkPairings(pairs, link.target)) {
    const { symbol } = declaration.entry;
    const type = sides?.[0].type;
    // A definition that has parted from its header is what callers would meet, so that is what must show as a change.
    if (!type || differences.some(({ severity, heuristic }) => severity === "error" && !heuristic)) continue;
    if (type.kind === "unknown" || (isIncomplete(type) && defined.get(symbol)?.kind !== "unknown")) continue;
    seen.set(symbol, type);
    if (isPublic.has(declaration)) declared.add(symbol);
  }
  return { seen, defined, declared, headerFiles: readings.flatMap((source) => source.files()).filter(isOwn) };
}

/** `int f();` and `extern int table[];` leave out what the definition says. */
function isIncomplete(type: Type): boolean {
  const bare = unaliased(type);
  return (bare.kind === "function" && !bare.parameters) || (bare.kind === "array" && bare.count === 0);
}

async function definitionsOf(link: LinkSources, symbols: ReadonlySet<string>): Promise<Map<string, Described>> {
  const found = new Map<string, Described>();
  const describe = async (sources: readonly Source[]): Promise<void> => {
    for (const role of ["definition", "weak-definition"]) {
      for (const source of sources) {
        const entries = source.entries.filter(
          (one) => one.role === role && symbols.has(one.symbol) && !found.has(one.symbol),
        );
        const descriptions = entries.length > 0 ? await source.describe(entries).catch(asUserError) : [];
        for (const [at, entry] of entries.entries()) {
          const { type, language } = descriptions[at] ?? {};
          if (type) found.set(entry.symbol, { source, entry, type, isRust: language === "Rust" });
        }
      }
    }
  };
  await describe([...link.declaring, ...link.prototyping, ...(await link.defining(symbols)).sources]);
  if (found.size < symbols.size) await describe((await link.libraries()).sources);
  return found;
}
