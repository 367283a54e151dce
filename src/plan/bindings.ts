import { unique } from "../base/collections.js";
import { hasType, isLocal } from "../compile/crate.js";
import { readArchive } from "../link/archive.js";
import type { Unit } from "../resolve/unit.js";
import type { Definition, ForeignItem } from "../scan/items.js";
import { type OpenCrate, rootItem } from "../scan/root-items.js";
import { ambiguous, noDefinition, takenByC, unbindable } from "./binding-errors.js";
import { cArchiveOf } from "./c.js";
import { exposedItems, isForwarded } from "./exposed-items.js";
import { isScanned, isSealed, linkSetOf, type Member } from "./link-set.js";
import { nativeDefinitions } from "./native-definitions.js";
import { gather, keep, type Plan, step } from "./plan.js";
import { compiledOf } from "./rust.js";
import { expansionOf, mayHave, mentionsOf } from "./source-facts.js";

export interface Declaration {
  unit: Unit;
  item: ForeignItem;
}

/** A `pub` item at the root of a workspace crate. */
export interface RootDefinition {
  /** The crate at whose root it has the name. */
  through: Unit;
  definer: Unit;
  definition: Definition;
}

/** One symbol that `extern "Rust"` blocks declare in a link. */
export interface Binding {
  symbol: string;
  declarations: Declaration[];
  /** Undefined when the symbol is left to the linker: something defines it unmangled, or the link may not need it. */
  item: RootDefinition | undefined;
}

export const bindingsOf = step(async (plan: Plan, root: Unit): Promise<Binding[]> => {
  const members = await linkSetOf(plan, root);
  const declarations = await gather(members.filter(isScanned), ({ unit }) => declarationsOf(plan, unit));
  const symbols = unique(declarations.map(({ item }) => item.symbol));
  if (symbols.length === 0) return [];
  const unmangled = new Set(await gather(members, (member) => unmangledIn(plan, member, symbols)));
  const open = symbols.filter((symbol) => !unmangled.has(symbol));
  const native = open.length > 0 && root.mode !== "check" ? await nativeDefinitions(plan, root, members, open) : [];
  return Promise.all(
    symbols.map(async (symbol): Promise<Binding> => {
      const binding = {
        symbol,
        declarations: declarations.filter(({ item }) => item.symbol === symbol),
        item: undefined,
      };
      const libraries = native.filter((found) => found.symbol === symbol);
      if (unmangled.has(symbol) || libraries.some(({ system }) => !system)) return binding;
      return { ...binding, item: await bind(plan, root, members, binding, libraries[0]?.library) };
    }),
  );
});

async function bind(
  plan: Plan,
  root: Unit,
  members: Member[],
  binding: Binding,
  systemLibrary: string | undefined,
): Promise<RootDefinition | undefined> {
  const { symbol, declarations } = binding;
  const crates = members.filter((member) => isScanned(member) && isLocal(member.unit.package)).map(({ unit }) => unit);
  const likely = await keep(crates, async (unit) => (await mentionsOf(plan, unit)).hasWord(symbol));
  // A macro or a glob can bring a name that the crate's text never has.
  let candidates = await definitionsIn(plan, likely, symbol);
  if (candidates.length === 0) candidates = await definitionsIn(plan, crates, symbol);
  const [only, ...others] = candidates;
  if (others.length > 0) throw await ambiguous(plan, binding, candidates);
  if (only) {
    if (systemLibrary) throw await takenByC(plan, binding, only, systemLibrary);
    const obstacle = await obstacleTo(plan, root, binding, only);
    if (obstacle) throw await unbindable(plan, binding, only, obstacle);
    return only;
  }
  // A library's tests lack the program that it would call, and under cargo an unused declaration needs no definition.
  const needed = declarations.some(({ unit }) => unit.package.strictLink && isLocal(unit.package));
  if (!needed || root.test || root.mode !== "build" || !["bin", "lib"].includes(root.target.kind)) return undefined;
  // A crate that does not expand may well define it.
  await Promise.all(crates.map(async (unit) => (await expansionOf(plan, unit)) ?? failedCompile(plan, unit, root)));
  const broken = root.target.root !== undefined && !(await expansionOf(plan, root));
  if (broken) return undefined;
  throw await noDefinition(plan, binding, members);
}

async function failedCompile(plan: Plan, unit: Unit, root: Unit): Promise<void> {
  if (unit !== root && unit.target.root !== undefined) await compiledOf(plan, unit);
}

async function obstacleTo(
  plan: Plan,
  root: Unit,
  binding: Binding,
  { definer, definition }: RootDefinition,
): Promise<string | undefined> {
  const kinds = { fn: "a function", static: "a static" };
  const other = binding.declarations.find(({ item }) => item.kind !== definition.kind);
  if (other) return `it is declared as ${kinds[other.item.kind]} and defined as ${kinds[definition.kind]}`;
  const isMutable = ({ outline, name }: ForeignItem | Definition): boolean => outline.includes(`staticmut${name}:`);
  const differs = binding.declarations.some(({ item }) => isMutable(item) !== isMutable(definition));
  if (differs) return "only one of them is `static mut`: make both so, or neither";
  if (definition.generic) return "it is generic, and so has no one address";
  const unmangle = `give the definition \`#[unsafe(export_name = "${binding.symbol}")]\``;
  if (isForwarded(root, definition)) return undefined;
  if (definer === root && !hasType(root, "lib") && definition.symbol === undefined) return undefined;
  const exposed = (await exposedItems(plan, definer)).symbols.includes(binding.symbol);
  return exposed ? undefined : `it cannot be given that symbol from outside: ${unmangle}`;
}

async function declarationsOf(plan: Plan, unit: Unit): Promise<Declaration[]> {
  const expansion = (await mayHave(plan, unit, "externRust")) ? await expansionOf(plan, unit) : undefined;
  const blocks = expansion?.items.externBlocks.filter(({ abi }) => abi === "Rust") ?? [];
  return blocks.flatMap((block) => block.items.map((item) => ({ unit, item })));
}

export function crateOpener(plan: Plan): OpenCrate<Unit> {
  return async (from, externName) => {
    const crate = from.dependencies.find((edge) => edge.externName === externName)?.unit;
    const items = crate && hasType(crate, "lib") ? (await expansionOf(plan, crate))?.items : undefined;
    return crate && items && { crate, items };
  };
}

async function definitionsIn(plan: Plan, crates: Unit[], name: string): Promise<RootDefinition[]> {
  const all = await gather(crates, async (through): Promise<RootDefinition[]> => {
    const items = (await expansionOf(plan, through))?.items;
    const found = items && (await rootItem({ crate: through, items }, name, crateOpener(plan)));
    return found ? [{ through, definer: found.crate, definition: found.definition }] : [];
  });
  // One item counts once, however many crates re-export it; and a test holds a copy of the library that it tests.
  const identity = ({ definer, definition }: RootDefinition): string =>
    [definer.package.id, definer.target.name, definer.target.kind, ...definition.module, definition.name].join("::");
  return all.filter((found, at) => all.findIndex((other) => identity(other) === identity(found)) === at);
}

/** Which of `symbols` the member defines under that very name. */
async function unmangledIn(plan: Plan, member: Member, symbols: string[]): Promise<string[]> {
  const { unit, form } = member;
  const built = unit.mode === "build";
  const archive = built || isSealed(member) ? await cArchiveOf(plan, unit) : undefined;
  const names = archive ? readArchive(archive).flatMap((object) => object.symbols) : [];
  if (isLocal(unit.package)) {
    const expansion = (await mayHave(plan, unit, "unmangled")) ? await expansionOf(plan, unit) : undefined;
    names.push(...(expansion?.items.definitions.flatMap(({ symbol }) => symbol ?? []) ?? []));
  }
  if (form === "rlib" && built) {
    await compiledOf(plan, unit);
    const exposed = (await exposedItems(plan, unit)).symbols;
    const indexed = readArchive(plan.context.layout.rlib(unit)).flatMap((object) => object.symbols);
    names.push(...indexed.filter((symbol) => !exposed.includes(symbol)));
  }
  return symbols.filter((symbol) => names.includes(symbol));
}
