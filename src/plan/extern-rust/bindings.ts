import { readFileSync } from "node:fs";
import { unique } from "../../base/collections.js";
import { archiveSymbols } from "../../binary/archive.js";
import { hasNativeSources } from "../../compile/c/sources.js";
import { followsRabi, hasType, isLocal } from "../../compile/crate.js";
import { emitsOnlyMetadata, generatesCode, isDoctest } from "../../resolve/mode.js";
import type { Unit } from "../../resolve/unit.js";
import type { Definition, ForeignItem, Item } from "../../scan/items.js";
import { type OpenCrate, rootItem } from "../../scan/root-items.js";
import { tokenize } from "../../scan/tokens.js";
import type { Plan } from "../core/plan.js";
import { filterAsync, gather, rule } from "../core/rule.js";
import { compiledOf } from "../core/upper-rules.js";
import { allowsUndefined, suppliedByArguments } from "../link-set/cargo-link.js";
import { linkSetOf } from "../link-set/link-set.js";
import { isScanned, isSeparatelyLinked, type Member, rootOf } from "../link-set/members.js";
import { type NativeDefinition, nativeDefinitions } from "../link-set/native-definitions.js";
import { cArchiveOf } from "../native/c.js";
import { librariesOf } from "../native/libraries.js";
import { declarationsIn, expansionOf, itemsIfMayHave, prescanOf, symbolsOf } from "../source/crate-items.js";
import { isOfferedAbove } from "../source/workspace-names.js";
import { ambiguous, noDefinition, type Obstacle, takenByC, unbindable } from "./binding-errors.js";
import { exposedItems, isForwarded } from "./exposed-items.js";
import { linkSymbolOf, renamedItems } from "./renamed-items.js";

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
  /** The objects use this name. It equals `symbol`, unless the C library has that name. */
  linkSymbol: string;
  declarations: Declaration[];
  /** This is undefined when the symbol is left to the linker: something defines it unmangled, or the link may not need it. */
  item: RootDefinition | undefined;
}

export const bindingsOf = rule(async (plan: Plan, root: Unit): Promise<Binding[]> => {
  const members = await linkSetOf(plan, root);
  const declarations = await gather(members.filter(isScanned), async ({ unit }) =>
    (await declarationsIn(plan, unit)).map((item) => ({ unit, item })),
  );
  const symbols = unique(declarations.map(({ item }) => item.symbol));
  if (symbols.length === 0) return [];
  const open = await notUnmangled(plan, root, members, symbols);
  const native = open.length > 0 && !emitsOnlyMetadata(root) ? await nativeDefinitions(plan, root, members, open) : [];
  const isCargos = (symbol: string): boolean =>
    !root.package.strictLink && declarations.every(({ unit, item }) => item.symbol !== symbol || !followsRabi(unit));
  const supplied = await suppliedUnderCargo(plan, members, open.filter(isCargos), native);
  return Promise.all(
    symbols.map(async (symbol): Promise<Binding> => {
      const own = declarations.filter(({ item }) => item.symbol === symbol);
      const binding = { symbol, linkSymbol: symbol, declarations: own, item: undefined };
      const libraries = native.filter((found) => found.symbol === symbol);
      if (!open.includes(symbol) || supplied.includes(symbol) || libraries.some(({ system }) => !system))
        return binding;
      const item = await definitionFor(plan, root, members, binding, isCargos(symbol));
      if (!item) return binding;
      const linkSymbol = await linkSymbolOf(plan, root, symbol);
      const renamed = await filterAsync(own, async ({ unit }) =>
        (await renamedItems(plan, unit)).symbols.includes(linkSymbol),
      );
      if (libraries[0] && renamed.length < own.length) throw await takenByC(plan, binding, item, libraries[0].library);
      const bound = { ...binding, linkSymbol, item };
      const obstacle = await obstacleTo(plan, root, bound, item);
      // cargo accepts a declaration that nothing uses, and the linker reports one that is used.
      if (obstacle && !isCargos(symbol)) throw await unbindable(plan, binding, item, obstacle);
      return obstacle ? binding : bound;
    }),
  );
});

/** Gives those of `symbols` that cargo's link could do without or find elsewhere. They stay unbound. */
async function suppliedUnderCargo(
  plan: Plan,
  members: Member[],
  symbols: string[],
  native: NativeDefinition[],
): Promise<string[]> {
  const root = rootOf(members);
  if (symbols.length === 0 || allowsUndefined(root)) return symbols;
  // The root has no archive to show what its assembly defines.
  const hasAssembly = (await prescanOf(plan, root)).hasWord("global_asm");
  const expansion = hasAssembly ? await expansionOf(plan, root) : undefined;
  const strings = tokenize(expansion ? readFileSync(expansion.file, "utf8") : "").filter(
    ({ kind }) => kind === "string",
  );
  return [
    ...native.map(({ symbol }) => symbol).filter((symbol) => symbols.includes(symbol)),
    ...symbols.filter((symbol) => strings.some(({ text }) => text.includes(symbol))),
    ...(await suppliedByArguments(plan, members, symbols)),
  ];
}

async function definitionFor(
  plan: Plan,
  root: Unit,
  members: Member[],
  binding: Binding,
  isCargos: boolean,
): Promise<RootDefinition | undefined> {
  const { symbol } = binding;
  const crates = members.filter((member) => isScanned(member) && isLocal(member.unit.package)).map(({ unit }) => unit);
  const likely = await filterAsync(crates, async (unit) => (await prescanOf(plan, unit)).hasWord(symbol));
  // A macro or a glob can bring a name that the crate's text never has.
  let candidates = await definitionsIn(plan, likely, symbol);
  if (candidates.length === 0) candidates = await definitionsIn(plan, crates, symbol);
  if (isCargos) return candidates.length === 1 ? candidates[0] : undefined;
  if (candidates.length > 1) throw await ambiguous(plan, binding, candidates);
  if (candidates.length > 0 || !(await needsDefinition(plan, root, binding))) return candidates[0];
  // A crate that does not expand may well define it.
  await Promise.all(crates.map(async (unit) => (await expansionOf(plan, unit)) ?? failedCompile(plan, unit, root)));
  if (emitsOnlyMetadata(root) && (await filterAsync(members, (member) => mayHide(plan, member, symbol))).length > 0)
    return undefined;
  const broken = root.target.root !== undefined && !(await expansionOf(plan, root));
  if (broken) return undefined;
  throw await noDefinition(plan, binding, members);
}

/** A library or a test may call a function that only the final program defines, and cargo accepts an unused declaration. */
async function needsDefinition(plan: Plan, root: Unit, { symbol, declarations }: Binding): Promise<boolean> {
  if (root.test || isDoctest(root)) return false;
  if (!declarations.some(({ unit }) => unit.package.strictLink && isLocal(unit.package))) return false;
  return root.target.kind === "lib" ? !(await isOfferedAbove(plan, root, symbol)) : root.target.kind === "bin";
}

/** Tells whether only a build would show that the member defines a symbol. */
async function mayHide(plan: Plan, member: Member, symbol: string): Promise<boolean> {
  const { unit } = member;
  if (!isLocal(unit.package) || isSeparatelyLinked(member) || hasNativeSources(unit)) return true;
  if ((await librariesOf(plan, unit)).some(({ crate }) => !crate)) return true;
  const { hasWord } = await prescanOf(plan, unit);
  return hasWord("global_asm") || symbolsOf((await expansionOf(plan, unit))?.items).includes(symbol);
}

async function failedCompile(plan: Plan, unit: Unit, root: Unit): Promise<void> {
  if (unit !== root && unit.target.root !== undefined) await compiledOf(plan, unit);
}

async function obstacleTo(
  plan: Plan,
  root: Unit,
  { symbol, linkSymbol, declarations }: Binding,
  { definer, definition }: RootDefinition,
): Promise<Obstacle | undefined> {
  const kinds = { fn: "a function", static: "a static" };
  const hint = "make the declaration and the definition agree, with a plain function in between if need be";
  const other = declarations.find(({ item }) => item.kind !== definition.kind);
  if (other)
    return { why: `it is declared as ${kinds[other.item.kind]} and defined as ${kinds[definition.kind]}`, hint };
  const isMutable = ({ outline, name }: Item): boolean => outline.replace("r#", "").startsWith(`staticmut${name}:`);
  if (declarations.some(({ item }) => isMutable(item) !== isMutable(definition))) {
    return { why: "only one of them is `static mut`", hint: "make both so, or neither" };
  }
  if (definition.generic) return { why: "it is generic, and so has no one address", hint };
  if (isForwarded(root, definition)) return undefined;
  if (definer === root && !hasType(root, "lib") && definition.symbol === undefined) return undefined;
  if ((await exposedItems(plan, definer)).symbols.includes(linkSymbol)) return undefined;
  return {
    why: "it cannot be given that symbol from outside",
    hint: `give the definition \`#[unsafe(export_name = "${symbol}")]\``,
  };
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

/** Gives those of `symbols` that nothing in the link defines under that very name. */
async function notUnmangled(plan: Plan, root: Unit, members: Member[], symbols: string[]): Promise<string[]> {
  const defined = new Set(await gather(members, (member) => unmangledIn(plan, member)));
  const open = symbols.filter((symbol) => !defined.has(symbol));
  // The root has no archive to show what the macro of a downloaded crate made of it.
  const own = open.length > 0 ? symbolsOf((await expansionOf(plan, root))?.items) : [];
  return open.filter((symbol) => !own.includes(symbol));
}

async function unmangledIn(plan: Plan, member: Member): Promise<string[]> {
  const { unit, form } = member;
  const { host, layout } = plan.context;
  const built = generatesCode(unit);
  const archive = built || isSeparatelyLinked(member) ? await cArchiveOf(plan, unit) : undefined;
  const names = [
    ...(archive ? archiveSymbols(host.files, archive) : []),
    ...(isLocal(unit.package) ? symbolsOf(await itemsIfMayHave(plan, unit, "unmangled")) : []),
  ];
  if (form !== "rlib" || !built) return names;
  await compiledOf(plan, unit);
  const exposed = (await exposedItems(plan, unit)).symbols;
  return [...names, ...archiveSymbols(host.files, layout.rlib(unit)).filter((symbol) => !exposed.includes(symbol))];
}
