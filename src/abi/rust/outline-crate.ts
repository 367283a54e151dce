// Cuts an expanded crate down to what its boundary's types need, and adds the probes. The result compiles quickly,
// and stays the same through edits that leave the boundary alone.
import { functionParts, readAttribute, reprWordsOf, useLeaves } from "../../scan/item-parts.js";
import { attributesAt, type Node, parse, type Syntax, walk } from "../../scan/syntax.js";
import { type Range, type Token, withoutRawPrefix } from "../../scan/tokens.js";
import { PROBE_PREFIX } from "../probe.js";
import { type Repr, reprOf } from "../types.js";
import { essentialPart, isPrelude, isTraitImpl, type Needed, neededItems } from "./needed-items.js";

export interface OutlineCrate {
  lines: OutlineLine[];
  /** The crate's own types, by the path that debug information will give them. */
  reprs: [string, Repr][];
}

export interface OutlineLine {
  text: string;
  /** Set for a line that only opens or closes a scope. Any other can be left out if rustc refuses it. */
  fixed?: boolean;
  /** The number of the wanted item that the line declares or probes. */
  item?: number;
}

export interface OutlineRequest {
  crateName: string;
  edition: string;
  /** Where the name of each wanted function or static starts in the text. */
  wanted: readonly number[];
}

const KEPT_ATTRIBUTES = new Set(["repr", "lang", "prelude_import"]);
const KEPT_CRATE_ATTRIBUTES = new Set(["feature", "no_core", "recursion_limit"]);

export function outlineCrate(expanded: string, request: OutlineRequest): OutlineCrate {
  return new Outliner(parse(expanded), request).result;
}

function isKept(tokens: readonly Token[], { from }: Range): boolean {
  return KEPT_ATTRIBUTES.has(tokens[from]?.text ?? "") && tokens[from + 1]?.text !== "::";
}

/** A macro from an older edition may use as a name what is a keyword in this one. */
function spelling(tokens: readonly Token[], index: number): string {
  const text = tokens[index]?.text ?? "";
  const isName =
    /^(async|await|dyn)$/.test(text) && (tokens[index + 1]?.text === ":" || tokens[index - 1]?.text === "fn");
  return isName || text === "gen" || text === "try" ? `r#${text}` : text;
}

class Outliner {
  readonly result: OutlineCrate = { lines: [], reprs: [] };
  readonly #syntax: Syntax;
  readonly #modern: boolean;
  readonly #wanted = new Map<Node, number>();
  readonly #needed: Needed;
  #serial = 0;

  constructor(syntax: Syntax, { crateName, edition, wanted }: OutlineRequest) {
    const { tokens, items } = syntax;
    const numbers = new Map(wanted.map((start, number) => [start, number]));
    walk(items, (node) => {
      const number = node.name ? numbers.get(tokens[node.nameIndex]?.start ?? -1) : undefined;
      if (number !== undefined) this.#wanted.set(node, number);
    });
    this.#syntax = syntax;
    this.#modern = Number(edition) >= 2024;
    this.#needed = neededItems(syntax, new Set(this.#wanted.keys()));

    // The expanded text spells out its prelude and `extern crate std`; `no_std` adds the `core` that it may have too.
    this.#add({ text: "#![no_std]", fixed: true });
    for (const range of syntax.attributes) {
      if (KEPT_CRATE_ATTRIBUTES.has(readAttribute(tokens, range).name)) this.#add({ text: `#![${this.#text(range)}]` });
    }
    const isCore = (node: Node): boolean =>
      node.kind === "extern-crate" && node.name === "core" && node.to === node.nameIndex + 2;
    this.#scope(
      items.filter((node) => !isCore(node)),
      [crateName],
    );
  }

  #add(line: OutlineLine): void {
    this.result.lines.push(line);
  }

  #enclosed(opening: string, content: () => void): void {
    this.#add({ text: `${opening} {`, fixed: true });
    content();
    this.#add({ text: "}", fixed: true });
  }

  #scope(nodes: readonly Node[], path: readonly string[]): void {
    const probes: OutlineLine[] = [];
    for (const node of nodes) {
      if (this.#needed.nodes.has(node)) this.#item(node, path, probes);
      const hasMembers = node.kind === "impl" || node.kind === "trait";
      for (const block of (hasMembers ? node.children : [node]).flatMap(({ blocks }) => blocks)) {
        if (this.#needed.nodes.has(block)) this.#item(block, path, probes);
      }
    }
    if (probes.length === 0) return;
    const name = `rabi_probes_${this.#serial++}`;
    this.#enclosed(`${this.#exported(name)} fn ${name}()`, () => {
      for (const probe of probes) this.#add(probe);
    });
  }

  #item(node: Node, path: readonly string[], probes: OutlineLine[]): void {
    const { tokens } = this.#syntax;
    const head = (): string => this.#text(essentialPart(tokens, node));
    const members = node.children.filter((child) => this.#needed.nodes.has(child));
    switch (node.kind) {
      case "mod":
        this.#enclosed(head(), () => this.#scope(node.children, [...path, node.name]));
        break;
      case "block": {
        const name = `rabi_scope_${this.#serial++}`;
        this.#enclosed(`fn ${name}()`, () => this.#scope(node.children, [...path, name]));
        break;
      }
      case "extern-block":
        this.#enclosed(this.#externBlock(node.abi ?? "C", tokens[node.head]?.text === "unsafe"), () => {
          for (const member of members) this.#value(member, this.#text({ from: member.head, to: member.to }), probes);
        });
        break;
      case "static":
        this.#value(node, `${this.#externBlock("Rust", false)} { ${head()}; }`, probes);
        break;
      case "fn":
        this.#value(node, this.#stub(node), probes);
        break;
      case "impl":
      case "trait": {
        // An impl of no trait is split, so that one bad member does not take the others with it.
        const whole = node.kind === "trait" || isTraitImpl(tokens, node);
        for (const group of whole ? [members] : members.map((member) => [member])) {
          const text = `${this.#attributes(node)}${head()} { ${group.map((member) => this.#member(member)).join(" ")} }`;
          this.#add({ text, item: group.map((member) => this.#wanted.get(member)).find((item) => item !== undefined) });
        }
        break;
      }
      case "use":
        this.#imports(node);
        break;
      default:
        this.#add({ text: this.#attributes(node) + head() });
        if (["struct", "union", "enum"].includes(node.kind)) {
          this.result.reprs.push([[...path, node.name].join("::"), reprOf(reprWordsOf(tokens, node))]);
        }
    }
  }

  #value(node: Node, text: string, probes: OutlineLine[]): void {
    const { tokens } = this.#syntax;
    const item = this.#wanted.get(node);
    // A static is probed through its written type, which may leave lifetimes out as a local's may.
    const isStatic = node.kind === "static";
    if (!isStatic) this.#add({ text, item });
    else if (this.#needed.names.has(node.name)) this.#add({ text });
    // A stub would give `impl Trait` another type than the real body does.
    const result = isStatic ? undefined : functionParts(tokens, node).result;
    const isHidden = result && tokens.slice(result.from, result.to).some(({ text }) => text === "impl");
    if (item === undefined || isHidden) return;
    const value = isStatic
      ? `0 as *const ${this.#text({ from: node.nameIndex + 2, to: essentialPart(tokens, node).to })}`
      : spelling(tokens, node.nameIndex);
    probes.push({ text: `{ let ${PROBE_PREFIX}${item} = ${value}; }`, item });
  }

  #member(node: Node): string {
    const head = this.#text(essentialPart(this.#syntax.tokens, node));
    const item = this.#wanted.get(node);
    if (item === undefined || node.body === undefined) {
      return node.kind === "fn" ? this.#stub(node) : this.#attributes(node) + head;
    }
    const signature = this.#text({ from: node.head, to: node.body });
    const probe = `let ${PROBE_PREFIX}${item} = Self::${spelling(this.#syntax.tokens, node.nameIndex)};`;
    return `${this.#exported(`rabi_probes_${this.#serial++}`)} ${signature} { ${probe} loop {} }`;
  }

  /** `inline` keeps rustc from generating code for it. */
  #stub(node: Node): string {
    const part = essentialPart(this.#syntax.tokens, node);
    const text = this.#attributes(node) + this.#text(part);
    return part.to === node.to ? text : `#[inline] ${text} { loop {} }`;
  }

  #imports(node: Node): void {
    const { tokens } = this.#syntax;
    const opening = this.#attributes(node) + this.#text({ from: node.head, to: node.keyword + 1 });
    for (const { path, binding } of useLeaves(tokens, node)) {
      if (binding === undefined) this.#add({ text: `${opening} ${[...path, "*"].join("::")};` });
      else if (this.#needed.names.has(withoutRawPrefix(binding)) || isPrelude(tokens, node)) {
        this.#add({ text: `${opening} ${path.join("::")} as ${binding};` });
      }
    }
  }

  #externBlock(abi: string, isUnsafe: boolean): string {
    return `${isUnsafe || this.#modern ? "unsafe " : ""}extern ${JSON.stringify(abi)}`;
  }

  /** An exported function is compiled wherever it lies. */
  #exported(name: string): string {
    return this.#modern ? `#[unsafe(export_name = "${name}")]` : `#[export_name = "${name}"]`;
  }

  #attributes(node: Node): string {
    return node.attributes
      .filter((range) => isKept(this.#syntax.tokens, range))
      .map((range) => `#[${this.#text(range)}] `)
      .join("");
  }

  /** Gives the text without comments, and without attributes such as `#[serde(...)]`, whose macros are gone. */
  #text({ from, to }: Range): string {
    const { tokens } = this.#syntax;
    let text = "";
    let end = tokens[from]?.start;
    for (let index = from; index < to; index++) {
      const { attributes, next } = attributesAt(tokens, index);
      if (!attributes.some((range) => isKept(tokens, range))) index = next;
      const token = index < to ? tokens[index] : undefined;
      if (token) text += (token.start === end ? "" : " ") + spelling(tokens, index);
      end = token?.end;
    }
    return text;
  }
}
