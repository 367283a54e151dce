import { identifierOf } from "../declared/type-facts.js";

const KEYWORDS = `alignas alignof and and_eq asm auto bitand bitor bool break case catch char char8_t char16_t char32_t class
  co_await co_return co_yield compl concept const const_cast consteval constexpr constinit continue decltype default delete do
  double dynamic_cast else enum explicit export extern false float for friend goto if inline int long mutable namespace new
  noexcept not not_eq nullptr operator or or_eq private protected public register reinterpret_cast requires restrict return
  short signed sizeof static static_assert static_cast struct switch template this thread_local throw true try typedef typeid
  typename typeof typeof_unqual union unsigned using virtual void volatile wchar_t while xor xor_eq`;
/** Macros and types of the compilers, and of headers that nearly every program includes. */
const PREDEFINED = `linux unix i386 errno stdin stdout stderr complex std NULL EOF BUFSIZ FILE offsetof size_t ssize_t ptrdiff_t
  max_align_t nullptr_t off_t time_t pid_t mode_t`;
const WORDS = new Set(`${KEYWORDS} ${PREDEFINED}`.split(/\s+/));
const STDINT =
  /^(u?int(_fast|_least)?(\d+|ptr|max)_t|(U?INT(_FAST|_LEAST)?(\d*|PTR|MAX)|SIZE|PTRDIFF|WCHAR|WINT)_(MIN|MAX|C|WIDTH))$/;

export function isReserved(name: string): boolean {
  return WORDS.has(name) || STDINT.test(name);
}

/** The names of one scope of C. One that is not free gets an underscore. */
export class Namespace {
  readonly #taken = new Set<string>();
  readonly #outer: Namespace | undefined;

  constructor(outer?: Namespace) {
    this.#outer = outer;
  }

  claim(wanted: string): string {
    let name = identifierOf(wanted);
    while (isReserved(name) || this.#has(name)) name += "_";
    this.#taken.add(name);
    return name;
  }

  /** Namesakes all go by their paths, so that none of them is taken for another. */
  claimAll<Item extends { name: string; path: string }>(items: readonly Item[]): Map<Item, string> {
    const counts = new Map<string, number>();
    for (const { name } of items) counts.set(name, (counts.get(name) ?? 0) + 1);
    return new Map(items.map((item) => [item, this.claim(counts.get(item.name) === 1 ? item.name : item.path)]));
  }

  #has(name: string): boolean {
    return this.#taken.has(name) || (this.#outer ? this.#outer.#has(name) : false);
  }
}
