// A difference in words, with the line of each side and what to write instead.
import type { Diagnostic, Label, Position } from "../base/diagnostic.js";
import type { Side } from "./check.js";
import type { Difference, Member, Pair, Step } from "./compare/difference.js";
import { allFields, bytes, essence, involvesForeignFloat, isBuiltIn, lacksLayout, quoted } from "./compare/shapes.js";
import type { Part } from "./source.js";
import { spell, spellFunction } from "./spelling.js";
import { type Type, unaliased } from "./types.js";

export function explain(difference: Difference, sides: Pair<Side>): Diagnostic {
  const { code, severity, verb, phrases } = difference;
  const [declared, defined] = sides;
  const [first, second] =
    declared.language === defined.language
      ? ["in its declaration", `in ${defined.entry.role === "declaration" ? defined.source.name : "its definition"}`]
      : [`in ${declared.language}`, `in ${defined.language}`];
  const labels = [0, 1].flatMap((index) => labelsOf(difference, sides, index as 0 | 1));
  const { alias } = difference;
  if (alias?.position) labels.push({ position: alias.position, text: "the alias that gives it this type" });
  const isRenamed = code === "constant" && declared.entry.symbol !== defined.entry.symbol;
  const other = `${isRenamed ? `\`${defined.entry.symbol}\` is ` : ""}${phrases[1]}`;
  return {
    severity,
    code: `abi-${code}`,
    message: `${placeOf(difference, sides)} ${verb} ${phrases[0]} ${first}, but ${other} ${second}`,
    labels,
    notes: notesOf(difference, sides),
    hint: hintOf(difference, sides),
  };
}

function fieldName({ field }: Member): string {
  return field.name.replace(/^__(\d+)$/, "$1") || "(anonymous)";
}

function lastFieldStep(path: readonly Step[]): (Step & { kind: "field" }) | undefined {
  return path.filter((step) => step.kind === "field").findLast(({ members }) => members[0] ?? members[1]);
}

/** Gives words such as "field `x` of `Point`, in argument `p` of `draw`,". */
function placeOf({ path, types }: Difference, [declared, defined]: Pair<Side>): string {
  let place = `\`${declared.entry.symbol}\``;
  let outer: string | undefined;
  const field = lastFieldStep(path);
  const fieldAt = field ? path.indexOf(field) : -1;
  for (const [index, step] of path.entries()) {
    // Between the argument and the last field, the way is of little help.
    if (index < fieldAt && (index > 0 || step.kind === "field")) continue;
    const next = path[index + 1]?.kind ?? (types?.every(({ kind }) => kind === "function") ? "result" : undefined);
    if (step.kind === "parameter") {
      const names = index === 0 ? [declared, defined].map(({ parameterNames }) => parameterNames[step.index]) : [];
      const name = names.find((found) => found && found !== "_");
      place = `argument ${name ? `\`${name}\`` : step.index + 1} of ${place}`;
    } else if (step.kind === "result") place = `the result of ${place}`;
    else if (step.kind === "element") place = `an element of ${place}`;
    else if (step.kind === "pointee")
      place = `the ${next === "parameter" || next === "result" ? "callback in" : "target of"} ${place}`;
    else if (step === field) {
      const member = (field.members[0] ?? field.members[1]) as Member;
      [outer, place] = [place, `field \`${fieldName(member)}\` of ${quoted(member.owner)}`];
    }
  }
  const isOwnField = declared.entry.kind === "struct" && fieldAt === 0;
  return outer && !isOwnField ? `${place}, in ${outer},` : place;
}

function labelsOf({ path, phrases, types, code }: Difference, sides: Pair<Side>, index: 0 | 1): Label[] {
  const { source, entry } = sides[index];
  const [first] = path;
  const part: Part | undefined =
    first?.kind === "parameter" ? { parameter: first.index } : first?.kind === "result" ? "result" : undefined;
  const phrase = phrases[index].replace(/,$/, "");
  const member = lastFieldStep(path)?.members[index];
  const own = types && essence(types[index]);
  const isAboutType =
    own && code !== "type" && !["integer", "float", "pointer", "void", "array", "function"].includes(own.kind);
  const inner: Position | undefined =
    (code === "field" && member ? undefined : isAboutType ? source.locateType(own) : undefined) ??
    (member && source.locateType(member.owner, member.field));
  const outer = source.locate(entry, part);
  const role = entry.role === "declaration" ? "declared here" : "defined here";
  return [
    ...(outer ? [{ position: outer, text: inner ? role : phrase }] : []),
    ...(inner ? [{ position: inner, text: phrase }] : []),
  ];
}

function notesOf({ code, types }: Difference, [declared, defined]: Pair<Side>): string[] {
  if (code === "type") return ["Rust's own calling convention needs the very same types, not only the same size"];
  if (code !== "field" || !types || types[0].size === types[1].size) return [];
  const [a, b] = types;
  return [
    `${quoted(a)} is ${bytes(a.size)} in ${declared.source.name}, and ${quoted(b)} is ${bytes(b.size)} in ${defined.source.name}`,
  ];
}

function hintOf(difference: Difference, [declared, defined]: Pair<Side>): string | undefined {
  const { code, path, types } = difference;
  const written = (type: Type): string => `\`${spell(type, defined.language, declared.language)}\``;
  const slot = path.findLast((step) => step.kind !== "pointee" && step.kind !== "element");
  const member = slot?.kind === "field" ? slot.members[1] : undefined;
  const wanted = slot && "types" in slot ? slot.types[1] : slot ? member?.field.type : defined.type;
  const own =
    slot && "types" in slot
      ? slot.types[0]
      : slot
        ? slot.kind === "field" && slot.members[0]?.field.type
        : declared.type;
  const isWritten = own && wanted && code !== "type" && quoted(own) === written(wanted);
  const whole = unaliased(defined.type);

  // No hint can spell such a float in Rust: `f128` is unstable, and on x86 another format than `long double`.
  const shown = difference.alias?.wanted ?? wanted;
  if (declared.language === "Rust" && defined.language !== "Rust" && shown && involvesForeignFloat(shown)) {
    if (/^(size|kind|arity|variadic|field)$/.test(code)) return foreignFloatHint(difference, shown);
  }
  switch (code) {
    case "repr": {
      const isUseful = wanted && declared.language === "Rust" && defined.language !== "Rust" && !isWritten;
      return reprHint(types?.map(essence).find(lacksLayout), isUseful ? written(wanted) : undefined);
    }
    case "field":
      if (member)
        return `add the field \`${fieldName(member)}\`, of type ${written(member.field.type)}${placeAmongFields(member)}`;
      return `remove the field, or check the flags and conditions that ${defined.source.name} is compiled with`;
    case "enum":
      return `give each variant the value that it has in ${defined.source.name}`;
    case "layout":
      return layoutHint(difference, [declared, defined]);
    case "variant":
      return "add the variants, or take an integer and convert it: any other value in a Rust enum is undefined behaviour";
    case "bool":
      return "take a `u8` and compare it with 0: any other byte in a `bool` is undefined behaviour";
    case "mutable":
      return "pass `&mut` or a raw pointer, or put what C changes in an `UnsafeCell`";
    case "buffer":
      return `give it the length that it has in ${defined.source.name}`;
    case "order":
      return `put the arguments in the order that they have in ${defined.source.name}, in each call too`;
    case "renamed":
      return `to call what C calls, add \`#[link_name = "${defined.entry.symbol}"]\``;
    case "handle":
      return `point to ${difference.instead && quoted(difference.instead)}, which stands for ${difference.phrases[1]} elsewhere`;
    case "null":
      return "put it in an `Option`: a null function pointer is undefined behaviour in Rust, even if it is never called";
    case "constant":
      return `give it the value ${difference.phrases[1]}`;
    case "storage":
      return "reach a thread-local variable through a function that is defined beside it";
    case "convention":
      if (path.length > 0) break;
      if (whole.kind === "function" && whole.convention === "Rust" && !declared.entry.exact) {
        return 'define it as `extern "C" fn`';
      }
      return declared.language === "Rust" && whole.kind === "function"
        ? `declare it in an \`extern "${whole.convention}"\` block`
        : "give both sides the same calling convention";
  }
  if (path.length === 0 && whole.kind === "function") {
    const names = defined.parameterNames;
    return `declare it as \`${spellFunction(declared.entry.symbol, whole, names, defined.language, declared.language)}\``;
  }
  if (difference.alias) {
    const { path: aliasPath, wanted: meant } = difference.alias;
    const pointer = essence(meant);
    const callback = pointer.kind === "pointer" && essence(pointer.target).kind === "function" && pointer.target;
    const name = `\`${aliasPath.at(-1)}\``;
    return callback ? `give ${name} the signature ${written(callback)}` : `define ${name} as ${written(meant)}`;
  }
  if (!wanted) return undefined;
  if (slot?.kind === "result" && wanted.size === 0 && declared.language === "Rust") return "remove the result type";
  if (slot?.kind === "result" && slot.types[0].size === 0) return `give it the result type ${written(wanted)}`;
  const isNameless = written(wanted).includes("{...}");
  if (isNameless || isWritten || (types?.every((type) => "repr" in essence(type)) && code !== "type")) {
    return `give the type the fields that it has in ${defined.source.name}`;
  }
  const isNamesake = code === "type" && types && quoted(types[0]) === quoted(types[1]);
  return isNamesake ? "define the type once, in a crate that both depend on" : `write ${written(wanted)} instead`;
}

function placeAmongFields({ owner, field }: Member): string {
  const fields = allFields(essence(owner));
  const next = fields[fields.indexOf(field) + 1];
  return next?.name ? `, before \`${next.name}\`` : "";
}

function foreignFloatHint({ path, unused }: Difference, wanted: Type): string {
  const { kind } = essence(wanted);
  const float =
    kind === "function" ? "one of its floats" : `${kind === "float" ? "" : "the float in "}${quoted(wanted)}`;
  const lack = `stable Rust has no type for ${float}`;
  if (unused) return `${lack}: have the generator leave the declaration out`;
  if (path.at(-1)?.kind === "field" && !wanted.name.includes("*"))
    return `${lack}: keep its room with ${bytes(wanted.size)} of the same alignment`;
  return `${lack}: go through a C function that converts it to \`double\``;
}

function layoutHint({ verb, phrases, types }: Difference, [declared, defined]: Pair<Side>): string {
  if (types?.map(essence).some((type) => "indirect" in type && type.indirect) && verb === "is passed") {
    return "pass a pointer to it on both sides";
  }
  if (verb !== "is aligned to" || declared.language !== "Rust") {
    return `give the type the fields, order, packing and alignment that it has in ${defined.source.name}`;
  }
  const [own = 0, wanted = 0] = phrases.map((phrase) => Number.parseInt(phrase, 10));
  return own < wanted
    ? `give the type \`#[repr(C, align(${wanted}))]\``
    : `take \`align(${own})\` from the type, or align it so in ${defined.source.name} too`;
}

function reprHint(type: Type | undefined, wanted: string | undefined): string {
  if (type?.kind === "enum") return `add \`#[repr(C)]\`, or an integer's such as \`#[repr(u8)]\`, to ${quoted(type)}`;
  if (type && !isBuiltIn(type)) return `add \`#[repr(C)]\` to ${quoted(type)}`;
  return wanted ? `write ${wanted} instead` : "pass a pointer and a length, or a `#[repr(C)]` type, instead";
}
