// A function can be reached through a forwarder, but a static has to be the one object under the one name: LLVM takes
// two names for two objects, and would reorder their reads and writes. So its crate is compiled with the name on it.
// The same serves for functions on a processor for which Rust has no stable inline assembly.

import { reachable, unique } from "../../base/collections.js";
import { rustString } from "../../base/text.js";
import { hasType, isLinked, isLocal } from "../../compile/crate.js";
import type { Unit } from "../../resolve/unit.js";
import type { Definition } from "../../scan/items.js";
import { locate } from "../../scan/locate.js";
import { rootItem } from "../../scan/root-items.js";
import { isAtLeast } from "../../toolchain/find-rust.js";
import { isUnit, knownNodes, prerequisites } from "../core/nodes.js";
import type { Plan } from "../core/plan.js";
import { filterAsync, gather, rule } from "../core/rule.js";
import { allowsUndefined, suppliedByArguments } from "../link-set/cargo-link.js";
import type { Member } from "../link-set/members.js";
import { scriptLibrariesOf } from "../native/libraries.js";
import { expansionOf, hasOwnText, prescanOf, withUsedLibraries } from "../source/crate-items.js";
import { type Edit, editableSources, type ItemEdits, sourceText, unforbidden } from "../source/source-edits.js";
import { isContested, isPlainWorkspace, workspaceDeclarations } from "../source/workspace-names.js";
import { bindingsOf } from "./bindings.js";
import { linkSymbolOf } from "./renamed-items.js";

const WITH_ASSEMBLY = /^target_arch="(x86|x86_64|arm|aarch64|arm64ec|riscv32|riscv64|loongarch64|s390x)"$/;
const BEFORE_NAME = /\bpub\s+((unsafe\s+)?static\s+(mut\s+)?|((const|unsafe)\s+)*fn\s+)$/;

/** Tells whether a definition gets its symbol from a forwarder, and not from an attribute. */
export function isForwarded({ platform }: Unit, { kind }: { kind: "fn" | "static" }): boolean {
  return kind === "fn" && platform.cfg.some((cfg) => WITH_ASSEMBLY.test(cfg));
}

export const exposedItems = rule(async (plan: Plan, unit: Unit): Promise<ItemEdits> => {
  const none = { symbols: [], edits: [] };
  if (!isLocal(unit.package) || !hasOwnText(plan, unit)) return none;
  if (isForwarded(unit, { kind: "fn" }) && !(await prescanOf(plan, unit)).markers.has("publicStatic")) return none;
  const wanted = await (hasType(unit, "lib") ? wantedOfLibrary(plan, unit) : wantedOfRoot(plan, unit));
  const sources = wanted.length > 0 ? await editableSources(plan, unit) : [];
  const named = wanted.flatMap((one) => {
    const edit = naming(plan, sources, one);
    return edit ? [{ symbol: one.symbol, edit }] : [];
  });
  // rustc counts the attribute as unsafe code.
  const lints = sources.flatMap((file) => unforbidden(plan, file));
  const edits = named.map(({ edit }) => edit);
  return edits.length > 0 ? { symbols: named.map(({ symbol }) => symbol), edits: [...edits, ...lints] } : none;
});

interface Wanted {
  symbol: string;
  definition: Definition;
}

function naming(plan: Plan, sources: readonly string[], { symbol, definition }: Wanted): Edit | undefined {
  const position = locate(plan.context.host.files, sources, { ...definition, kind: "definition" });
  if (!position) return undefined;
  const { file, line, column } = position;
  const lines = sourceText(plan, file).split("\n", line);
  const start = [...lines.slice(0, -1), lines.at(-1)?.slice(0, column - 1)].join("\n").search(BEFORE_NAME);
  const attribute = `export_name = ${rustString(symbol)}`;
  const text = `#[allow(unsafe_code)] #[${isAtLeast(plan.context.rust, 82) ? `unsafe(${attribute})` : attribute}] `;
  return start < 0 ? undefined : { file, start, end: start, text };
}

async function wantedOfRoot(plan: Plan, root: Unit): Promise<Wanted[]> {
  return (await bindingsOf(plan, root)).flatMap(({ linkSymbol: symbol, item }) =>
    item?.definer === root && !isForwarded(root, item.definition) ? [{ symbol, definition: item.definition }] : [],
  );
}

async function wantedOfLibrary(plan: Plan, unit: Unit): Promise<Wanted[]> {
  const prescan = await prescanOf(plan, unit);
  const declared = (await workspaceDeclarations(plan)).filter((item) => !isForwarded(unit, item));
  const offered = await filterAsync(
    unique(declared.map(({ symbol }) => symbol)),
    async (name) => prescan.hasWord(name) && !(await isContested(plan, unit, name)),
  );
  const names = offered.length > 0 && isPlainWorkspace(plan) ? await missedByCargo(plan, unit, offered) : offered;
  return gather(names, async (name) => {
    const items = (await expansionOf(plan, unit))?.items;
    const definition = items && (await rootItem({ crate: unit, items }, name, async () => undefined))?.definition;
    if (!definition || isForwarded(unit, definition) || definition.generic || definition.symbol !== undefined)
      return [];
    return [{ symbol: await linkSymbolOf(plan, unit, name), definition }];
  });
}

/** Gives those of `names` that none of the links which hold the library could get from elsewhere. */
async function missedByCargo(plan: Plan, library: Unit, names: string[]): Promise<string[]> {
  const nodes = knownNodes(plan.graph);
  // The arguments of a link are known only once its build scripts have run, which may need this very library.
  const scripts = nodes.filter((node) => !isUnit(node));
  if (reachable(scripts, prerequisites).includes(library)) return [];
  const links = nodes
    .filter(isUnit)
    .filter((unit) => isLinked(unit))
    .map((root) => withUsedLibraries([root]))
    .filter((crates) => crates.includes(library));
  const supplied = await gather(links, async (crates) => {
    const members = crates.map((unit, at): Member => ({ unit, form: at === 0 ? "root" : "rlib", forced: false }));
    const native = await gather(
      crates.filter(({ package: owner }) => isLocal(owner)),
      (unit) => scriptLibrariesOf(plan, unit),
    );
    return native.length > 0 || allowsUndefined(crates[0] as Unit) ? names : suppliedByArguments(plan, members, names);
  });
  return names.filter((name) => !supplied.includes(name));
}
