// Which symbol an expression looks up: the name that it passes to a call, directly or through variables.

import { addTo, unique } from "../../base/collections.js";
import { after, findInTypes, nameOf, type Range, splitAtCommas, stringValue, type Token } from "../tokens.js";

export interface Call {
  /** The token of the function's or the method's name. */
  callee: number;
  /** The last type in its `::<...>`. */
  type: Range | undefined;
  arguments: Range;
}

export interface Binding {
  /** Where it can be named. */
  scope: Range;
  type: Range | undefined;
  value: Range;
}

export interface Lookup {
  /** Undefined where the name is computed, or where there are several. */
  symbol: string | undefined;
  /** The calls of the system's loader or of `libloading` that the value comes through. */
  loaderCalls: number[];
}

const SYMBOL = /^[A-Za-z_][\w$]*$/;
const SYSTEM_LOADERS = /^(dlv?sym|GetProcAddress)$/;
/** The strings given to these are messages, or the names of libraries. */
const NO_LOOKUP =
  /^(expect\w*|ok_or\w*|map_err|unwrap_or_else|\w*context|panic\w*|format\w*|Err|dlopen|open\w*|library_filename)$/;
const MOST_BINDINGS = 3;

export class Lookups {
  /** By name: the variables, and the constants with the whole crate as their scope. */
  readonly bindings = new Map<string, Binding[]>();
  /** The indices of the words outside the definitions of macros, which an expansion keeps. */
  readonly words: number[] = [];
  readonly #tokens: readonly Token[];
  /** For each token, the opening bracket around it, or -1. */
  readonly #parents: Int32Array;

  constructor(tokens: readonly Token[]) {
    this.#tokens = tokens;
    this.#parents = new Int32Array(tokens.length);
    const open = [-1];
    for (const [at, { kind }] of tokens.entries()) {
      if (kind === "close" && open.length > 1) open.pop();
      this.#parents[at] = open.at(-1) as number;
      if (kind === "open") open.push(at);
    }
    for (let at = 0; at < tokens.length; at++) {
      const text = this.#text(at);
      if (text === "macro_rules" && this.#text(at + 1) === "!") at = after(tokens, at + 3) - 1;
      else if (tokens[at]?.kind === "word") this.words.push(at);
      if (text === "let" || (text === "const" && this.#text(at + 2) === ":")) this.#bind(at);
    }
  }

  parentOf(at: number): number {
    return this.#parents[at] ?? -1;
  }

  /** Gives the range from a token to the next of `ends` in the same brackets, or to the end of those. */
  until(from: number, ...ends: string[]): Range {
    const to = this.#tokens[this.parentOf(from)]?.last ?? this.#tokens.length;
    return { from, to: findInTypes(this.#tokens, { from, to }, ...ends) };
  }

  callAt(callee: number): Call | undefined {
    const tokens = this.#tokens;
    if (tokens[callee]?.kind !== "word" || tokens[callee - 1]?.text === "fn") return undefined;
    const types = this.#text(callee + 1) + this.#text(callee + 2) === "::<" ? this.until(callee + 3, ">") : undefined;
    const list = (types?.to ?? callee) + 1;
    if (this.#text(list) !== "(") return undefined;
    const type = types && splitAtCommas(tokens, types).at(-1);
    return { callee, type, arguments: { from: list + 1, to: after(tokens, list) - 1 } };
  }

  /** Many types have a `get`. That of a library is told by its receiver's name or by the function that it is asked for. */
  isLoader({ callee, type }: Call): boolean {
    const name = this.#text(callee);
    if (SYSTEM_LOADERS.test(name)) return true;
    if ((name !== "get" && name !== "symbol") || this.#text(callee - 1) !== ".") return false;
    const asksForFunction = type !== undefined && /^(unsafe|extern)$/.test(this.#text(type.from));
    return asksForFunction || /(^|_)(lib(rary)?|dll|dylib|plugin)\d*$|^lib/i.test(this.#text(callee - 2));
  }

  /**
   * Finds the symbol that a range looks up. Of several names, `preferred` counts. Failing that, the one behind the
   * fewest variables does, if there is only one.
   */
  in(range: Range, { isArgument = false, preferred = "" } = {}): Lookup {
    const loaderCalls: number[] = [];
    const names: string[][] = [];
    const seen = new Set<Binding>();
    const visit = ({ from, to }: Range, isPassed: boolean, depth: number): void => {
      for (let at = from; at < to; at++) {
        const token = this.#tokens[at] as Token;
        const name = isPassed && this.#text(at - 1) !== "extern" ? stringValue(token)?.replace(/\0$/, "") : undefined;
        if (name !== undefined && SYMBOL.test(name)) names[depth] = [...(names[depth] ?? []), name];
        const call = this.callAt(at);
        if (call) {
          if (this.isLoader(call)) loaderCalls.push(at);
          if (!NO_LOOKUP.test(token.text) && !this.#opensLibrary(at)) visit(call.arguments, true, depth);
          at = call.arguments.to;
          continue;
        }
        const binding = token.kind === "word" && depth < MOST_BINDINGS ? this.#bindingAt(at) : undefined;
        if (!binding || seen.has(binding)) continue;
        seen.add(binding);
        visit(binding.value, isPassed, depth + 1);
      }
    };
    visit(range, isArgument, 0);
    const [only, other] = unique(names.find(Boolean) ?? []);
    return { symbol: names.flat().includes(preferred) ? preferred : other ? undefined : only, loaderCalls };
  }

  #text(at: number): string {
    return this.#tokens[at]?.text ?? "";
  }

  #opensLibrary(callee: number): boolean {
    return this.#text(callee) === "new" && this.#text(callee - 2).endsWith("Library");
  }

  #bind(keyword: number): void {
    const isWrapped = /^(Ok|Some)$/.test(this.#text(keyword + 1)) && this.#text(keyword + 4) === ")";
    const name = keyword + (isWrapped ? 3 : this.#text(keyword + 1) === "mut" ? 2 : 1);
    const next = name + (isWrapped ? 2 : 1);
    const type = this.#text(next) === ":" ? this.until(next + 1, "=", ";") : undefined;
    const equals = type?.to ?? next;
    if (this.#tokens[name]?.kind !== "word" || this.#text(equals) !== "=") return;
    const end = this.#tokens[this.parentOf(keyword)]?.last ?? this.#tokens.length;
    const isCondition = /^(if|while)$/.test(this.#text(keyword - 1));
    let to = equals + 1;
    while (to < end && this.#text(to) !== (isCondition ? "{" : ";")) to = after(this.#tokens, to);
    const scope = this.#text(keyword) === "const" ? { from: 0, to: this.#tokens.length } : { from: to, to: end };
    addTo(this.bindings, nameOf(this.#tokens[name] as Token), { scope, type, value: { from: equals + 1, to } });
  }

  /** A field, and a variable of which only a field is taken, are not followed. */
  #bindingAt(at: number): Binding | undefined {
    const isField = this.#text(at - 1) === "." || this.#text(at + 1) === ":";
    if (isField || (this.#text(at + 1) === "." && !this.callAt(at + 2))) return undefined;
    const namesakes = this.bindings.get(nameOf(this.#tokens[at] as Token));
    return namesakes?.findLast(({ scope }) => scope.from <= at && at < scope.to);
  }
}
