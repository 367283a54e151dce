import { unique } from "../base/collections.js";

/** Gives `app::Point::fmt` for `<app::Point<T> as core::fmt::Debug>::fmt::<W>`. */
export function plainName(name: string): string {
  const { self, rest } = qualifiedSelf(name.replaceAll("->", ""));
  return withoutArguments(self.replace(/^(&(mut )?|\*(const|mut) |dyn )+/, "") + rest).replaceAll("r#", "");
}

/** The name that all instances of a generic function share. It keeps the trait, which tells two `fmt`s apart. */
export function familyName(name: string): string {
  const { self, trait, rest } = qualifiedSelf(name.replaceAll("->", ""));
  return trait ? `<${withoutArguments(self)} as ${trait}>${withoutArguments(rest)}` : withoutArguments(self + rest);
}

/**
 * Gives the functions that `query` means, with the instances of each in one group. The query is a whole name or the end
 * of one, and any path in it may be cut down to its last segments.
 */
export function namesMatching(query: string, names: readonly string[], isOwn: (name: string) => boolean): string[][] {
  if (names.includes(query) && !names.some((name) => name !== query && plainName(name) === query)) return [[query]];
  const short = (name: string): string => name.replace(/[\p{XID_Continue}#]+::(?=[^<]*[> ,])/gu, "");
  const wanted = query.replace(/^(crate)?::/, "").replaceAll("r#", "");
  const tests = [
    (name: string): boolean => familyName(name) === query || plainName(name) === query,
    (name: string): boolean => query.startsWith("crate::") && plainName(name).replace(/^[^:]*::/, "") === wanted,
    (name: string): boolean => `::${plainName(name)}`.endsWith(`::${wanted}`),
    (name: string): boolean => [name, familyName(name)].some((form) => short(form) === short(query)),
  ];
  const found = tests.map((test) => names.filter(test)).find((matches) => matches.length > 0) ?? [];
  const chosen = found.some(isOwn) ? found.filter(isOwn) : found;
  return unique(chosen.map(familyName)).map((family) => chosen.filter((name) => familyName(name) === family));
}

function qualifiedSelf(name: string): { self: string; trait?: string; rest: string } {
  if (!name.startsWith("<")) return { self: "", rest: name };
  let depth = 0;
  let as: number | undefined;
  for (const { 0: mark, index } of name.matchAll(/[<>]| as /g)) {
    if (mark === " as ") as ??= depth === 1 ? index : undefined;
    else depth += mark === "<" ? 1 : -1;
    if (depth > 0) continue;
    const trait = as === undefined ? undefined : name.slice(as + " as ".length, index);
    return { self: name.slice(1, as ?? index), trait, rest: name.slice(index + 1) };
  }
  return { self: "", rest: name };
}

function withoutArguments(name: string): string {
  const shorter = name.replace(/(::)?<[^<>]*>/g, "");
  return shorter === name ? name : withoutArguments(shorter);
}
