import { readFileSync } from "node:fs";
import { lazy } from "../../base/collections.js";
import { shortDigest } from "../../base/digest.js";
import type { CrateItems, Definition, ForeignItem } from "../../scan/items.js";
import { locate, locateCertainly, locateInCrate } from "../../scan/locate.js";
import { type Compiler, type InspectionContext, runInspection } from "../inspection.js";
import type { Entry, Source } from "../source.js";
import { pathOf, type Type } from "../types.js";
import type { Places } from "./corrections.js";
import { correctionOf } from "./corrections.js";
import { type OutlineCrate, outlineCrate } from "./outline-crate.js";
import { probeCrate } from "./probe-crate.js";
import { probeInParts } from "./probe-parts.js";

export interface RustCrate {
  /** Unique, and fit for a file name. */
  id: string;
  crateName: string;
  edition: string;
  /** The file with its expanded text, and what the scanner finds there. */
  expanded: string;
  items: CrateItems;
  /** Whether that text may hold a secret, so that what is made from it stays out of the caches. */
  holdsVariables?: boolean;
  /** Its own files. */
  sources: readonly string[];
  /** Whether a file is the user's to edit, and neither downloaded nor generated. */
  isEditable?(file: string): boolean;
  /** Gives the files of a crate that it depends on, in which to point at a type. */
  dependencyFiles?(crateName: string): readonly string[];
  /** Gives rustc with only those dependencies whose names are used, so that an edit to another costs nothing. */
  rustc(isUsed: (externName: string) => boolean): Compiler;
}

export interface RustEntry extends Entry {
  item: ForeignItem | Definition;
  abi: string;
}

/** Gives a crate's extern blocks and its unmangled definitions. */
export function crateSource(context: InspectionContext, crate: RustCrate): Source {
  const { externBlocks, definitions } = crate.items;
  const declared = externBlocks
    .filter(({ abi }) => !isIntrinsic(abi))
    .flatMap(({ abi, items, importModule }) =>
      items.map((item) => ({
        ...entryOf(item, item.symbol, "declaration", abi),
        imported: importModule !== undefined,
        addressOnly: item.addressOnly,
      })),
    )
    .filter(({ symbol }) => !symbol.startsWith("llvm."));
  const defined = definitions.flatMap((item) =>
    item.symbol === undefined || item.generic ? [] : [entryOf(item, item.symbol, "definition", item.abi)],
  );
  return sourceOf(context, crate, crate.id, [...declared, ...defined]);
}

/** Gives the plain definitions that `extern "Rust"` declarations are bound to. `bound` has them by symbol. */
export function boundSource(
  context: InspectionContext,
  crate: RustCrate,
  bound: ReadonlyMap<string, Definition>,
): Source {
  // The forwarder has Rust's convention, whatever the function that it calls has.
  const entries = [...bound].map(([symbol, item]) => entryOf(item, symbol, "definition", "Rust"));
  return sourceOf(context, crate, `${crate.id}-${shortDigest([...bound.keys()])}`, entries);
}

/** Gives the types of the `count` items that an outline of the crate probes. `name` is the step's. */
export function probeOutline(
  context: InspectionContext,
  crate: RustCrate,
  name: string,
  outline: OutlineCrate,
  count: number,
): Promise<Type[]> {
  const words = new Set(outline.lines.flatMap(({ text }) => text.match(/\p{XID_Continue}+/gu) ?? []));
  const rustc = crate.rustc((externName) => words.has(externName));
  return probeCrate(context, {
    name,
    subject: titleOf(crate),
    rustc,
    outline,
    count,
    cacheable: !crate.holdsVariables,
  });
}

/** Gives what `read` makes of the crate's expanded text, as a cached action. `question` has all else that it depends on. */
export async function readExpansion<Details>(
  context: InspectionContext,
  crate: Pick<RustCrate, "crateName" | "expanded">,
  { name, question }: { name: string; question?: unknown },
  read: (expanded: string) => Details,
): Promise<Details> {
  const { details } = await runInspection(context, {
    name,
    subject: titleOf(crate),
    inputs: [crate.expanded],
    ...(question !== undefined && { keyInputs: { "the question": shortDigest(question) } }),
    read: () => ({ summary: null, details: read(readFileSync(crate.expanded, "utf8")) }),
  });
  return details();
}

export function titleOf({ crateName }: Pick<RustCrate, "crateName">): string {
  return `crate \`${crateName}\``;
}

function isIntrinsic(abi: string): boolean {
  return abi.endsWith("-intrinsic") || abi === "unadjusted";
}

function entryOf(item: RustEntry["item"], symbol: string, role: Entry["role"], abi: string): RustEntry {
  const kind = item.kind === "fn" ? "function" : "static";
  // A leading \x01 only tells LLVM to leave the name as it is.
  return { symbol: symbol.startsWith("\x01") ? symbol.slice(1) : symbol, role, kind, item, abi, exact: abi === "Rust" };
}

function sourceOf(context: InspectionContext, crate: RustCrate, name: string, entries: RustEntry[]): Source<RustEntry> {
  const { crateName, edition, sources } = crate;
  const wanted = [...new Set(entries.map(({ item }) => item.nameSpan.start))];
  const numbers = new Map(wanted.map((start, number) => [start, number]));

  // One probe serves every link that the crate is in, so it takes all entries.
  const probe = async (part: readonly number[], step: string): Promise<Type[]> => {
    const request = { crateName, edition, wanted: part };
    const action = { name: `${step}-outline`, question: request };
    const outline = await readExpansion(context, crate, action, (text) => outlineCrate(text, request));
    return probeOutline(context, crate, step, outline, part.length);
  };
  const types = lazy(() => probeInParts(wanted, name, probe));
  return {
    name: titleOf(crate),
    entries,
    async describe(asked) {
      const found = await types();
      return asked.map(({ item, abi }) => {
        const type = found[numbers.get(item.nameSpan.start) as number] as Type;
        const { parameterNames, threadLocal = false } = item;
        return {
          language: "Rust",
          type: type.kind === "function" ? { ...type, convention: abi } : type,
          parameterNames,
          threadLocal,
        };
      });
    },
    locate({ item, role }, part) {
      const wanted = { ...item, kind: role === "declaration" ? role : "definition", part } as const;
      return locateInCrate(context.files, sources, wanted);
    },
    correct({ item, role }, difference) {
      const places: Places = {
        edition,
        item: (part) =>
          locateCertainly(context.files, sources, { ...item, kind: "declaration", ...(part && { part }) }),
        type(type, field) {
          const [owner, ...module] = pathOf(type);
          const wanted = {
            kind: "type",
            name: module.pop() ?? "",
            module,
            ...(field && { part: { field: field.name } }),
          } as const;
          return owner === crateName ? locateCertainly(context.files, sources, wanted) : undefined;
        },
      };
      const suggestion = role === "declaration" ? correctionOf(difference, places) : undefined;
      return suggestion && crate.isEditable?.(suggestion.position.file) ? suggestion : undefined;
    },
    locateType(type, field) {
      const [owner, ...module] = pathOf(type);
      const name = module.pop();
      if (owner === undefined || name === undefined) return undefined;
      const files = [...(owner === crateName ? sources : []), ...(crate.dependencyFiles?.(owner) ?? [])];
      return locate(context.files, files, { kind: "type", name, module, part: field && { field: field.name } });
    },
  };
}
