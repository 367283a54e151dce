// Reads the text of MIR. rustc promises nothing about that text, so a line of unknown form makes its body unread.

import { findInTypes, inside, spanOf, tokenize } from "../../scan/tokens.js";
import { type Block, type Body, isPlace, type Mir, type SourceSpan, type Statement, UnknownForm } from "./mir.js";
import { listed } from "./mir-names.js";
import { readStatement } from "./read-statement.js";

/** Optimising would fold away the casts and references. The comments hold each line's place and each callee's type. */
export const MIR_FLAGS = [
  "-Zunpretty=mir",
  "-Zmir-opt-level=0",
  "-Zmir-include-spans=yes",
  "-Ztrim-diagnostic-paths=no",
];

const LITERAL = String.raw`"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.[^']*)'`;
/** Closures and `impl` blocks are named by their place, and a file's name may hold quotes and brackets. */
const LITERAL_OR_PLACE = new RegExp(String.raw`(${LITERAL})|(?:@|(?<=<impl) at ).*?:\d+:\d+: \d+:\d+`, "g");
const COMMENTED = /^(.*); +\/\/ (?:return place )?(?:in )?scope \d+ at (.*)$/s;
const SPAN = /^(.*):(\d+):(\d+): (\d+):(\d+)(?: \(#\d+\))?$/s;
/** A line in one of its macros, such as `addr_of!`, is of no help to the user. */
const IN_STANDARD_LIBRARY = /[\\/]library[\\/](core|alloc|std)[\\/]src[\\/]/;
const SUCCESSORS = / -> (\[[^\]]*\]|bb\d+|unwind [\w()]+)$/;
const CONSTANT = /^\/\/ \+ (?:const_|literal): Const \{ ty: (.*), val: (.*) \}$/s;
const WITHOUT_MEANING = /^(Storage(Live|Dead)\(|(nop|ConstEvalCounter);|Coverage::)/;
const PROMOTED = /^promoted\[(\d+)\] in |::promoted\[(\d+)\]$/;

export function readMir(text: string): Mir {
  const mir: Mir = { bodies: [], unread: [] };
  if (!text.startsWith("// WARNING: This output format")) {
    mir.unread.push({ name: "", reason: "what rustc printed is not MIR", span: undefined });
    return mir;
  }
  let owner: Body | undefined;
  for (const lines of itemsIn(text)) {
    const reader = new BodyReader();
    try {
      const body = reader.read(lines);
      const [, old, number = old] = PROMOTED.exec(body.name) ?? [];
      if (number === undefined) {
        owner = body;
        mir.bodies.push(body);
      } else if (owner) owner.promoted[Number(number)] = body;
    } catch (error) {
      if (!(error instanceof UnknownForm)) throw error;
      owner = undefined;
      mir.unread.push({ name: reader.name, reason: `its MIR has an unknown form: ${reader.line}`, span: reader.span });
    }
  }
  return mir;
}

/** Gives the lines of each body, without their indentation. */
function* itemsIn(text: string): Generator<string[]> {
  let lines: string[] = [];
  let isRepeat = false;
  for (const line of text.split(/\r?\n/)) {
    if (lines.length === 0 && (line === "" || line.startsWith("//"))) {
      // A `const fn` is printed a second time, as the compiler itself would run it.
      isRepeat ||= line === "// MIR FOR CTFE";
      continue;
    }
    lines.push(line.trim());
    if (line !== "}" && (lines.length > 1 || line.endsWith("{"))) continue;
    if (!isRepeat && !/^alloc\d+ \(/.test(lines[0] ?? "")) yield lines;
    [lines, isRepeat] = [[], false];
  }
  if (lines.length > 0) yield [...lines, "(the text ends here)"];
}

function withoutPlaces(code: string): string {
  return /@|<impl at /.test(code) ? code.replace(LITERAL_OR_PLACE, "$1") : code;
}

interface Line {
  code: string;
  span: SourceSpan | undefined;
  /** What the comments below it say of its constants, in order. */
  constants: { type: string; value: string }[];
}

class BodyReader {
  /** How far the reader has come, for a report of failure. */
  name = "";
  line = "";
  span: SourceSpan | undefined;
  readonly #localTypes: string[] = [];
  readonly #localNames = new Map<number, string>();

  read([head = "", ...lines]: readonly string[]): Body {
    this.line = head;
    const isFunction = head.startsWith("fn ");
    const blocks = this.#head(withoutPlaces(head), isFunction);
    let open: { number: number; lines: Line[] } | undefined;
    for (const line of lines) {
      if (line.startsWith("//")) {
        const [, type, value = ""] = CONSTANT.exec(line) ?? [];
        if (type) open?.lines.at(-1)?.constants.push({ type: withoutPlaces(type), value });
        continue;
      }
      this.line = line;
      const number = /^bb(\d+)(?: \(cleanup\))?: \{$/.exec(line)?.[1];
      if (number !== undefined) open = { number: Number(number), lines: [] };
      else if (open && line === "}") {
        if (open.number !== blocks.length) throw new UnknownForm();
        blocks.push(this.#block(open.lines));
        open = undefined;
      } else if (open && line !== "" && !WITHOUT_MEANING.test(line)) open.lines.push(this.#commented(line));
      else if (!open && !/^(\}|scope \d+ .*\{.*|coverage .*|)$/.test(line)) this.#declare(this.#commented(line).code);
    }
    const isWhole = blocks.length > 0 && blocks.every(({ successors }) => successors.every((to) => blocks[to]));
    if (open || !isWhole) throw new UnknownForm();
    return {
      name: this.name,
      isFunction,
      localTypes: this.#localTypes,
      localNames: this.#localNames,
      blocks,
      promoted: [],
    };
  }

  /** Gives a block only for a constant that is written on one line. */
  #head(head: string, isFunction: boolean): Block[] {
    const text = head.replace(/^(fn|const|static mut|static) /, "");
    const tokens = tokenize(text);
    const end = findInTypes(tokens, { from: 0, to: tokens.length }, isFunction ? "(" : ":");
    this.name = text.slice(0, tokens[end]?.start);
    if (end === tokens.length) throw new UnknownForm();
    const list = spanOf(tokens, inside(tokens, end));
    for (const parameter of isFunction ? listed(text.slice(list.start, list.end)) : [])
      this.#declare(`let ${parameter}`);
    const constant = isFunction ? undefined : / = const (.*);$/s.exec(text)?.[1];
    if (constant === undefined) return [];
    const target = { local: 0, path: [] };
    return [
      { statements: [{ kind: "use", name: "", target, operands: [{ constant }], span: undefined }], successors: [] },
    ];
  }

  #declare(code: string): void {
    const [, local, type] = /^let (?:mut )?_(\d+): (.*)$/s.exec(code) ?? [];
    const [, name, named] = /^debug (\S+) => (?:_(\d+)$)?/.exec(code) ?? [];
    // Rust 1.72 adds the type that the source wrote.
    if (type !== undefined) this.#localTypes[Number(local)] = type.replace(/ as UserTypeProjection .*/s, "");
    else if (name === undefined) throw new UnknownForm();
    else if (named !== undefined) this.#localNames.set(Number(named), name);
  }

  #commented(text: string): Line {
    const [, code, place = ""] = COMMENTED.exec(text) ?? [];
    if (code === undefined) throw new UnknownForm();
    const [, file, ...numbers] = SPAN.exec(place) ?? [];
    const [line = 0, column = 0, endLine = 0, endColumn = 0] = numbers.map(Number);
    const span =
      file === undefined || IN_STANDARD_LIBRARY.test(file) ? undefined : { file, line, column, endLine, endColumn };
    this.span ??= span;
    return { code: withoutPlaces(code), span, constants: [] };
  }

  #block(lines: readonly Line[]): Block {
    const last = lines.at(-1);
    if (!last) throw new UnknownForm();
    const successors = [...(SUCCESSORS.exec(last.code)?.[1] ?? "").matchAll(/\bbb(\d+)/g)].map(([, to]) => Number(to));
    return { statements: lines.map((line) => this.#statement(line, line === last)), successors };
  }

  #statement({ code, span, constants }: Line, isTerminator: boolean): Statement {
    this.line = code;
    const statement: Statement = {
      ...readStatement(isTerminator ? code.replace(SUCCESSORS, "") : code, isTerminator),
      span,
    };
    // Rust 1.72 writes `const _` for a named constant, and has the name in a comment.
    const names = constants.flatMap(({ value }) => {
      const [, name, promoted] =
        /^Unevaluated\((.*?), \[.*\], (?:None|Some\((promoted\[\d+\])\))\)$/s.exec(value) ?? [];
      return name === undefined ? [] : [withoutPlaces(promoted ? `${name}::${promoted}` : name)];
    });
    for (const operand of statement.operands) {
      if (!isPlace(operand) && operand.constant === "_") operand.constant = names.shift() ?? "_";
    }
    if (statement.kind !== "call") return statement;
    const { pointer } = statement;
    const field = pointer?.path.at(-1);
    const signature = pointer
      ? field?.kind === "field"
        ? field.type
        : this.#localTypes[pointer.local]
      : constants[0]?.type;
    // Without the callee's type, a call into C would look like any other.
    if (signature === undefined) throw new UnknownForm();
    return { ...statement, signature };
  }
}
