// A function can be reached through a forwarder, but a static has to be the one object under the one name: LLVM takes
// two names for two objects, and would reorder their reads and writes. So its crate is compiled with the name on it.
// The same serves for functions on a processor for which Rust has no stable inline assembly.
import { unique } from "../base/collections.js";
import { hasType, isLocal } from "../compile/crate.js";
import { rustString } from "../compile/rustc-invocation.js";
import type { Unit } from "../resolve/unit.js";
import type { Definition } from "../scan/items.js";
import { locate } from "../scan/locate.js";
import { rootItem } from "../scan/root-items.js";
import { scanItems } from "../scan/scan-items.js";
import { bindingsOf } from "./bindings.js";
import { type Plan, step } from "./plan.js";
import { expansionOf, mentionsOf } from "./source-facts.js";

export interface ExposedItems {
  symbols: string[];
  /** The new text of the files that define them. */
  replaced: Map<string, string>;
}

const WITH_ASSEMBLY = /^target_arch="(x86|x86_64|arm|aarch64|arm64ec|riscv32|riscv64|loongarch64|s390x)"$/;

/** Whether a definition gets its symbol from a forwarder, and not from an attribute. */
export function isForwarded({ platform }: Unit, { kind }: { kind: "fn" | "static" }): boolean {
  return kind === "fn" && platform.cfg.some((cfg) => WITH_ASSEMBLY.test(cfg));
}

export const exposedItems = step(async (plan: Plan, unit: Unit): Promise<ExposedItems> => {
  const exposed: ExposedItems = { symbols: [], replaced: new Map() };
  if (!isLocal(unit.package) || unit.target.root === undefined || plan.generated.has(unit)) return exposed;
  if (isForwarded(unit, { kind: "fn" }) && !(await mentionsOf(plan, unit)).signs.has("publicStatic")) return exposed;
  const wanted = await (hasType(unit, "lib") ? wantedOfLibrary(plan, unit) : wantedOfRoot(plan, unit));
  const sources = wanted.length > 0 ? ((await expansionOf(plan, unit))?.sources ?? []) : [];
  const places = wanted.flatMap(({ symbol, definition }) => {
    const position = locate(plan.context.host.files, sources, { ...definition, kind: "definition" });
    return position ? [{ symbol, ...position }] : [];
  });
  // From the right, so that the columns of others on the line still hold.
  for (const { symbol, file, line, column } of places.sort((a, b) => b.column - a.column)) {
    const lines = (exposed.replaced.get(file) ?? plan.reader.text(file).replace(/^\uFEFF/, "")).split("\n");
    const text = lines[line - 1] ?? "";
    const at = text.slice(0, column - 1).search(/\bpub\s+(static\s+(mut\s+)?|((const|unsafe)\s+)*fn\s+)$/);
    if (at < 0) continue;
    lines[line - 1] = `${text.slice(0, at)}#[unsafe(export_name = ${rustString(symbol)})] ${text.slice(at)}`;
    exposed.replaced.set(file, lines.join("\n"));
    exposed.symbols.push(symbol);
  }
  return exposed;
});

interface Wanted {
  symbol: string;
  definition: Definition;
}

async function wantedOfRoot(plan: Plan, root: Unit): Promise<Wanted[]> {
  return (await bindingsOf(plan, root)).flatMap(({ symbol, item }) =>
    item?.definer === root && !isForwarded(root, item.definition) ? [{ symbol, definition: item.definition }] : [],
  );
}

/**
 * A library is compiled before its users can be expanded, so here their plain text has to do. And it may end up in any
 * link, so it takes a name only if no other library could want it.
 */
async function wantedOfLibrary(plan: Plan, unit: Unit): Promise<Wanted[]> {
  const { declared, contested } = await workspaceNames(plan, !isForwarded(unit, { kind: "fn" }));
  const mentions = await mentionsOf(plan, unit);
  const names = declared.filter((name) => !contested.has(name) && mentions.hasWord(name));
  const items = names.length > 0 ? (await expansionOf(plan, unit))?.items : undefined;
  const wanted: Wanted[] = [];
  for (const symbol of items ? names : []) {
    const definition = items && (await rootItem({ crate: unit, items }, symbol, async () => undefined))?.definition;
    if (definition && !isForwarded(unit, definition) && !definition.generic && definition.symbol === undefined)
      wanted.push({ symbol, definition });
  }
  return wanted;
}

const workspaceNames = step(
  async (plan: Plan, functions: boolean): Promise<{ declared: string[]; contested: Set<string> }> => {
    const crates = [...plan.context.workspace.packages.values()]
      .filter(isLocal)
      .flatMap((owner) => owner.targets)
      .flatMap(({ root, kind }) => (root === undefined ? [] : [{ kind, ...plan.reader.crate(root) }]));
    const itemsIn = (files: string[], sign: RegExp): ReturnType<typeof scanItems>[] =>
      unique(files)
        .map((file) => plan.reader.text(file))
        .flatMap((text) => (sign.test(text) ? [scanItems(text)] : []));
    const isWanted = ({ kind }: { kind: string }): boolean => functions || kind === "static";
    const declaring = crates.filter(({ signs }) => signs.has("externRust")).flatMap(({ files }) => files);
    const declared = itemsIn(declaring, /"Rust"/)
      .flatMap((items) => items.externBlocks.filter(({ abi }) => abi === "Rust"))
      .flatMap((block) => block.items.filter(isWanted).map(({ symbol }) => symbol));
    const seen = new Set<string>();
    const contested = new Set<string>();
    for (const { files, kind } of declared.length > 0 ? crates : []) {
      const defined = itemsIn(files, /\b(static|fn)\b/).flatMap((items) => items.definitions.filter(isWanted));
      for (const { symbol } of defined) if (symbol !== undefined) contested.add(symbol);
      const offered = kind === "lib" ? unique(defined.filter((item) => item.public).map(({ name }) => name)) : [];
      for (const name of offered) (seen.has(name) ? contested : seen).add(name);
    }
    return { declared: unique(declared), contested };
  },
);
