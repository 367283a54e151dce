// Random signatures, each written in Rust and in C, and copies with one change that corrupts data.
import fc from "fast-check";
import { table } from "./support.js";

const NUMBERS = [
  ["i8", "int8_t", 1],
  ["u8", "unsigned char", 1],
  ["i16", "short", 2],
  ["u16", "uint16_t", 2],
  ["c_int", "int", 4],
  ["u32", "unsigned", 4],
  ["c_long", "long", 8],
  ["usize", "size_t", 8],
  ["u64", "unsigned long long", 8],
  ["f32", "float", 4],
  ["f64", "double", 8],
].map(([rust, c, size]) => ({ kind: "number", rust, c, size }));

const { signature } = fc.letrec((tie) => {
  const nested = (...choices) => fc.oneof({ maxDepth: 3, depthIdentifier: "type" }, tie("number"), ...choices);
  const node = (kind, fields) => fc.record({ kind: fc.constant(kind), ...fields });
  return {
    number: fc.constantFrom(...NUMBERS),
    // Bytes and `void` behind a pointer match anything, so no change to them could show.
    pointer: node("pointer", {
      style: fc.nat(3),
      to: tie("value").filter((type) => type.size !== 1),
    }),
    record: node("record", {
      keyword: fc.constantFrom("struct", "struct", "union"),
      parts: fc.array(tie("field"), { minLength: 1, maxLength: 4 }),
    }),
    field: nested(tie("value"), node("array", { to: tie("value"), count: fc.integer({ min: 1, max: 5 }) })),
    value: nested(tie("pointer"), tie("record"), node("wrapper", { to: tie("number") }), tie("signature")),
    signature: node("function", { parts: fc.array(tie("value"), { maxLength: 4 }), to: tie("value") }),
  };
});

/** Every type gets a name of its own, which spares C's declarators. */
function write(root, language) {
  const items = [];
  const define = (text) => {
    const name = `T$_${items.length}`;
    items.push(text(name));
    return name;
  };
  const isRust = language === "rust";
  const head = ({ parts, to }, name) =>
    isRust
      ? `fn ${name}(${parts.map((part) => `_: ${spell(part)}`).join(", ")}) -> ${spell(to)}`
      : `${spell(to)} ${name}(${parts.map(spell).join(", ") || "void"})`;
  const spell = (type) => {
    if (type.kind === "number") return type[language];
    if (type.kind === "function") {
      const text = head(type, isRust ? "" : "(*@)");
      return isRust
        ? `Option<unsafe extern "C" ${text}>`
        : define((name) => `typedef ${text.replace("@", () => name)};`);
    }
    if (type.kind === "record") {
      const fields = type.parts.map((part, at) => (isRust ? `f${at}: ${spell(part)},` : `${spell(part)} f${at};`));
      return define((name) =>
        isRust
          ? `#[repr(C)] #[derive(Clone, Copy)] ${type.keyword} ${name} { ${fields.join(" ")} }`
          : `typedef ${type.keyword} { ${fields.join(" ")} } ${name};`,
      );
    }
    const inner = spell(type.to);
    if (type.kind === "array") {
      return isRust ? `[${inner}; ${type.count}]` : define((name) => `typedef ${inner} ${name}[${type.count}];`);
    }
    if (type.kind === "wrapper") {
      return isRust ? define((name) => `#[repr(transparent)] #[derive(Clone, Copy)] struct ${name}(${inner});`) : inner;
    }
    const styles = [`*mut ${inner}`, `*const ${inner}`, `Option<&'static ${inner}>`, `NonNull<${inner}>`];
    return isRust ? styles[type.style] : `${inner} *`;
  };
  const declaration = `${head(root, "$")};`;
  return { declaration, items: items.join(" ") };
}

/** Each copy of `type` with one change. `loose` marks where a byte would stand for anything. */
function mutants(type, loose = false) {
  if (type.kind === "number") {
    const isFloat = ({ rust }) => rust.startsWith("f");
    const differs = (other) => other.size !== type.size || isFloat(other) !== isFloat(type);
    return loose && type.size === 1 ? [] : NUMBERS.filter((other) => differs(other) && !(loose && other.size === 1));
  }
  const { parts = [], to } = type;
  const innerLoose = type.kind === "pointer" || (type.kind !== "function" && type.kind !== "record" && loose);
  const changed = [
    ...parts.flatMap((part, at) => mutants(part).map((mutant) => ({ ...type, parts: parts.with(at, mutant) }))),
    ...(to ? mutants(to, innerLoose).map((mutant) => ({ ...type, to: mutant })) : []),
  ];
  if (type.kind === "array") changed.push({ ...type, count: type.count + 1 });
  if (type.kind === "function" || type.keyword === "struct") {
    changed.push({ ...type, parts: [...parts, NUMBERS[6]] });
    if (parts.length > 1) changed.push({ ...type, parts: parts.slice(0, -1) });
  }
  return changed;
}

/** Whether `mutant` only lacks the last field of `original`, or of the struct that it ends with. */
function isStartOf(mutant, original) {
  if (original.keyword !== "struct") return false;
  return (
    mutant.parts.length < original.parts.length ||
    isStartOf(mutant.parts[original.parts.length - 1], original.parts.at(-1))
  );
}

/** Whether `mutant` declares only the start of a struct that C can lend through at least `depth` pointers. */
function isLentStart(mutant, original, depth) {
  if (original.kind === "pointer") return isLentStart(mutant.to, original.to, depth - 1);
  return depth <= 0 && isStartOf(mutant, original);
}

/** To declare only the start of a struct that C hands out through its result or a `T **` corrupts nothing. */
function isHarmless(mutant, original) {
  const isThroughArgument = (part, at) => at < original.parts.length && isLentStart(part, original.parts[at], 2);
  return isLentStart(mutant.to, original.to, 1) || mutant.parts.some(isThroughArgument);
}

/** A table of `count` matching signatures and `count` mutants, for `Bench.verdicts`. */
export function randomSignatures(count, seed) {
  const samples = fc.sample(fc.tuple(signature, fc.nat()), { seed, numRuns: count });
  const rows = samples.flatMap(([original, choice]) => {
    const c = write(original, "c");
    const all = mutants(original).filter((mutant) => !isHarmless(mutant, original));
    return [
      ["ok", original],
      ["error", all[choice % all.length]],
    ].map(([expected, type]) => {
      const rust = write(type, "rust");
      return [expected, rust.declaration, `${c.items} ${c.declaration}`, rust.items];
    });
  });
  const { rust, c } = table(rows);
  return {
    rust: `use std::{ffi::*, ptr::NonNull};\n${rust}`,
    c: `#include <stddef.h>\n#include <stdint.h>\n${c}`,
    /** The rows that were judged wrongly. */
    misjudged: (verdicts) =>
      rows
        .map((row, at) => [verdicts[`r${at}`], ...row])
        // The C side has no `const`, so a shared reference is rightly warned of.
        .filter(([verdict, expected]) =>
          expected === "ok" ? !/^(ok|mutable\?)$/.test(verdict) : /^ok$|\?$|^unchecked/.test(verdict),
        ),
  };
}
