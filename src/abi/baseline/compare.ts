// What a program that was built against the old interface would meet in the new one. Names of types and fields leave
// no trace in a binary, so a new name alone breaks nothing.
import { counted, throughFirstList } from "../../base/text.js";
import type { LibraryInterface, StoredField, StoredType } from "./format.js";
import { areNamesakes, isLibcsFile, isRespelling, isTagged, TypeNames } from "./type-names.js";

export interface AbiChange {
  library: string;
  /** `unchecked`: it had a known type, and now has none to compare. */
  kind: "added" | "removed" | "changed" | "unchecked";
  /** Whether programs that were built against the baseline can go wrong. */
  breaking: boolean;
  /** Those that it reaches; none where it is about the whole library. */
  symbols: string[];
  message: string;
}

type Finding = Pick<AbiChange, "kind" | "breaking" | "message">;
/** A type's key before, and after. */
type Match = readonly [string, string];

interface Outcome {
  findings: Finding[];
  /** The types that are left to compare. */
  matches: Match[];
}

const NO_PARAMETERS = "fn()";

const broken = (message: string): Finding => ({ kind: "changed", breaking: true, message });
const removed = (message: string): Finding => ({ kind: "removed", breaking: true, message });
const harmless = (kind: Finding["kind"], message: string): Finding => ({ kind, breaking: false, message });

/**
 * `asDefined` is the new library once more, with the types that its definitions have. A baseline has those too for the
 * symbols that it does not call `declared`, and a symbol whose definition is as it was has not changed.
 */
export function compareInterfaces(
  library: string,
  before: LibraryInterface,
  after: LibraryInterface,
  asDefined?: LibraryInterface,
): AbiChange[] {
  const declared = new Set(before.declared);
  const fromHeader = new Comparison(before, after, { enumsMayGo: true });
  const fromDefinition = new Comparison(before, after, {
    enumsMayGo: true,
    structsMayClose: true,
    listsMayLack: asDefined && hasOldStyleDefinitions(after, asDefined),
  });
  const definitions = asDefined && new Comparison(before, asDefined, {});
  const typeFindings = (symbol: string): Finding[] => {
    if (declared.has(symbol)) return fromHeader.symbol(symbol);
    const findings = fromDefinition.symbol(symbol);
    if (findings.length === 0 || !definitions?.isAlike(symbol)) return findings;
    const others = definitions.symbol(symbol);
    // Where the header's signature is not even like the recorded one, that one was written in Rust.
    return !fromDefinition.isAlike(symbol) || isMilder(others, findings) ? others : findings;
  };

  const changes = new Map<string, AbiChange>();
  const note = (symbol: string, finding: Finding): void => {
    const change = changes.get(finding.message) ?? { library, ...finding, symbols: [] };
    if (change.symbols.at(-1) !== symbol) change.symbols.push(symbol);
    changes.set(finding.message, change);
  };
  const [old, current] = [new Set(Object.keys(before.symbols)), new Set(Object.keys(after.symbols))];
  const [oldVersions, versions] = [
    new Map(Object.entries(before.versions ?? {})),
    new Map(Object.entries(after.versions ?? {})),
  ];
  // Under GNU's linkers each version is also a symbol, which earlier releases have recorded.
  const versionNames = new Set([...versions.values()].flat().map(versionName));
  for (const symbol of old) {
    if (!current.has(symbol)) {
      if (!versionNames.has(symbol)) note(symbol, removed(`\`${symbol}\` is no longer exported`));
      continue;
    }
    const [was, is] = [oldVersions.get(symbol) ?? [], versions.get(symbol) ?? []];
    // Old programs go on using the version that they were linked with, whatever type the new default has.
    const isSuperseded = was.some((version) => version.startsWith("@@") && is.includes(version.slice(1)));
    const findings = [
      ...(before.versions ? versionChanges(symbol, was, is) : []),
      ...(isSuperseded ? [] : typeFindings(symbol)),
    ];
    for (const finding of findings) note(symbol, finding);
  }
  for (const symbol of current) if (!old.has(symbol)) note(symbol, harmless("added", `\`${symbol}\` is new`));
  return [...changes.values()];
}

/** Whether a function has parameters in the header, and none that could be read in its definition. */
function hasOldStyleDefinitions(seen: LibraryInterface, asDefined: LibraryInterface): boolean {
  return Object.entries(asDefined.symbols).some(
    ([symbol, type]) => type.startsWith(NO_PARAMETERS) && /^fn\([^)]/.test(seen.symbols[symbol] ?? ""),
  );
}

function isMilder(some: readonly Finding[], others: readonly Finding[]): boolean {
  const breaks = (findings: readonly Finding[]): number => findings.filter(({ breaking }) => breaking).length;
  return (breaks(some) - breaks(others) || some.length - others.length) < 0;
}

function versionName(version: string): string {
  return version.replace(/^@+/, "");
}

function versionChanges(symbol: string, before: readonly string[], after: readonly string[]): Finding[] {
  const lacking = (some: readonly string[], others: readonly string[]): string[] =>
    some.map(versionName).filter((name) => !others.map(versionName).includes(name));
  return [
    ...lacking(before, after).map((name) => removed(`\`${symbol}\` no longer has the version \`${name}\``)),
    ...lacking(after, before).map((name) => harmless("added", `\`${symbol}\` has the new version \`${name}\``)),
  ];
}

/** What passes as the same interface, since a port from C to Rust brings it about. */
interface Tolerance {
  /** An integer may take the place of an enum of its size, as bindgen writes one. */
  enumsMayGo?: boolean;
  /** A C struct may become opaque: the baseline has it from a source, which saw more than any caller. */
  structsMayClose?: boolean;
  /** An empty list of parameters says nothing, since that is how an old-style definition is recorded. */
  listsMayLack?: boolean | undefined;
}

class Comparison {
  readonly #symbols: readonly [LibraryInterface["symbols"], LibraryInterface["symbols"]];
  readonly #before: TypeNames;
  readonly #after: TypeNames;
  readonly #tolerance: Tolerance;
  readonly #outcomes = new Map<string, Outcome>();

  constructor(before: LibraryInterface, after: LibraryInterface, tolerance: Tolerance) {
    this.#symbols = [before.symbols, after.symbols];
    this.#before = new TypeNames(before.types);
    this.#after = new TypeNames(after.types);
    this.#tolerance = tolerance;
  }

  symbol(symbol: string): Finding[] {
    const [old = "unknown", now = "unknown"] = this.#symbols.map((symbols) => symbols[symbol]);
    if (old === "unknown") return [];
    if (now === "unknown")
      return [harmless("unchecked", `\`${symbol}\` is still exported, but its type is no longer known`)];
    const lacksList = this.#tolerance.listsMayLack && old.startsWith(NO_PARAMETERS) && now.startsWith("fn(");
    const matches = this.#align(old, lacksList ? NO_PARAMETERS + now.slice(throughFirstList(now)?.length) : now);
    if (!matches) return [broken(`\`${symbol}\` ${this.#wasAndIs(old, now)}`)];
    const reached = new Map(matches.map((match) => [match.join(), match]));
    const findings = new Map<string, Finding>();
    for (const [key, match] of reached) {
      const outcome = this.#outcomes.get(key) ?? this.#types(match);
      this.#outcomes.set(key, outcome);
      for (const finding of outcome.findings) findings.set(finding.message, finding);
      for (const next of outcome.matches) reached.set(next.join(), next);
    }
    return [...findings.values()];
  }

  /** Whether the symbol's two types differ at most in the named types that they reach. */
  isAlike(symbol: string): boolean {
    const [old = "", now = ""] = this.#symbols.map((symbols) => symbols[symbol]);
    return this.#align(old, now) !== undefined;
  }

  #wasAndIs(old: string, now: string): string {
    return `was \`${this.#before.shown(old)}\`, and is \`${this.#after.shown(now)}\``;
  }

  /** Gives the named types that stand at the same places, or undefined if anything else differs. */
  #align(old: string, now: string): Match[] | undefined {
    const [first = [], second = []] = [old, now].map((text) => text.match(/"[^"]*"|\w+|\S/g) ?? []);
    if (first.length !== second.length) return undefined;
    const matches: Match[] = [];
    for (const [at, word] of first.entries()) {
      const other = second[at] ?? "";
      const type = this.#before.get(word);
      const isPlainEnum = type?.kind === "enum" && !type.fields?.length && integerBits(other) === 8 * (type.size ?? 0);
      if (type && (this.#after.get(other) || (isPlainEnum && this.#tolerance.enumsMayGo))) matches.push([word, other]);
      else if (word !== other && !areChars(word, other)) return undefined;
    }
    return matches;
  }

  #types([oldKey, key]: Match): Outcome {
    const [old, now] = [this.#before.get(oldKey) as StoredType, this.#after.get(key)];
    const [oldName, name] = [this.#before.shown(oldKey), this.#after.shown(key)];
    const outcome: Outcome = { findings: [], matches: [] };
    const only = (finding: Finding): Outcome => ({ findings: [finding], matches: [] });
    if (!now) return only(harmless("unchecked", `\`${oldName}\` is now \`${name}\`, so its values are not compared`));
    if (isLibcsFile(oldName) && isLibcsFile(name)) return outcome;
    const isRenamed = !areNamesakes(oldName, name);
    if (old.kind === "opaque" || (now.kind === "opaque" && this.#tolerance.structsMayClose && isTagged(name))) {
      // Nothing else tells one handle from another.
      const isAnother = isRenamed && this.#after.get(oldName) && this.#before.get(name);
      if (isAnother) return only(broken(`\`${name}\` stands where \`${oldName}\` stood`));
      return now.kind === "opaque" ? outcome : only(harmless("added", `\`${name}\` is no longer opaque`));
    }
    if (old.kind !== now.kind) return only(broken(`\`${name}\` was ${KINDS[old.kind]}, and is ${KINDS[now.kind]}`));
    if (isRenamed) outcome.findings.push(harmless("changed", `\`${name}\` stands where \`${oldName}\` stood`));
    if (old.size !== now.size) {
      outcome.findings.push(broken(`\`${name}\` had ${counted(old.size ?? 0, "byte")}, and has ${now.size}`));
    }
    if (old.align && now.align && old.align !== now.align) {
      outcome.findings.push(broken(`\`${name}\` was aligned to ${counted(old.align, "byte")}, and is to ${now.align}`));
    }
    outcome.findings.push(...valueChanges(name, old.values ?? {}, now.values ?? {}));
    this.#fields(name, old, now, outcome);
    return outcome;
  }

  #fields(
    owner: string,
    old: StoredType,
    { fields = [], values = {} }: StoredType,
    { findings, matches }: Outcome,
  ): void {
    const placeOf = ({ offset, bits, type }: StoredField): string =>
      // clang describes a bit-field that is as wide as its type as a plain field, and gcc does not.
      `offset ${offset}${bits && (bits[0] > 0 || bits[1] !== integerBits(type)) ? ` (bit ${bits[0]}, ${bits[1]} wide)` : ""}`;
    const variantOf = ({ name }: StoredField): string => name.slice(0, Math.max(0, name.indexOf(".")));
    const [oldValues, newValues] = [new Map(Object.entries(old.values ?? {})), new Map(Object.entries(values))];
    const left = new Set(fields);
    const take = (test: (field: StoredField) => boolean): StoredField | undefined => {
      const found = [...left].find(test);
      if (found) left.delete(found);
      return found;
    };
    const namesakes = (old.fields ?? []).map(
      (field) =>
        [field, take(({ name }) => name === field.name) ?? take(({ name }) => isRespelling(name, field.name))] as const,
    );
    for (const [field, namesake] of namesakes) {
      const isSameVariant = (other: StoredField): boolean =>
        oldValues.get(variantOf(field)) === newValues.get(variantOf(other));
      const now = namesake ?? take((other) => placeOf(other) === placeOf(field) && isSameVariant(other));
      const subject = `\`${owner}.${field.name}\``;
      if (!now) {
        findings.push(removed(`${subject} is gone`));
        continue;
      }
      const inner = this.#align(field.type, now.type);
      matches.push(...(inner ?? []));
      if (!namesake) findings.push(harmless("changed", `${subject} is now named \`${now.name}\``));
      if (!inner) findings.push(broken(`${subject} ${this.#wasAndIs(field.type, now.type)}`));
      if (placeOf(field) !== placeOf(now))
        findings.push(broken(`${subject} moved from ${placeOf(field)} to ${placeOf(now)}`));
    }
    for (const field of left) {
      // Even in what was padding, old callers leave a new field unset. A new member can change how a union is passed.
      const isOfNewVariant =
        old.kind === "enum" && ![...oldValues.values()].includes(newValues.get(variantOf(field)) ?? "");
      if (!isOfNewVariant)
        findings.push({ kind: "added", breaking: true, message: `\`${owner}.${field.name}\` is new` });
    }
  }
}

function integerBits(type: string): number | undefined {
  return /^[iu]\d+$/.test(type) ? Number(type.slice(1)) : undefined;
}

/** Rust's `c_char` is only another name for `i8` or `u8`. */
function areChars(...types: Match): boolean {
  return types.includes("char") && types.some((type) => integerBits(type) === 8);
}

const KINDS = { struct: "a struct", union: "a union", enum: "an enum", opaque: "opaque" };

function valueChanges(owner: string, before: Record<string, string>, after: Record<string, string>): Finding[] {
  const [old, left] = [new Map(Object.entries(before)), new Map(Object.entries(after))];
  const findings = [...old].flatMap(([name, value]): Finding[] => {
    const subject = `\`${owner}::${name}\``;
    const [newName, now] = left.has(name)
      ? [name, left.get(name)]
      : ([...left].find(([other, its]) => its === value && !old.has(other)) ?? []);
    if (newName === undefined) return [removed(`${subject} is gone`)];
    left.delete(newName);
    if (newName !== name) return [harmless("changed", `${subject} is now named \`${newName}\``)];
    return now === value ? [] : [broken(`${subject} was ${value}, and is ${now}`)];
  });
  return [...findings, ...[...left.keys()].map((name) => harmless("added", `\`${owner}::${name}\` is new`))];
}
