// Finds the type alias behind differences. Debug information has no aliases, so only the crate's text shows them.
import { addTo } from "../../base/collections.js";
import { parse, walk } from "../../scan/syntax.js";
import type { Difference, Step } from "../compare/difference.js";
import { essence, isScalar, plainName } from "../compare/shapes.js";
import { pathOf, type Type } from "../types.js";
import { readDeclarations } from "./declarations.js";
import { UNWRITTEN, type Written, writtenSignature, writtenType } from "./written-type.js";

/** How a crate spells the types at its boundary. Plain data. */
export interface Spellings {
  aliases: Alias[];
  /** By where the name starts in the expanded text. */
  declarations: [number, Written][];
  /** By the path below the crate, with the fields by name. */
  structs: [string, [string, Written][]][];
}

export interface Alias {
  name: string;
  module: string[];
  written: Written;
}

export function spellingsIn(expanded: string): Spellings {
  const { aliases, types } = readDeclarations(expanded);
  const { tokens, items } = parse(expanded);
  const declarations: Spellings["declarations"] = [];
  walk(items, ({ kind, nameIndex, to }, { parent }) => {
    if (parent?.kind !== "extern-block") return;
    const written =
      kind === "fn"
        ? writtenSignature(tokens, { from: nameIndex, to: to - 1 })
        : writtenType(tokens, { from: nameIndex + 2, to: to - 1 });
    declarations.push([tokens[nameIndex]?.start ?? -1, written]);
  });
  return {
    aliases: aliases.map(({ name, module, written }) => ({ name, module, written })),
    declarations,
    structs: types.map(({ name, module, members }) => [
      [...module, name].join("::"),
      members.map((member) => [member.name, member.written]),
    ]),
  };
}

/** A declaration that was compared. */
export interface Compared {
  nameStart: number;
  module: readonly string[];
  /** The other side's type. */
  defined: Type;
  differences: readonly Difference[];
}

export interface Blame {
  alias: Alias;
  wanted: Type;
}

/** An alias on the way to a difference, and the declaration, struct or alias that names it. */
interface Link extends Blame {
  user: unknown;
}

/**
 * An alias may be right, and only misused. It is at fault where it differs from the C typedef of its name, or in most of
 * the several places that name it.
 */
export function aliasesAtFault(spellings: Spellings, compared: readonly Compared[]): Map<Difference, Blame> {
  const reader = new AliasReader(spellings);
  const chains = compared.flatMap((one) =>
    one.differences.map((difference) => [difference, reader.chainTo(one, difference.path)] as const),
  );
  const wrongUsers = new Map<Alias, unknown[]>();
  for (const [, chain] of chains) for (const { alias, user } of chain) addTo(wrongUsers, alias, user);
  const users = reader.countUsers(compared);
  const isAtFault = ({ alias, wanted }: Link): boolean => {
    // C names the function or the struct, and an alias of that name may well stand for the pointer to it.
    if (!isScalar(essence(wanted)) && essence(wanted).kind !== "array") return false;
    const wrong = new Set(wrongUsers.get(alias)).size;
    return hasName(wanted, alias.name) || (wrong > 1 && 2 * wrong > (users.get(alias.name) ?? 0));
  };
  return new Map(
    chains.flatMap(([difference, chain]) => {
      const link = chain.findLast(isAtFault);
      return link ? [[difference, link]] : [];
    }),
  );
}

function hasName(type: Type, name: string): boolean {
  const plain = (word: string): string => plainName(word.replace(/_t$/, ""));
  return type.kind === "alias" && (plain(type.name) === plain(name) || hasName(type.target, name));
}

class AliasReader {
  readonly #aliases = new Map<string, Alias[]>();
  readonly #declarations: Map<number, Written>;
  readonly #structs: Map<string, Map<string, Written>>;

  constructor({ aliases, declarations, structs }: Spellings) {
    for (const alias of aliases) addTo(this.#aliases, alias.name, alias);
    this.#declarations = new Map(declarations);
    this.#structs = new Map(structs.map(([path, fields]) => [path, new Map(fields)]));
  }

  /** Gives the aliases on the path after its last field, the outermost first. */
  chainTo({ nameStart, module, defined }: Compared, path: readonly Step[]): Link[] {
    let chain: Link[] = [];
    let [written, wanted] = [this.#declarations.get(nameStart) ?? UNWRITTEN, defined];
    let user: unknown = written;
    const unfold = (): void => {
      for (let alias = this.#named(written, module); alias; alias = this.#named(written, alias.module)) {
        if (chain.some((link) => link.alias === alias)) return;
        chain.push({ alias, wanted, user });
        [written, user] = [alias.written, alias];
      }
    };
    for (const step of path) {
      unfold();
      if (step.kind === "field") {
        const [own, other] = step.members;
        if (!own || !other) return [];
        const fields = this.#structs.get(pathOf(own.owner).slice(1).join("::"));
        [chain, written, wanted] = [[], fields?.get(own.field.name) ?? UNWRITTEN, other.field.type];
        user = written;
      } else [written, wanted] = [writtenAfter(written, step), typeAfter(wanted, step)];
    }
    unfold();
    return chain;
  }

  /** Counts, for each name, the declarations, fields and aliases that have it. */
  countUsers(compared: readonly Compared[]): Map<string, number> {
    const all = [
      ...compared.flatMap(({ nameStart }) => this.#declarations.get(nameStart) ?? []),
      ...[...this.#structs.values()].flatMap((fields) => [...fields.values()]),
      ...[...this.#aliases.values()].flat().map(({ written }) => written),
    ];
    const counts = new Map<string, number>();
    for (const written of all)
      for (const name of new Set(namesIn(written))) counts.set(name, (counts.get(name) ?? 0) + 1);
    return counts;
  }

  #named(written: Written, module: readonly string[]): Alias | undefined {
    const all = (written.kind === "name" && this.#aliases.get(written.name)) || [];
    return all.length === 1 ? all[0] : all.find((alias) => alias.module.join() === module.join());
  }
}

function writtenAfter(written: Written, step: Step): Written {
  if (written.kind === "pointer" || written.kind === "array") return written.inner;
  if (written.kind !== "function") return UNWRITTEN;
  if (step.kind === "parameter") return written.parameters[step.index]?.type ?? UNWRITTEN;
  return step.kind === "result" ? written.result : written;
}

function typeAfter(type: Type, step: Step): Type {
  if ("types" in step) return step.types[1];
  const bare = essence(type);
  return bare.kind === "pointer" ? bare.target : bare.kind === "array" ? bare.element : type;
}

function namesIn(written: Written): string[] {
  if (written.kind === "name") return [written.name];
  if (written.kind === "function")
    return [...written.parameters.map(({ type }) => type), written.result].flatMap(namesIn);
  return written.kind === "other" ? [] : namesIn(written.inner);
}
