// The declarations and definitions of a `.ll` file. Its types are already the machine's.

import type { FileView } from "../base/files/file-view.js";
import { lineFinder } from "../base/lines.js";
import { throughFirstList } from "../base/text.js";
import { after, inside, type Range, splitAtCommas, type Token, tokenize } from "../scan/tokens.js";
import { unquote } from "./debug/llvm-metadata.js";
import { positionIn } from "./places.js";
import type { Entry, Source } from "./source.js";
import { type Type, unknownType, VOID } from "./types.js";

interface LlvmEntry extends Entry {
  line: number;
  type: Type;
}

const NAME = String.raw`@("[^"]*"|[-\w$.]+)`;
const FUNCTION = new RegExp(String.raw`^[ \t]*(declare|define)\b([^@]*)${NAME}\s*(?=\()`, "gm");
const VARIABLE = new RegExp(String.raw`^[ \t]*${NAME}\s*=([\w\s()]*?)\b(?:global|constant)\b(.*)`, "gm");
const FLOAT_SIZES: Record<string, number> = { half: 2, float: 4, double: 8 };
const CONVENTIONS: Record<string, string> = {
  ccc: "C",
  x86_stdcallcc: "stdcall",
  x86_fastcallcc: "fastcall",
  x86_thiscallcc: "thiscall",
  x86_64_sysvcc: "sysv64",
  win64cc: "win64",
  arm_aapcscc: "aapcs",
  arm_aapcs_vfpcc: "C",
};
const LONGEST_SIGNATURE = 20_000;

export function llvmSource(files: FileView, file: string, name: string, pointerSize: number): Source<LlvmEntry> {
  const written = files.text(file);
  const text = written.replace(/"[^"]*"|;.*/g, (found) => (found.startsWith(";") ? "" : found));
  const placeOf = lineFinder(text);
  const entries: LlvmEntry[] = [];
  const add = (at: number, spelled: string, linkage: string, defines: boolean, type: () => Type): void => {
    const symbol = spelled.startsWith('"') ? unquote(spelled) : spelled;
    if (symbol.startsWith("llvm.") || /\b(private|internal|available_externally)\b/.test(linkage)) return;
    const role = !defines ? "declaration" : /\b(weak|linkonce|common)/.test(linkage) ? "weak-definition" : "definition";
    entries.push({ symbol, role, line: placeOf(at).line, type: type() });
  };
  for (const { 0: head, 1: keyword, 2: before = "", 3: spelled = "", index } of text.matchAll(FUNCTION)) {
    const rest = text.slice(index + head.length, index + head.length + LONGEST_SIGNATURE);
    add(index, spelled, before, keyword === "define", () =>
      functionType(before, throughFirstList(rest)?.slice(1, -1) ?? "", pointerSize),
    );
  }
  for (const { 1: spelled = "", 2: linkage = "", 3: rest = "", index } of text.matchAll(VARIABLE)) {
    const tokens = tokenize(rest);
    add(index, spelled, linkage, !/\bextern/.test(linkage), () => typeIn(tokens, whole(tokens), pointerSize));
  }
  return {
    name,
    entries,
    describe: async (asked) => asked.map(({ type }) => ({ language: "LLVM IR", type, parameterNames: [] })),
    locate: ({ symbol, line }, part) =>
      positionIn(files, { file, line }, symbol, typeof part === "object" ? part.parameter : undefined),
    locateType: () => undefined,
  };
}

function whole(tokens: readonly Token[]): Range {
  return { from: 0, to: tokens.length };
}

function functionType(before: string, list: string, pointerSize: number): Type {
  if (/\b(sret|byval|inalloca|byref)\b/.test(list)) return unknownType("LLVM IR passes an aggregate by value here");
  const [head, tokens] = [tokenize(before), tokenize(list)];
  const parts = splitAtCommas(tokens, whole(tokens));
  const variadic = tokens[parts.at(-1)?.from ?? 0]?.text === "...";
  const convention = /\b\w+cc\b|\bcc ?\d+/.exec(before)?.[0] ?? "ccc";
  const parameters = parts.slice(0, variadic ? -1 : undefined).map((range) => typeIn(tokens, range, pointerSize));
  const result = typeIn(head, whole(head), pointerSize);
  const name = `${result.name} (${parameters.map((parameter) => parameter.name).join(", ")})`;
  return {
    kind: "function",
    name,
    size: 0,
    parameters,
    result,
    variadic,
    convention: CONVENTIONS[convention] ?? convention,
  };
}

/** Gives the first type in the range, after any attributes. */
function typeIn(tokens: readonly Token[], range: Range, pointerSize: number): Type {
  const text = (index: number): string => (index < range.to ? (tokens[index]?.text ?? "") : "");
  let start = range.from;
  while (start < range.to && !/^(void|ptr|i\d+|half|bfloat|float|double|\w*fp\d+|[%<[{])$/.test(text(start)))
    start = after(tokens, start);
  const word = text(start);
  let end = after(tokens, start);
  if (word === "%")
    for (end++; tokens[end] && tokens[end]?.start === tokens[end - 1]?.end && /^[\w.$-]/.test(text(end)); ) end++;
  if (word === "<") while (end < range.to && text(end - 1) !== ">") end = after(tokens, end);
  while (text(end) === "(" || text(end) === "addrspace") end = after(tokens, end);

  // A typed pointer says nothing that holds: code casts it freely.
  if (word === "ptr" || text(end) === "*") {
    return {
      kind: "pointer",
      name: word === "ptr" ? word : `${word === "%" ? "%..." : word}*`,
      size: pointerSize,
      target: VOID,
      constant: false,
    };
  }
  if (word === "void") return VOID;
  if (/^i\d+$/.test(word))
    return { kind: "integer", name: word, size: Math.ceil(Number(word.slice(1)) / 8), signed: undefined };
  if (Object.hasOwn(FLOAT_SIZES, word)) return { kind: "float", name: word, size: FLOAT_SIZES[word] as number };
  if (word === "[") {
    const count = Number(text(start + 1));
    const element = typeIn(tokens, { ...inside(tokens, start), from: start + 3 }, pointerSize);
    if (element.kind === "unknown") return element;
    return { kind: "array", name: `[${count} x ${element.name}]`, size: count * element.size, element, count };
  }
  return unknownType("the structs and vectors of LLVM IR are not compared");
}
