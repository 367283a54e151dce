// The functions and variables that a crate looks up by name while it runs, with the types that it takes them for.
// Loaders are wrapped in many ways, so what counts is where a name goes: into a call whose result gets such a type.

import { addTo } from "../../base/collections.js";
import { fieldsAt, functionParts } from "../item-parts.js";
import type { LoadedItem, Loads } from "../items.js";
import { type Node, type Syntax, walk } from "../syntax.js";
import { findInTypes, inside, nameOf, type Range, type Token } from "../tokens.js";
import { librariesNamedIn, looksInProcess } from "./libraries.js";
import { type Call, type Lookup, Lookups } from "./lookups.js";
import { type WrittenType, writtenType } from "./written-types.js";

/** Stands for the symbol where only the running program knows it. */
const COMPUTED_NAME = "(computed name)";

/** A field or a static, which may be given what was loaded. */
interface Slot {
  name: string;
  /** The struct, or the static itself. */
  owner: Node;
  /** The token of its name. */
  at: number;
  type: Range;
}

type Place = Pick<Slot, "name" | "at"> & { owner?: Node };

/** A module or a block, with the place in the text where an item can be added to it. */
interface Scope extends Range {
  module: string[];
  opening: number;
}

export function scanLoads(syntax: Syntax): Loads | undefined {
  const items = new LoadScanner(syntax).scan();
  const { tokens } = syntax;
  return items.length > 0
    ? { items, libraries: librariesNamedIn(tokens), looksInProcess: looksInProcess(tokens) }
    : undefined;
}

class LoadScanner {
  readonly #tokens: readonly Token[];
  readonly #lookups: Lookups;
  readonly #aliases = new Map<string, Range>();
  readonly #slots = new Map<string, Slot[]>();
  readonly #functions: Node[] = [];
  /** An outer scope comes before those inside it. */
  readonly #scopes: Scope[] = [];
  readonly #items: LoadedItem[] = [];
  /** The loader's calls that an item accounts for. */
  readonly #explained = new Set<number>();

  constructor({ tokens, items }: Syntax) {
    this.#tokens = tokens;
    this.#lookups = new Lookups(tokens);
    this.#addScope({ from: 0, to: tokens.length }, items, []);
    walk(items, (node, { module, parent }) => {
      if (node.kind === "mod") this.#addScope(node, node.children, [...module, node.name]);
      if (node.kind === "block") this.#addScope(node, node.children, module);
      if (node.kind === "fn" && node.body !== undefined) this.#functions.push(node);
      if (node.kind === "type" && parent?.kind !== "impl" && parent?.kind !== "trait")
        this.#aliases.set(node.name, { from: findInTypes(tokens, node, "=") + 1, to: node.to - 1 });
      for (const slot of parent?.kind === "extern-block" ? [] : slotsOf(tokens, node))
        addTo(this.#slots, slot.name, slot);
    });
  }

  scan(): LoadedItem[] {
    this.#tables();
    const calls = this.#lookups.words.flatMap((at) => this.#lookups.callAt(at) ?? []);
    this.#typedValues(calls);
    this.#leftOver(calls.filter((call) => this.#lookups.isLoader(call) && !this.#explained.has(call.callee)));
    return this.#items;
  }

  #text(at: number): string {
    return this.#tokens[at]?.text ?? "";
  }

  #addScope({ from, to }: Range, children: readonly Node[], module: string[]): void {
    const first = children.find(({ kind }) => kind !== "block");
    if (first) this.#scopes.push({ from, to, module, opening: this.#tokens[first.to - 1]?.end ?? 0 });
  }

  #add(symbol: string, { name, at, owner }: Place, type: WrittenType | { obstacle: string }, lookup?: Lookup): void {
    const { module = [], opening = 0 } = this.#scopes.findLast(({ from, to }) => from <= at && at < to) ?? {};
    for (const call of lookup?.loaderCalls ?? []) this.#explained.add(call);
    const item = { symbol, name, table: owner?.kind === "struct" ? owner.name : undefined, module, opening };
    if ("obstacle" in type) this.#items.push({ ...item, ...type });
    else {
      const { text, parameterNames, convention } = type;
      this.#items.push({ ...item, type: text, parameterNames, isFunction: convention !== undefined });
    }
  }

  #tables(): void {
    const filled = new Set<Slot>();
    for (const at of this.#lookups.words) {
      const namesakes = this.#slots.get(nameOf(this.#tokens[at] as Token));
      const { slot, value } = (namesakes && this.#assignmentAt(at, namesakes)) ?? {};
      if (!slot || !value || filled.has(slot)) continue;
      const type = writtenType(this.#tokens, slot.type, this.#aliases);
      const lookup = this.#lookups.in(value, { preferred: slot.name });
      if (lookup.symbol === undefined || !this.#isLoad(type, lookup, value)) continue;
      filled.add(slot);
      this.#add(lookup.symbol, slot, type, lookup);
    }
    const tables = new Set([...filled].map(({ owner }) => owner));
    for (const slot of [...this.#slots.values()].flat()) {
      if (filled.has(slot) || !tables.has(slot.owner)) continue;
      if (writtenType(this.#tokens, slot.type, this.#aliases).convention !== "foreign") continue;
      this.#add(slot.name, slot, { obstacle: "the symbol that fills this field of a table is not seen" });
    }
  }

  /**
   * Whether the value is a loaded symbol. Unless its type is plainly a foreign function's, it must be the result of a
   * loader's own call.
   */
  #isLoad({ convention }: WrittenType, { loaderCalls }: Lookup, { from, to }: Range): boolean {
    if (convention === "foreign") return true;
    if (loaderCalls.length === 0) return false;
    // The result of calling a loaded function is not itself a loaded symbol.
    const isConverted = this.#tokens.slice(from, to).some(({ text }) => text === "transmute");
    return isConverted || loaderCalls.some((call) => from <= call && call < to) || convention !== undefined;
  }

  /**
   * Finds what a slot is given here: by `name: value` or `name` in a struct's literal, by `.name = value`, or as a
   * static's first or later value.
   */
  #assignmentAt(at: number, namesakes: readonly Slot[]): { slot: Slot | undefined; value: Range } | undefined {
    const declared = namesakes.find((slot) => slot.at === at);
    if (declared) {
      const value = { from: declared.type.to + 1, to: declared.owner.to };
      return declared.owner.kind === "static" ? { slot: declared, value } : undefined;
    }
    const nearest = (isMeant: (owner: Node) => boolean): Slot | undefined => {
      const slots = namesakes.filter(({ owner }) => isMeant(owner));
      return slots.findLast((slot) => slot.at < at) ?? slots[0];
    };
    const [before, next] = [this.#text(at - 1), this.#text(at + 1)];
    if (next === "=" && this.#text(at + 2) !== "=") {
      const kind = before === "." ? "struct" : "static";
      return { slot: nearest((owner) => owner.kind === kind), value: this.#lookups.until(at + 2, ";", ",") };
    }
    const brace = this.#lookups.parentOf(at);
    if (this.#text(brace) !== "{" || !/^[{,\]]$/.test(before) || !/^[:,}]$/.test(next)) return undefined;
    const written = this.#text(brace - 1);
    const slot = nearest(({ kind, name }) => kind === "struct" && (written === name || written === "Self"));
    return { slot, value: next === ":" ? this.#lookups.until(at + 2, ",") : { from: at, to: at + 1 } };
  }

  /**
   * Finds the lookups that get a type from `let f: T = ...`, `get::<T>(...)`, `transmute::<_, T>(...)`, or a function
   * that returns `T`.
   */
  #typedValues(calls: readonly Call[]): void {
    const tokens = this.#tokens;
    const values = [
      ...[...this.#lookups.bindings.values()].flat().map(({ type, value }) => ({ type, value, call: undefined })),
      ...calls.map((call) => ({ type: call.type, value: { from: call.callee, to: call.arguments.to + 1 }, call })),
      ...this.#functions.map((node) => ({
        type: functionParts(tokens, node).result,
        value: inside(tokens, node.body as number),
        call: undefined,
      })),
    ];
    for (const { type: range, value, call } of values) {
      if (!range || (call && this.#onlyAsksWhetherThere(call))) continue;
      const type = writtenType(tokens, range, this.#aliases);
      const isSymbol = tokens.slice(range.from, range.to).some(({ text }) => text === "Symbol");
      const converts = call !== undefined && (this.#lookups.isLoader(call) || this.#text(call.callee) === "transmute");
      if (!type.convention && !isSymbol && !converts) continue;
      const lookup = this.#lookups.in(value);
      const { symbol, loaderCalls } = lookup;
      const isNew = loaderCalls.length > 0 ? !loaderCalls.every((one) => this.#explained.has(one)) : !this.#has(symbol);
      if (symbol !== undefined && isNew && this.#isLoad(type, lookup, value))
        this.#add(symbol, { name: symbol, at: range.from }, type, lookup);
    }
  }

  #has(symbol: string | undefined): boolean {
    return this.#items.some((item) => item.symbol === symbol);
  }

  #onlyAsksWhetherThere({ arguments: { to } }: Call): boolean {
    return this.#text(to + 1) === "." && /^is_(ok|err|null|some|none)$/.test(this.#text(to + 2));
  }

  /** Lists the lookups that cannot be compared, so that they are still counted. */
  #leftOver(calls: readonly Call[]): void {
    // In a crate that loads symbols by name, a call that is given the name and leaves the type open is the helper that loads them.
    const hasHelper = this.#items.length > 0;
    for (const call of calls.filter((one) => !this.#onlyAsksWhetherThere(one))) {
      const { symbol } = this.#lookups.in(call.arguments, { isArgument: true });
      const isMethod = this.#text(call.callee - 1) === ".";
      if (symbol !== undefined) {
        const isBytes = this.#tokens
          .slice(call.arguments.from, call.arguments.to)
          .some(({ text }) => /^[bc]"/.test(text));
        if (!this.#has(symbol) && (isBytes || !isMethod))
          this.#add(
            symbol,
            { name: symbol, at: call.callee },
            { obstacle: "its type is not written where it is loaded" },
          );
      } else if (call.type ? !hasHelper || this.#isForeign(call.type) : !hasHelper && !isMethod) {
        if (this.#isForCallers(call)) continue;
        const obstacle = "its name is known only when the program runs";
        this.#add(COMPUTED_NAME, { name: this.#text(call.callee), at: call.callee }, { obstacle });
      }
    }
  }

  /** A generic function leaves the type to its callers, where the lookup is counted. */
  #isForCallers({ callee }: Call): boolean {
    return this.#functions.some(
      (node) => node.from < callee && callee < node.to && functionParts(this.#tokens, node).generic,
    );
  }

  #isForeign(type: Range): boolean {
    return writtenType(this.#tokens, type, this.#aliases).convention === "foreign";
  }
}

function slotsOf(tokens: readonly Token[], owner: Node): Slot[] {
  if (owner.kind === "static") {
    const from = owner.nameIndex + 2;
    const type = { from, to: findInTypes(tokens, { from, to: owner.to }, "=", ";") };
    return [{ name: owner.name, owner, at: owner.nameIndex, type }];
  }
  return fieldsAt(tokens, owner.kind === "struct" ? owner.body : undefined).flatMap(({ label: at, type }) =>
    at === undefined ? [] : [{ name: nameOf(tokens[at] as Token), owner, at, type }],
  );
}
