// Lists the symbols of a preprocessed C or C++ source, and takes the bodies out of its functions. What is left
// compiles quickly, and stays the same through edits that leave the boundary alone.
import { after, inside, type Range, stringValue } from "../../scan/tokens.js";
import type { Entry } from "../source.js";
import {
  type Declaration,
  type Declarator,
  isKeyword,
  readDeclaration,
  startsType,
  takesOperand,
} from "./declarator.js";
import type { CToken, Origin, Preprocessed, SourceFile } from "./preprocessed.js";

export interface CSymbol extends Entry {
  name: string;
  /** How the end of the file can name it. */
  path: string;
  /** The text that declares it, where only a function's body did. */
  localDeclaration?: string;
  /** For C++, where overloads may share the name: the same declaration, with `TWIN_SUFFIX` after the name. */
  twin?: string;
  threadLocal?: boolean;
  /** Whether it is `inline`, so that a call may need no symbol. */
  inline?: boolean | undefined;
  /** Whether an attribute gives it hidden visibility. */
  hidden?: boolean | undefined;
  origin: Origin;
  /** The indices of all the files that declare it. A library's header may repeat a prototype of libc's. */
  declaringFiles: number[];
  /** The text between the parentheses, if it plainly is a function. */
  list?: string;
  /** The convention that an attribute asks for. */
  convention?: string;
}

export interface OutlineUnit {
  text: string;
  /** For each line of the text. */
  origins: Origin[];
  files: SourceFile[];
  symbols: CSymbol[];
  /** The typedefs that stand for a struct or a union itself. */
  structTypedefs: [name: string, origin: Origin][];
  /** The names that C's prototypes use as types, and that nothing has defined. */
  unknownTypes: string[];
}

export const TWIN_SUFFIX = "_rabi_twin";

const CONVENTIONS: Record<string, string> = {
  stdcall: "stdcall",
  fastcall: "fastcall",
  thiscall: "thiscall",
  ms_abi: "win64",
  sysv_abi: "sysv64",
};
/** In C++, such a function's body may decide a type. */
const BODY_MATTERS = new Set(["constexpr", "consteval", "auto", "template", "decltype", "try", ":", "="]);

interface Scope {
  namespace: string[];
  hasCLinkage: boolean;
}

export function outlineUnit(source: Preprocessed, language: "C" | "C++"): OutlineUnit {
  const scanner = new UnitScanner(source, language === "C++");
  scanner.scope({ from: 0, to: source.tokens.length }, { namespace: [], hasCLinkage: language === "C" });

  const parts: string[] = [];
  const dropped = new Set<number>();
  let start = 0;
  for (const [open, close] of scanner.bodies) {
    parts.push(source.text.slice(start, open.end));
    for (let line = open.line + 1; line <= close.line; line++) dropped.add(line);
    start = close.start;
  }
  return {
    text: parts.join("") + source.text.slice(start),
    origins: source.origins.filter((_, line) => !dropped.has(line)),
    files: source.files,
    symbols: [...scanner.symbols.values()],
    structTypedefs: [...scanner.structTypedefs],
    unknownTypes: [...scanner.unknownTypes],
  };
}

class UnitScanner {
  /** By path. */
  readonly symbols = new Map<string, CSymbol>();
  readonly structTypedefs = new Map<string, Origin>();
  readonly unknownTypes = new Set<string>();
  readonly bodies: [open: CToken, close: CToken][] = [];
  readonly #source: Preprocessed;
  readonly #tokens: CToken[];
  readonly #isCxx: boolean;
  /** Each typedef name, with whether it is a function's type. */
  readonly #typedefs = new Map<string, boolean>();
  readonly #statics = new Set<string>();

  constructor(source: Preprocessed, isCxx: boolean) {
    this.#source = source;
    this.#tokens = source.tokens;
    this.#isCxx = isCxx;
  }

  scope(range: Range, scope: Scope): void {
    for (let from = range.from; from < range.to; ) {
      const linkage = this.#text(from) === "extern" ? stringValue(this.#tokens[from + 1]) : undefined;
      const own = linkage === undefined ? scope : { ...scope, hasCLinkage: linkage === "C" };
      const start = linkage === undefined ? from : from + 2;
      const isNamespace = this.#isCxx && this.#text(start + Number(this.#text(start) === "inline")) === "namespace";
      const { end, isOldStyle } = this.#declarationEnd({ from: start, to: range.to }, isNamespace);
      const hasBody = this.#text(end) === "{";
      if (hasBody && isNamespace) {
        const names = this.#tokens.slice(start, end).map((token) => token.text);
        const written = /namespace ((?:\w+ :: )*(?!__attribute)\w+)/.exec(names.join(" "))?.[1]?.split(" :: ") ?? [];
        this.scope(inside(this.#tokens, end), { ...own, namespace: [...own.namespace, ...written] });
      } else if (hasBody && end === start) {
        this.scope(inside(this.#tokens, end), own);
      } else {
        this.#declare({ from: start, to: end }, own, { hasBody, isOldStyle, isExtern: linkage !== undefined });
        if (hasBody) this.#body({ from: start, to: end }, own);
      }
      from = after(this.#tokens, end);
    }
  }

  #text(index: number): string {
    return this.#tokens[index]?.text ?? "";
  }

  /** Gives the `;` that ends a declaration, or the `{` of its body. */
  #declarationEnd(range: Range, isNamespace: boolean): { end: number; isOldStyle: boolean } {
    let [hasParameters, hasValue, isOldStyle] = [false, false, false];
    for (let end = range.from; end < range.to; end = after(this.#tokens, end)) {
      const text = this.#text(end);
      if (text === ";" && !isOldStyle) return { end, isOldStyle };
      if (text === "{" && (isNamespace || end === range.from || (hasParameters && (this.#isCxx || !hasValue)))) {
        return { end, isOldStyle };
      }
      if (text === "=") hasValue = true;
      if (text === "(" && !takesOperand(this.#text(end - 1))) {
        hasParameters = true;
        // `int f(a) long a; { ... }`
        const follower = this.#tokens[after(this.#tokens, end)];
        isOldStyle ||= !this.#isCxx && !hasValue && follower?.kind === "word" && !takesOperand(follower.text);
      }
    }
    return { end: range.to, isOldStyle };
  }

  #read(range: Range): Declaration {
    return readDeclaration(this.#tokens, range, (name) => this.#typedefs.has(name));
  }

  #declare(
    range: Range,
    scope: Scope,
    form: { hasBody: boolean; isOldStyle?: boolean; isExtern?: boolean; localDeclaration?: string },
  ): void {
    if (/^(_Static_assert|static_assert)$/.test(this.#text(range.from))) return;
    if (this.#isCxx && /^(template|using)$/.test(this.#text(range.from))) return;
    const { keywords, typeName, declarators } = this.#read(range);
    const isStruct =
      keywords.has("typedef") &&
      (this.structTypedefs.has(typeName ?? "") ||
        this.#tokens.slice(range.from, range.from + 4).some(({ text }) => text === "struct" || text === "union"));
    for (const declarator of form.isOldStyle ? declarators.slice(0, 1) : declarators) {
      const name = this.#text(declarator.name);
      const path = [...(this.#isCxx ? ["", ...scope.namespace] : []), name].join("::");
      const isFunction = Boolean(declarator.parameters || (!declarator.indirect && this.#typedefs.get(typeName ?? "")));
      if (keywords.has("typedef")) this.#typedefs.set(name, isFunction);
      if (keywords.has("typedef") && isStruct && !isFunction && !declarator.indirect && scope.namespace.length === 0)
        this.structTypedefs.set(name, this.#origin(declarator.name));
      if (declarator.parameters && !this.#isCxx && !form.isOldStyle) this.#noteUnknownTypes(declarator.parameters);
      if (keywords.has("static")) this.#statics.add(path);
      const isExtern = keywords.has("extern") || form.isExtern;
      // C++ does not mangle a variable outside namespaces, but keeps a plain constant to itself.
      const isInternal = keywords.has("const") && !declarator.indirect && !isExtern;
      const isPlainVariable = !isFunction && scope.namespace.length === 0 && !isInternal;
      const isUnmangled = scope.hasCLinkage || isPlainVariable || this.symbols.has(path);
      if (!isUnmangled || keywords.has("typedef") || this.#statics.has(path)) continue;
      const defines = isFunction
        ? form.hasBody && !(keywords.has("inline") && (!isExtern || declarator.attributes.has("gnu_inline")))
        : declarator.initialised || !isExtern;
      const role = defines || declarator.attributes.has("alias") ? "definition" : "declaration";
      const earlier = this.symbols.get(path);
      // A second definition is an overload.
      if (!scope.hasCLinkage && earlier && earlier.role !== "declaration") continue;
      const mayBeOverloaded = this.#isCxx && isFunction && scope.hasCLinkage && !this.#isSystem(declarator.name);
      const threadLocal =
        ["thread", "thread_local", "_Thread_local"].some((word) => keywords.has(word)) ||
        declarator.attributes.has("thread") ||
        undefined;
      const twin = mayBeOverloaded ? this.#twin(range, declarator.name, scope) : earlier?.twin;
      this.#record(declarator, { name, path, role, localDeclaration: form.localDeclaration, twin, threadLocal });
      if (keywords.has("inline")) (this.symbols.get(path) as CSymbol).inline = true;
    }
  }

  /** A name that starts with `_` may be built into the compiler. */
  #noteUnknownTypes({ from, to }: Range): void {
    for (let at = from; at < to; at = after(this.#tokens, at)) {
      const word = this.#text(at);
      const isFirst = at === from || this.#text(at - 1) === "," || this.#text(at - 1) === "const";
      if (!isFirst || this.#typedefs.has(word) || !/^[A-Za-z]/.test(word) || isKeyword(word)) continue;
      // In `int const n`, it is the parameter's own name.
      if (this.#text(at - 1) !== "const" || /^[*\w]/.test(this.#text(at + 1))) this.unknownTypes.add(word);
    }
  }

  #twin({ from, to }: Range, name: number, { namespace }: Scope): string {
    const words = this.#tokens.slice(from, to).map(({ text, end }, at) => {
      const gap = this.#tokens[from + at + 1]?.start === end ? "" : " ";
      return from + at === name ? text + TWIN_SUFFIX + gap : text === "try" ? "" : text + gap;
    });
    return namespace.reduceRight((inner, outer) => `namespace ${outer} { ${inner} }`, `${words.join("")};`);
  }

  #isSystem(index: number): boolean | undefined {
    return this.#source.files[this.#origin(index)[0]]?.system;
  }

  /** Of several declarations, the definition counts, else the first. */
  #record(
    declarator: Declarator,
    found: Pick<CSymbol, "name" | "path" | "role" | "localDeclaration" | "twin" | "threadLocal">,
  ): void {
    const { parameters, attributes, label } = declarator;
    const earlier = this.symbols.get(found.path);
    const origin = this.#origin(declarator.name);
    const symbol = label ?? earlier?.symbol ?? found.name;
    const declaringFiles = [...(earlier?.declaringFiles ?? []), origin[0]];
    if (earlier && found.role === "declaration" && !earlier.localDeclaration) {
      Object.assign(earlier, { symbol, declaringFiles });
      return;
    }
    this.symbols.set(found.path, {
      ...found,
      symbol,
      role: found.role === "definition" && attributes.has("weak") ? "weak-definition" : found.role,
      system: this.#isSystem(declarator.name) || undefined,
      hidden: attributes.has('"hidden"') || attributes.has('"internal"') || undefined,
      origin,
      declaringFiles,
      list:
        parameters && this.#source.text.slice(this.#tokens[parameters.from]?.start, this.#tokens[parameters.to]?.start),
      convention:
        [...attributes].map((word) => Object.hasOwn(CONVENTIONS, word) && CONVENTIONS[word]).find(Boolean) ||
        earlier?.convention,
    });
  }

  #origin(index: number): Origin {
    return this.#source.origins[this.#tokens[index]?.line ?? 0] ?? [0, 1];
  }

  /** Whether a prototype starts here inside a function's body, where it needs no `extern`. */
  #startsPrototype(from: number, body: Range): boolean {
    const word = this.#text(from);
    if (!/^[;{}]$/.test(this.#text(from - 1)) || !(startsType(word) || this.#typedefs.has(word))) return false;
    let list = from + 1;
    while (this.#tokens[list]?.kind === "word" || this.#text(list) === "*") list++;
    if (this.#text(list) !== "(") return false;
    const { end } = this.#declarationEnd({ from, to: body.to }, false);
    const { keywords, declarators } = this.#read({ from, to: end });
    return this.#text(end) === ";" && !keywords.has("typedef") && declarators.every(({ parameters }) => parameters);
  }

  #body(head: Range, scope: Scope): void {
    const body = inside(this.#tokens, head.to);
    const [open, close] = [this.#tokens[head.to], this.#tokens[body.to]];
    const isSystem = this.#isSystem(head.to);
    const matters = (): boolean => this.#tokens.slice(head.from, head.to).some(({ text }) => BODY_MATTERS.has(text));
    if (open && close && !(this.#isCxx && (isSystem || matters()))) this.bodies.push([open, close]);
    if (this.#isCxx || isSystem) return;
    for (let from = body.from; from < body.to; from++) {
      if (this.#text(from) !== "extern" && !this.#startsPrototype(from, body)) continue;
      const { end } = this.#declarationEnd({ from, to: body.to }, false);
      const localDeclaration = this.#tokens
        .slice(from, end + 1)
        .map(({ text }) => text)
        .join(" ");
      this.#declare({ from, to: end }, scope, { hasBody: false, localDeclaration });
    }
  }
}
