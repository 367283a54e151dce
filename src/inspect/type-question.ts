// A type as people write it on a command line, turned into one that means the same at some place in the crate.
import type { Declarations, Declared } from "../abi/declared/declarations.js";
import { RabiError, UsageError } from "../base/diagnostic.js";
import type { CrateItems } from "../scan/items.js";
import { nameOf, type Token, tokenize } from "../scan/tokens.js";

export interface TypeQuestion {
  text: string;
  /** The crate's own types that it names. It is asked in the module of the first. */
  named: Declared[];
}

/** People expect to name these types without a path, in addition to those of the prelude. */
const WELL_KNOWN: [RegExp, string][] = [
  [/^(Hash(Map|Set)|BTree(Map|Set)|VecDeque|BinaryHeap|LinkedList)$/, "std::collections"],
  [/^(Arc|Mutex|RwLock|OnceLock)$/, "std::sync"],
  [/^Rc$/, "std::rc"],
  [/^Cow$/, "std::borrow"],
  [/^(CString|OsString|OsStr)$/, "std::ffi"],
  [/^(Path|PathBuf)$/, "std::path"],
  [/^(CStr|c_(void|float|double|schar|u?(char|short|int|long|longlong)))$/, "core::ffi"],
  [/^(Ref|Unsafe|Once)?Cell$/, "core::cell"],
  [/^Atomic(Bool|Ptr|[IU](\d+|size))$/, "core::sync::atomic"],
  [/^NonZero([IU](\d+|size))?$/, "core::num"],
  [/^NonNull$/, "core::ptr"],
  [/^(MaybeUninit|ManuallyDrop)$/, "core::mem"],
  [/^PhantomData$/, "core::marker"],
  [/^Pin$/, "core::pin"],
  [/^Duration$/, "core::time"],
];

const PARTNERS: Record<string, string> = { "(": ")", "[": "]", "{": "}" };

export function typeTokens(written: string): Token[] {
  const tokens = tokenize(written);
  const opening = tokens.filter(({ kind }) => kind === "open");
  const count = (text: string): number => tokens.filter((token) => token.text === text).length;
  const isBalanced =
    opening.every(({ text, last }) => tokens[last]?.text === PARTNERS[text]) &&
    opening.length === tokens.filter(({ kind }) => kind === "close").length &&
    (count("<") === count(">") || count(";") + count("{") > 0) &&
    tokens.every(({ kind, text }) => kind !== "string" || /.["#]$/s.test(text));
  if (tokens.length > 0 && isBalanced) return tokens;
  throw new UsageError(`\`${written}\` is not a type`, {
    hint: "write it as in Rust, in quotes: `rabi layout 'Option<&Node>'`",
  });
}

export function typeQuestion(
  tokens: readonly Token[],
  crate: string,
  declarations: Declarations,
  items: CrateItems,
): TypeQuestion {
  const own = [...declarations.types, ...declarations.aliases].filter(({ nested }) => !nested);
  const named: Declared[] = [];
  const words: string[] = [];
  for (let index = 0; index < tokens.length; index++) {
    const start = index;
    while (tokens[index]?.kind === "word" && tokens[index + 1]?.text === "::" && tokens[index + 2]?.kind === "word")
      index += 2;
    const part = tokens.slice(start, index + 1);
    const path = part.filter(({ kind }) => kind === "word").map(nameOf);
    const isWhole = path.length > 0 && tokens[start - 1]?.text !== "::";
    const found = isWhole ? ownType(path, crate, own, items) : undefined;
    const text = part.map((token) => token.text).join("");
    const home = WELL_KNOWN.find(([names]) => names.test(text))?.[1];
    if (found) named.push(found);
    if (found) words.push(["crate", ...[...found.module, found.name].map((name) => `r#${name}`)].join("::"));
    else if (isWhole && path.length > 1 && path[0] === crate) words.push(text.replace(/^[^:]+/, "crate"));
    else if (isWhole && isImported(items, path[0], [])) words.push(`crate::${text}`);
    else words.push(isWhole && home ? `::${home}::${text}` : text);
    if (tokens[index + 1]?.start !== tokens[index]?.end) words.push(" ");
  }
  return { text: words.join("").trim(), named };
}

function isImported({ imports }: CrateItems, name: string | undefined, module: readonly string[]): boolean {
  return imports.some((one) => one.name === name && one.module.join() === module.join());
}

function ownType(
  path: readonly string[],
  crate: string,
  own: readonly Declared[],
  items: CrateItems,
): Declared | undefined {
  const pathOf = ({ module, name }: Declared): string => [crate, ...module, name].join("::");
  const isRooted = path.length > 1 && (path[0] === "crate" || path[0] === crate);
  const rest = path.slice(Number(isRooted)).join("::");
  const exact = own.find((one) => pathOf(one) === `${crate}::${rest}`);
  const [only, ...others] = own.filter((one) => pathOf(one).endsWith(`::${rest}`));
  if (exact || isRooted) return exact;
  if (isImported(items, path[0], [])) {
    const imported = items.imports.find((one) => one.name === path[0] && one.module.length === 0)?.path ?? [];
    const full = [...imported.filter((name) => name !== "crate" && name !== "self"), ...path.slice(1)].join("::");
    return own.find((one) => pathOf(one) === `${crate}::${full}`);
  }
  if (!only || others.length === 0) return only;
  throw new RabiError(`\`${rest}\` could mean ${others.length + 1} types`, {
    notes: [only, ...others].map(pathOf),
    hint: "give one of these names",
  });
}
