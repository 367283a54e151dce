// What a program that was built against the old interface would meet in the new one. Names of types and fields leave
// no trace in a binary, so a new name alone breaks nothing.
import { counted } from "../../base/text.js";
import type { LibraryInterface, StoredField, StoredType } from "./format.js";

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

const broken = (message: string): Finding => ({ kind: "changed", breaking: true, message });
const harmless = (kind: Finding["kind"], message: string): Finding => ({ kind, breaking: false, message });

export function compareInterfaces(library: string, before: LibraryInterface, after: LibraryInterface): AbiChange[] {
  const comparison = new Comparison(before, after);
  const changes = new Map<string, AbiChange>();
  const note = (symbol: string, finding: Finding): void => {
    const change = changes.get(finding.message) ?? { library, ...finding, symbols: [] };
    if (change.symbols.at(-1) !== symbol) change.symbols.push(symbol);
    changes.set(finding.message, change);
  };
  const [old, current] = [new Map(Object.entries(before.symbols)), new Map(Object.entries(after.symbols))];
  for (const [symbol, type] of old) {
    const now = current.get(symbol);
    if (now === undefined)
      note(symbol, { kind: "removed", breaking: true, message: `\`${symbol}\` is no longer exported` });
    else for (const finding of comparison.symbol(symbol, type, now)) note(symbol, finding);
  }
  for (const symbol of current.keys()) if (!old.has(symbol)) note(symbol, harmless("added", `\`${symbol}\` is new`));
  return [...changes.values()];
}

class Comparison {
  readonly #before: Map<string, StoredType>;
  readonly #after: Map<string, StoredType>;
  readonly #outcomes = new Map<string, Outcome>();

  constructor(before: LibraryInterface, after: LibraryInterface) {
    this.#before = new Map(Object.entries(before.types));
    this.#after = new Map(Object.entries(after.types));
  }

  symbol(symbol: string, old: string, now: string): Finding[] {
    if (old === "unknown") return [];
    if (now === "unknown")
      return [harmless("unchecked", `\`${symbol}\` is still exported, but its type is no longer known`)];
    const matches = this.#align(old, now);
    if (!matches) return [broken(`\`${symbol}\` was \`${old}\`, and is \`${now}\``)];
    const reached = new Map(matches.map((match) => [match.join(), match]));
    const findings: Finding[] = [];
    for (const [key, match] of reached) {
      const outcome = this.#outcomes.get(key) ?? this.#types(match);
      this.#outcomes.set(key, outcome);
      findings.push(...outcome.findings);
      for (const next of outcome.matches) reached.set(next.join(), next);
    }
    return findings;
  }

  /** The named types that stand at the same places, or undefined if anything else differs. */
  #align(old: string, now: string): Match[] | undefined {
    const [first = [], second = []] = [old, now].map((text) => text.match(/"[^"]*"|\w+|\S/g) ?? []);
    if (first.length !== second.length) return undefined;
    const matches: Match[] = [];
    for (const [at, word] of first.entries()) {
      const other = second[at] ?? "";
      if (this.#before.has(word) && this.#after.has(other)) matches.push([word, other]);
      else if (word !== other) return undefined;
    }
    return matches;
  }

  #types([oldName, name]: Match): Outcome {
    const [old, now] = [this.#before.get(oldName), this.#after.get(name)] as [StoredType, StoredType];
    const outcome: Outcome = { findings: [], matches: [] };
    const only = (finding: Finding): Outcome => ({ findings: [finding], matches: [] });
    if (old.kind === "opaque") {
      // Nothing else tells one handle from another.
      const isAnother = oldName !== name && this.#after.has(oldName) && this.#before.has(name);
      if (isAnother) return only(broken(`\`${name}\` stands where \`${oldName}\` stood`));
      return now.kind === "opaque" ? outcome : only(harmless("added", `\`${name}\` is no longer opaque`));
    }
    if (old.kind !== now.kind) return only(broken(`\`${name}\` was ${KINDS[old.kind]}, and is ${KINDS[now.kind]}`));
    if (oldName !== name) outcome.findings.push(harmless("changed", `\`${name}\` stands where \`${oldName}\` stood`));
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
    const placeOf = ({ offset, bits }: StoredField): string =>
      `offset ${offset}${bits ? ` (bit ${bits[0]}, ${bits[1]} wide)` : ""}`;
    const variantOf = ({ name }: StoredField): string => name.slice(0, Math.max(0, name.indexOf(".")));
    const [oldValues, newValues] = [new Map(Object.entries(old.values ?? {})), new Map(Object.entries(values))];
    const left = new Set(fields);
    const take = (test: (field: StoredField) => boolean): StoredField | undefined => {
      const found = [...left].find(test);
      if (found) left.delete(found);
      return found;
    };
    const namesakes = (old.fields ?? []).map((field) => [field, take(({ name }) => name === field.name)] as const);
    for (const [field, namesake] of namesakes) {
      const isSameVariant = (other: StoredField): boolean =>
        oldValues.get(variantOf(field)) === newValues.get(variantOf(other));
      const now = namesake ?? take((other) => placeOf(other) === placeOf(field) && isSameVariant(other));
      const subject = `\`${owner}.${field.name}\``;
      if (!now) {
        findings.push({ kind: "removed", breaking: true, message: `${subject} is gone` });
        continue;
      }
      const inner = this.#align(field.type, now.type);
      matches.push(...(inner ?? []));
      if (!namesake) findings.push(harmless("changed", `${subject} is now named \`${now.name}\``));
      if (!inner) findings.push(broken(`${subject} was \`${field.type}\`, and is \`${now.type}\``));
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

const KINDS = { struct: "a struct", union: "a union", enum: "an enum", opaque: "opaque" };

function valueChanges(owner: string, before: Record<string, string>, after: Record<string, string>): Finding[] {
  const [old, left] = [new Map(Object.entries(before)), new Map(Object.entries(after))];
  const findings = [...old].flatMap(([name, value]): Finding[] => {
    const subject = `\`${owner}::${name}\``;
    const [newName, now] = left.has(name)
      ? [name, left.get(name)]
      : ([...left].find(([other, its]) => its === value && !old.has(other)) ?? []);
    if (newName === undefined) return [{ kind: "removed", breaking: true, message: `${subject} is gone` }];
    left.delete(newName);
    if (newName !== name) return [harmless("changed", `${subject} is now named \`${newName}\``)];
    return now === value ? [] : [broken(`${subject} was ${value}, and is ${now}`)];
  });
  return [...findings, ...[...left.keys()].map((name) => harmless("added", `\`${owner}::${name}\` is new`))];
}
