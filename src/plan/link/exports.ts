import picomatch from "picomatch";
import { unique } from "../../base/collections.js";
import { RabiError } from "../../base/diagnostic.js";
import { warn } from "../../base/host.js";
import { didYouMean } from "../../base/suggest.js";
import { readArchive } from "../../binary/archive.js";
import { isPlainSymbol, isRustObject } from "../../binary/symbols.js";
import type { Unit } from "../../resolve/unit.js";
import type { Plan } from "../core/plan.js";
import { gather } from "../core/rule.js";
import { bindingsOf } from "../extern-rust/bindings.js";
import { exposedItems } from "../extern-rust/exposed-items.js";
import { isScanned, type Member, rootOf } from "../link-set/members.js";
import { cArchiveOf } from "../native/c.js";
import { prescanOf } from "../source/crate-items.js";

/** Whether a symbol is one that `pattern` names, with `*`, `?` and `[...]` as in a version script. */
export function symbolMatcher(pattern: string): (symbol: string) => boolean {
  const matches = picomatch(pattern, { dot: true, nobrace: true, noextglob: true, nonegate: true });
  return (symbol) => matches(symbol);
}

/** The global symbols that are not Rust's in these archives. */
export function cSymbolsIn({ context }: Plan, archives: readonly string[]): string[] {
  const members = archives
    .filter((file) => /\.(a|rlib|lib)$/.test(file))
    .flatMap((file) => readArchive(context.host.files, file));
  return unique(members.filter((member) => !isRustObject(member)).flatMap((member) => member.symbols));
}

/** A library's whole interface: its unmangled Rust, and of the C in `archives` what `export` names. */
export async function exportsOf(
  plan: Plan,
  members: Member[],
  rust: string[],
  archives: readonly string[],
): Promise<string[]> {
  const exports = await withoutBound(plan, members, rust);
  return unique([...exports, ...(await cExports(plan, rootOf(members), exports, archives))]);
}

/** Of a link's unmangled Rust symbols, those that the user wrote. The others only serve `extern "Rust"` inside it. */
export async function withoutBound(plan: Plan, members: Member[], symbols: string[]): Promise<string[]> {
  const exposed = await gather(members.filter(isScanned), async ({ unit }) => (await exposedItems(plan, unit)).symbols);
  const bound = (await bindingsOf(plan, rootOf(members))).flatMap(({ linkSymbol, item }) => (item ? [linkSymbol] : []));
  return symbols.filter((symbol) => !exposed.includes(symbol) && !bound.includes(symbol));
}

async function cExports(plan: Plan, root: Unit, rust: string[], archives: readonly string[]): Promise<string[]> {
  const patterns = root.settings.export;
  if (patterns.length === 0) {
    // A library in C alone would otherwise offer nothing.
    const own = root.target.root === undefined ? await cArchiveOf(plan, root) : undefined;
    return own ? cSymbolsIn(plan, [own]) : [];
  }
  const symbols = cSymbolsIn(plan, archives).filter(isPlainSymbol);
  return gather(patterns, async ({ value, position }) => {
    const matches = [...symbols, ...rust].filter(symbolMatcher(value));
    if (matches.length > 0) return matches;
    const hint =
      didYouMean(value, symbols) ?? 'a C++ function needs `extern "C"`, and a C function must not be `static`';
    const message = `\`${root.package.name}\` has no symbol to export as \`${value}\``;
    if (/[*?[]/.test(value)) {
      warn(plan.context.host, message, { position, hint });
      return [];
    }
    // `global_asm!` may define it, which no archive shows.
    if ((await prescanOf(plan, root)).hasWord("global_asm")) return [value];
    throw new RabiError(message, { position, hint });
  });
}
