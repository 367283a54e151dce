// A crate's constants. Their names and strings come from its expanded text, and their numbers from rustc.

import { shortDigest } from "../../base/digest.js";
import { outline } from "../../scan/item-parts.js";
import type { Item } from "../../scan/items.js";
import { locateInCrate } from "../../scan/locate.js";
import { type Node, parse, walk } from "../../scan/syntax.js";
import { findInTypes, spanOf, stringValue, type Token } from "../../scan/tokens.js";
import { type ConstantEntry, textType } from "../compare/constants.js";
import { probeAdditions } from "../declared/added-probes.js";
import type { InspectionContext } from "../inspection.js";
import { type RustCrate, readExpansion, titleOf } from "../rust/crate-source.js";
import type { Description, Source } from "../source.js";
import { unknownType } from "../types.js";
import { liveConstants } from "./live-constants.js";

interface Constant extends Pick<Item, "name" | "module" | "outline"> {
  type: string;
  public: boolean;
  /** The type of the `impl` that it lies in. */
  owner: string | undefined;
  /** The place in the expanded text after it, or after its `impl`. */
  end: number;
  text: string | undefined;
}

/** Reads a number, an enum or a wrapper of one as the unsigned integer of its size. */
const BITS_OF = `
#[repr(C)] union RabiBits<T> { value: ::core::mem::ManuallyDrop<T>, b1: u8, b2: u16, b4: u32, b8: u64 }
const fn rabi_bits<T>(value: T) -> u64 {
  let bits = RabiBits { value: ::core::mem::ManuallyDrop::new(value) };
  unsafe { match ::core::mem::size_of::<T>() {
    1 => bits.b1 as u64, 2 => bits.b2 as u64, 4 => bits.b4 as u64, 8 => bits.b8, _ => 0,
  } }
}`;

export async function rustConstants(
  context: InspectionContext,
  crate: RustCrate,
): Promise<Source<ConstantEntry & { constant: Constant }>> {
  const all = await readExpansion(context, crate, { name: `${crate.id}-constant-names` }, constantsIn);
  return {
    name: titleOf(crate),
    entries: all.map((constant) => ({
      symbol: constant.name,
      role: "declaration",
      kind: "constant",
      private: !constant.public,
      isText: constant.text !== undefined,
      typeName: constant.type.split("::").at(-1),
      scope: [...constant.module, constant.owner ?? ""].join("::"),
      isAssociated: constant.owner !== undefined,
      constant,
    })),
    async describe(asked) {
      const constants = asked.map(({ constant }) => constant);
      const numbers = await numbersOf(
        context,
        crate,
        constants.filter(({ text }) => text === undefined),
      );
      return constants.map((constant) => ({
        language: "Rust",
        parameterNames: [],
        ...(numbers.get(constant) ?? { type: textType(constant.text ?? "") }),
      }));
    },
    locate: ({ constant }) => locateInCrate(context.files, crate.sources, { ...constant, kind: "constant" }),
    locateType: () => undefined,
  };
}

async function numbersOf(
  context: InspectionContext,
  crate: RustCrate,
  constants: readonly Constant[],
): Promise<Map<Constant, Pick<Description, "type" | "value">>> {
  if (constants.length === 0) return new Map();
  const additions = constants.map(({ name, owner, type, end }, number) => ({
    at: end,
    // An enum's value is in its debug information.
    text: `#[repr(u64)] enum RabiValue${number} { Bits = crate::rabi_bits(${owner ? `${owner}::` : ""}r#${name}) }`,
    types: [type, `RabiValue${number}`],
  }));
  const purpose = `values-${shortDigest(constants.map(({ module, owner, name }) => [module, owner, name]))}`;
  const answers = await probeAdditions(context, crate, purpose, [...additions, { at: undefined, text: BITS_OF }]);
  return new Map(
    answers.map((answer, at) => {
      const [type, holder] = (answer.kind === "function" && answer.parameters) || [];
      const bits = holder?.kind === "enum" ? holder.values[0]?.value : undefined;
      const number = type && bits !== undefined ? { type, value: BigInt(bits) } : undefined;
      return [constants[at] as Constant, number ?? { type: unknownType("it is no number") }];
    }),
  );
}

/** Gives the string constants, and those whose type is a plain name, as that of a number, an enum or a wrapper is. */
function constantsIn(expanded: string): Constant[] {
  const syntax = parse(expanded);
  const { tokens } = syntax;
  const live = liveConstants(syntax);
  const joined = (from: number, to: number): string =>
    tokens
      .slice(from, to)
      .map(({ text }) => text)
      .join("");
  const isPlain = (path: string): boolean => /^[\w:#]+$/.test(path);
  const constants: Constant[] = [];
  const add = (node: Node, module: string[], impl?: { node: Node; type: string }): void => {
    const equals = findInTypes(tokens, { from: node.nameIndex, to: node.to }, "=");
    const written = joined(node.nameIndex + 2, equals);
    const type = written === "Self" && impl ? impl.type : written;
    const value = tokens.slice(equals + 1, node.to - 1);
    const text = textOf(value);
    // A struct of several fields is no number.
    const hasFields = value.filter((token) => token.text === ":").length > 1;
    if (text === undefined && (!isPlain(type) || hasFields || value.some(({ kind }) => kind === "string"))) return;
    constants.push({
      name: node.name,
      module,
      outline: outline(tokens, node),
      type,
      public: node.public,
      owner: impl?.type,
      end: spanOf(tokens, impl?.node ?? node).end,
      text,
    });
  };
  walk(syntax.items, (node, { module, nested }) => {
    if (live.has(node)) add(node, module);
    if (node.kind !== "impl" || nested || node.body === undefined) return;
    // bindgen's newtypes and `bitflags!` put the values of a wrapper there.
    const header = tokens.slice(node.keyword + 1, node.body);
    const type = joined(node.keyword + 1, node.body);
    if (!isPlain(type) || header.some(({ text }) => text === "for")) return;
    for (const member of node.children)
      if (member.kind === "const" && member.public) add(member, module, { node, type });
  });
  return constants;
}

/** What only gives a string literal another type. */
const CONVERSION = /^(as_ptr|as_bytes|cast|cast_mut|from_ptr|from_bytes_with_nul_unchecked|transmute)$/;

/** Gives the text of a value that is one string literal under casts and conversions. */
function textOf(value: readonly Token[]): string | undefined {
  const [literal, other] = value.filter(({ kind }) => kind === "string");
  const isComputed = value.some(
    ({ text }, at) => /^(if|match|,)$/.test(text) || (text === "(" && isCall(value[at - 1])),
  );
  const text = literal && !other && !isComputed ? stringValue(literal) : undefined;
  // Beyond ASCII, the text does not tell a byte's escape from a character's.
  return text !== undefined && /^\p{ASCII}*$/u.test(text) ? text : undefined;
}

function isCall(before: Token | undefined): boolean {
  return before?.kind === "word" && !CONVERSION.test(before.text);
}
