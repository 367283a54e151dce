// A pointer to an opaque type fits any other, so only the rest of the bindings can tell that the wrong one is meant.
import { addTo, unique } from "../../base/collections.js";
import { shortName, type Type } from "../types.js";
import type { Difference, Pair, Step } from "./difference.js";
import { allFields, essence, isOpaque, plainName, quoted, undecorated } from "./shapes.js";

/** A place where Rust and C each point to a type with a name. */
interface Meeting {
  symbol: number;
  path: readonly Step[];
  types: Pair<Type>;
  names: Pair<string>;
}

/**
 * Finds, for each symbol of one crate, the places where Rust has the handle of another C type than C has there, although
 * the right one has a Rust type of its own. Each pair has Rust's type first.
 */
export function wrongHandles(symbols: readonly { name: string; types: Pair<Type> }[]): Difference[][] {
  const meetings = meetingsIn(symbols.map(({ types }) => types));
  const byRustType = new Map<string, Meeting[]>();
  for (const meeting of meetings) addTo(byRustType, meeting.names[0], meeting);
  const homes = new Map([...byRustType].map(([name, own]) => [name, homeAmong(own)]));
  const strays = meetings.filter(({ names }) => (homes.get(names[0])?.names[1] ?? names[1]) !== names[1]);
  const differences = symbols.map((): Difference[] => []);
  for (const { symbol, path, types, names } of strays) {
    const home = homes.get(names[0]) as Meeting;
    const proper = [...homes.values()].find((other) => other?.names[1] === names[1]);
    if (!proper || !types.map(essence).some(isFormless)) continue;
    // Where C has a base class, bindings may name the derived one. Many types then stand for it, or a constructor gives one.
    const isBase =
      unique(strays.filter((other) => other.names[1] === names[1]).map((other) => other.names[0])).length > 2;
    const [own, meant] = [plainName(shortName(types[0])), plainName(shortName(proper.types[0]))];
    const isMade =
      path[0]?.kind === "result" &&
      plainName(symbols[symbol]?.name ?? "").startsWith(own) &&
      !meant.startsWith(own) &&
      !byRustType.get(names[0])?.some((other) => other.symbol === symbol && isArgument(other.path));
    if (isBase || isMade || isDerived(home.types[1], types[1]) || isDerived(types[1], home.types[1])) continue;
    const phrases = [`${quoted(types[0])} (elsewhere \`${home.names[1]}\`)`, `\`${names[1]}\``] as const;
    differences[symbol]?.push({
      code: "handle",
      severity: "warning",
      heuristic: true,
      path,
      verb: "is",
      phrases,
      types,
      instead: proper.types[0],
    });
  }
  return differences;
}

function isArgument(path: readonly Step[]): boolean {
  return path.map(({ kind }) => kind).join() === "parameter,pointee";
}

function isFormless(type: Type): boolean {
  return type.kind === "void" || isOpaque(essence(type));
}

/** The fields of each pair of structs are met once, however many symbols reach them. */
function meetingsIn(symbols: readonly Pair<Type>[]): Meeting[] {
  const meetings: Meeting[] = [];
  const opened = new Set<string>();
  const pending = symbols.map((types, symbol) => ({ symbol, types, path: [] as readonly Step[] }));
  for (const { symbol, types, path } of pending) {
    const go = (inner: Pair<Type>, step: Step): number => pending.push({ symbol, types: inner, path: [...path, step] });
    const [a, b] = [essence(types[0]), essence(types[1])];
    if (a.kind === "pointer" && b.kind === "pointer") go([a.target, b.target], { kind: "pointee" });
    if (a.kind === "function" && b.kind === "function" && a.parameters?.length === b.parameters?.length) {
      for (const [index, own] of (a.parameters ?? []).entries()) {
        const pair = [own, b.parameters?.[index] as Type] as const;
        go(pair, { kind: "parameter", index, types: pair });
      }
      go([a.result, b.result], { kind: "result", types: [a.result, b.result] });
    }
    const name = nameInC(types[1]);
    const isNamed = ("repr" in a || isOpaque(a)) && a.name.includes("::");
    if (isNamed && name && path.at(-1)?.kind === "pointee")
      meetings.push({ symbol, path, types, names: [a.name, name] });
    if (!("fields" in a && "fields" in b) || opened.has(`${a.name} ${b.name}`)) continue;
    opened.add(`${a.name} ${b.name}`);
    for (const field of a.fields) {
      const other = b.fields.find(({ name }) => plainName(name) === plainName(field.name));
      if (other?.offset !== field.offset) continue;
      const members = [
        { owner: a, field },
        { owner: b, field: other },
      ] as const;
      go([field.type, other.type], { kind: "field", members });
    }
  }
  return meetings;
}

/** Gives a struct's name, or the one that `typedef void CURL;` gives. */
function nameInC(type: Type): string | undefined {
  if (type.kind !== "alias") return type.kind === "opaque" || "fields" in type ? type.name : undefined;
  return nameInC(type.target) ?? (essence(type).kind === "void" && !type.name.includes(" ") ? type.name : undefined);
}

/** Gives the C type that a Rust type is made for: the one of its name, or else the one that it stands for most often. */
function homeAmong(meetings: readonly Meeting[]): Meeting | undefined {
  const plain = (name: string): string => plainName(undecorated(name));
  const namesake = meetings.find(({ types, names }) => plain(shortName(types[0])) === plain(names[1]));
  if (namesake) return namesake;
  const byCType = new Map<string, Meeting[]>();
  for (const meeting of meetings) addTo(byCType, meeting.names[1], meeting);
  const [most = [], next = []] = [...byCType.values()].sort((a, b) => b.length - a.length);
  return most.length > next.length ? most[0] : undefined;
}

/** Whether a struct starts with another, and so may be passed for it. */
function isDerived(type: Type, base: Type): boolean {
  const first = allFields(essence(type))[0]?.type;
  return first !== undefined && (essence(first).name === essence(base).name || isDerived(first, base));
}
