// Holds one crate's calls to the rules, and puts what they find into words.

import type { Diagnostic, Label, Position } from "../../base/diagnostic.js";
import { shortName, unknownType } from "../types.js";
import { type Callee, calleeOf, type Prototypes } from "./callee.js";
import type { CrateIndex } from "./crate-index.js";
import type { SourceSpan } from "./mir.js";
import { isStandard, namedType, pointeeOf } from "./mir-names.js";
import { looseCastMistake, type Mistake, mistakesIn, type Passing } from "./mistakes.js";
import type { CallSite, CrateCalls } from "./sites.js";

export interface CallProblem {
  /** The C functions that it concerns; an `allow` of any of them accepts it. The first is the one that it names. */
  symbols: string[];
  /** Counted from 1. */
  argument: number;
  diagnostic: Diagnostic;
}

export interface CallContext {
  crate: CrateIndex;
  prototypes: Prototypes;
  locate(span: SourceSpan): Position;
}

export async function judgeCalls({ calls, casts }: CrateCalls, context: CallContext): Promise<CallProblem[]> {
  const { crate, prototypes } = context;
  const callees = await Promise.all(calls.map((call) => calleeOf(crate, call, prototypes)));
  const passings = calls.flatMap((call, at) => {
    const callee = callees[at] as Callee;
    return call.arguments.map((argument, index) => ({ crate, call, callee, index, argument }));
  });
  const atCalls = passings.map(async (passing) =>
    (await mistakesIn(passing)).map((mistake) => problemOf([passing], explainAtCall(mistake, passing, context))),
  );
  const atCasts = casts.map(async (cast) => {
    const takers = passings.filter(({ argument }) => pointeeOf(argument.type) === cast.to);
    const [first] = takers;
    const mistake = first && (await looseCastMistake(crate, cast));
    return first && mistake ? [problemOf(takers, explainAtCast(mistake, first, context))] : [];
  });
  return (await Promise.all([...atCalls, ...atCasts])).flat();
}

function problemOf(passings: readonly Passing[], diagnostic: Diagnostic): CallProblem {
  return { symbols: passings.map(({ callee }) => callee.symbol), argument: (passings[0]?.index ?? 0) + 1, diagnostic };
}

function quoted(type: string): string {
  return `\`${shortName(unknownType("", type))}\``;
}

function titleOf({ symbol }: Callee): string {
  return symbol ? `\`${symbol}\`` : "a call through a function pointer";
}

function explainAtCall(mistake: Mistake, passing: Passing, { locate }: CallContext): Diagnostic {
  const { call, callee, index, argument } = passing;
  const name = callee.parameters[index]?.name;
  const subject = `argument ${name && name !== "_" ? `\`${name}\`` : index + 1} of ${titleOf(callee)}`;
  const { problem, origin, notes, hint } = wordsFor(mistake, passing);
  const place = placeOf(call, argument.span);
  const made = mistake.origin.span;
  const isApart = made && (made.file !== place?.file || made.line !== place.line);
  const labels: Label[] = [
    ...(place ? [{ position: locate(place) }] : []),
    ...(isApart ? [{ position: locate(made), text: origin }] : []),
  ];
  return { severity: "warning", code: `abi-${mistake.code}`, message: `${subject} ${problem}`, labels, notes, hint };
}

function explainAtCast(mistake: Mistake, taker: Passing, { locate }: CallContext): Diagnostic {
  const { type, span } = mistake.origin;
  const target = quoted(pointeeOf(taker.argument.type) ?? "");
  const call = placeOf(taker.call, taker.argument.span);
  const { notes, hint } = wordsFor(mistake, taker);
  return {
    severity: "warning",
    code: `abi-${mistake.code}`,
    message: `a pointer to ${quoted(type)}, which has no defined layout, is cast to the ${target} that ${titleOf(taker.callee)} takes`,
    labels: [
      ...(span ? [{ position: locate(span) }] : []),
      ...(call ? [{ position: locate(call), text: `C takes ${target} here` }] : []),
    ],
    notes,
    hint,
  };
}

/** A call that a macro makes lies in the macro's definition, while its arguments lie where the macro is used. */
function placeOf({ span }: CallSite, argument: SourceSpan | undefined): SourceSpan | undefined {
  if (!span || !argument) return span ?? argument;
  return argument.file === span.file && argument.line >= span.line && argument.line <= span.endLine ? span : argument;
}

interface Words extends Pick<Diagnostic, "notes" | "hint"> {
  problem: string;
  /** For the line at which the pointer is made. */
  origin: string;
}

function wordsFor({ code, origin: { type } }: Mistake, { callee, index, argument }: Passing): Words {
  switch (code) {
    case "call-layout": {
      const pointee = pointeeOf(argument.type) ?? "";
      const isOwn = namedType(type) !== undefined && !isStandard(type);
      const isStruct =
        (namedType(pointee)?.path.length ?? 0) > 0 && !isStandard(pointee) && !/^[iuf]\d+$/.test(pointee);
      const standIn = isStruct
        ? `fill in a ${quoted(pointee)} and pass that`
        : "pass a pointer to data that is laid out as C expects";
      return {
        problem: `is cast from a pointer to ${quoted(type)}, which has no defined layout`,
        origin: `this points to ${quoted(type)}`,
        notes: ["the layout may change with any release of the compiler or of the type's crate"],
        hint: isOwn ? `give ${quoted(type)} \`#[repr(C)]\` or \`#[repr(transparent)]\`, or ${standIn}` : standIn,
      };
    }
    case "call-string":
      return {
        problem: `points to ${/^(str|.*::String)$/.test(type) ? "a `str`" : "bytes"} with no terminating zero, and the call passes no length`,
        origin: "the string comes from here",
        notes: ["C reads on until it meets a zero, beyond the end of the string"],
        hint: "pass the pointer of a `CString` or a `CStr`, or end a literal with `\\0`",
      };
    case "call-mutable": {
      const { writable } = callee.parameters[index] ?? {};
      const evidence = {
        Rust: "the parameter is declared as a mutable pointer",
        C: "C declares the parameter without `const`",
        none: "the variable is given no value of its own, and is read after the call",
      }[writable ?? "none"];
      return {
        problem: `is made from a shared reference (${quoted(`&${type}`)}), but C may write through it`,
        origin: "the shared reference is here",
        notes: [
          evidence,
          "the compiler assumes that nothing changes behind a shared reference, and may ignore the write",
        ],
        hint: "make the pointer from `&mut` or with `as_mut_ptr`, or put the value in an `UnsafeCell`",
      };
    }
  }
}
