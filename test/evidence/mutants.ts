// Copies of a crate's real bindings, each in a module of its own and with one change.
import fc from "fast-check";
import { functionParts } from "../../src/scan/item-parts.js";
import { attributesAt, parse, walk } from "../../src/scan/syntax.js";
import { findInTypes, inside, spanOf, splitAtCommas, tokenize } from "../../src/scan/tokens.js";

const OTHER_WIDTH = { 8: "i32", 16: "i32", 32: "i64", 64: "i32", size: "i32" };

/** What a number, as rustc resolved it, becomes in each kind of mutant. */
function replacements(resolved) {
  const [, letter, width] = /^([iuf])(\d+|size)$/.exec(resolved) ?? [];
  if (letter === "f") return { width: width === "32" ? "f64" : "f32", float: `i${width}` };
  if (letter) return { width: OTHER_WIDTH[width], float: width === "32" ? "f32" : "f64" };
  return resolved.startsWith("*") ? { width: "u32", float: "f64" } : {};
}

/** The parameters and the result of a type such as `unsafe extern "C" fn(i32, *mut u8) -> i32`. */
function resolvedParts(type) {
  const tokens = tokenize(type);
  const list = inside(
    tokens,
    tokens.findIndex(({ text }) => text === "("),
  );
  const text = (range) => type.slice(spanOf(tokens, range).start, spanOf(tokens, range).end);
  return [splitAtCommas(tokens, list).map(text), text({ from: list.to + 2, to: tokens.length })];
}

/** `types` has rabi's account of each function that it compared. */
export function mutantsOf(expanded, types) {
  const { tokens, items } = parse(expanded);
  const text = (range) => expanded.slice(spanOf(tokens, range).start, spanOf(tokens, range).end);
  const edited = (node, range, replacement) =>
    `${text({ from: node.head, to: range.from })} ${replacement} ${text({ from: range.to, to: node.to })}`;
  const typeOf = (range) => ({ from: findInTypes(tokens, range, ":") + 1, to: range.to });

  const functions = [];
  const structs = [];
  const aliases = [];
  const handles = [];
  walk(items, (node, { parent, nested }) => {
    if (parent?.kind === "extern-block" && node.kind === "fn" && types.has(node.name)) functions.push(node);
    if (node.kind === "struct" && node.body !== undefined && !nested) structs.push(node);
    if (node.kind === "type" && !nested) aliases.push(node);
    const isOpaque = /^(enum|struct)$/.test(node.kind) && /\{\s*(_unused: \[u8; 0\],\s*)?\}$/.test(text(node));
    if (isOpaque && !nested) handles.push(node.name);
  });
  const block = (declaration) => `extern "C" { ${declaration} }`;
  const mutants = { width: [], float: [], arity: [], field: [], missing: [], handle: [] };
  // A wrong handle shows only beside a right use of each of the two types.
  const takers = handles.flatMap((name) => {
    const taker = functions.find((node) => types.get(node.name).includes(`(*mut ${name}`) && text(node).includes(name));
    return taker && resolvedParts(types.get(taker.name))[0][0] === `*mut ${name}` ? [{ name, taker }] : [];
  });

  for (const node of functions) {
    const add = (kind, range, replacement) =>
      mutants[kind].push({
        original: block(text({ from: node.head, to: node.to })),
        mutated: block(edited(node, range, replacement)),
      });
    const { parameters, result, variadic } = functionParts(tokens, node);
    const [resolved, resolvedResult] = resolvedParts(types.get(node.name));
    const slots = [
      ...parameters.map((range, at) => [typeOf(range), resolved[at]]),
      ...(result ? [[result, resolvedResult]] : []),
    ];
    for (const [range, type] of slots) {
      for (const [kind, replacement] of Object.entries(replacements(type))) add(kind, range, replacement);
      const at = takers.findIndex(({ name }) => type === `*mut ${name}`);
      const other = at >= 0 && takers.length > 1 ? takers[(at + 1) % takers.length] : undefined;
      if (!other || other.taker === node) continue;
      const beside = block(text({ from: other.taker.head, to: other.taker.to }));
      mutants.handle.push({
        original: block(text({ from: node.head, to: node.to })) + beside,
        mutated: block(edited(node, range, `*mut ${other.name}`)),
      });
    }
    const last = parameters.at(-1);
    if (!last || variadic) continue;
    add("arity", last, `${text(last)}, extra: i32`);
    add("arity", { from: last.from, to: last.to + Number(tokens[last.to].text === ",") }, "");
  }

  for (const node of structs) {
    // A function may name the struct through an alias, which must then be copied too.
    const mentions = (other, name) => tokens.slice(other.nameIndex + 1, other.to).some((token) => token.text === name);
    const own = aliases.filter((alias) => mentions(alias, node.name));
    const isArgument = new RegExp(`(\\(|, )(\\*(const|mut) )?${node.name}[,)]`);
    const user = functions.find(
      (other) => isArgument.test(types.get(other.name)) && [node, ...own].some(({ name }) => mentions(other, name)),
    );
    const fields = splitAtCommas(tokens, inside(tokens, node.body)).map(({ from, to }) => ({
      from: attributesAt(tokens, from).next,
      to,
      whole: { from, to: to + Number(tokens[to].text === ",") },
    }));
    if (!user || fields.length < 2) continue;
    const copies = own.map((alias) => text({ from: alias.head, to: alias.to })).join(" ");
    const item = (struct) => `#[repr(C)] ${struct} ${copies} ${block(text({ from: user.head, to: user.to }))}`;
    const add = (range, replacement, reserved = false) =>
      mutants.field.push({
        reserved,
        original: item(text({ from: node.head, to: node.to })),
        mutated: item(edited(node, range, replacement)),
      });
    for (const field of fields) {
      const written = text(typeOf(field));
      if (/^(\*|.*\b(c_u?(int|long)|[iu](32|64|size)|size_t|uInt|uLong)$)/s.test(written)) {
        // Nothing reads a reserved field, so its type matters only if it moves another.
        const reserved = /^pub _*reserved/.test(text(field));
        add(typeOf(field), "i16", reserved);
        add(typeOf(field), "f32", reserved);
      }
      add(field, `pub added: u64, ${text(field)}`);
      mutants.missing.push({
        reserved: /^pub _*reserved/.test(text(field)),
        original: item(text({ from: node.head, to: node.to })),
        mutated: item(edited(node, field.whole, "")),
      });
    }
  }
  return mutants;
}

/** The items that a crate keeps to itself, but that its bindings name. */
export function privateNames(expanded) {
  const { tokens, items } = parse(expanded);
  return items
    .filter((node) => !node.public && (node.kind === "use" || node.kind === "type") && node.from === node.head)
    .map((node) => expanded.slice(spanOf(tokens, node).start, spanOf(tokens, node).end))
    .join("\n");
}

export function sample(mutants, count, seed) {
  const length = Math.min(count, mutants.length);
  return fc.sample(fc.shuffledSubarray(mutants, { minLength: length, maxLength: length }), { seed, numRuns: 1 })[0];
}
