import { readFileSync } from "node:fs";
import path from "node:path";
import { unique } from "../../base/collections.js";
import type { RustcMessage } from "../../base/events.js";
import { readVariables } from "../debug/llvm-metadata.js";
import {
  CheckFailure,
  type Compiler,
  compilerRun,
  type InspectionContext,
  runInspection,
  scratchOf,
} from "../inspection.js";
import { MAX_ATTEMPTS, probedType, probeVariables, type Refusal } from "../probe.js";
import { packTypes, type TypeTable, unpackTypes } from "../type-table.js";
import { failedType, type Type } from "../types.js";
import type { OutlineCrate, OutlineLine } from "./outline-crate.js";
import { RustTypes } from "./rust-types.js";

export interface CrateProbe {
  name: string;
  subject: string;
  rustc: Compiler;
  outline: OutlineCrate;
  /** How many items the outline probes. */
  count: number;
  cacheable: boolean;
}

const PROBE_FLAGS = [
  "--crate-type=lib",
  "--cap-lints=allow",
  "--error-format=json",
  // Only these lints tell that a type from another crate lacks `repr(C)`.
  "--force-warn=improper_ctypes",
  "--force-warn=improper_ctypes_definitions",
  "-Cdebuginfo=2",
  "-Copt-level=0",
  "-Ccodegen-units=1",
  "-Cno-prepopulate-passes",
  // Else the probes, which nothing uses, are taken out.
  "-Zmir-opt-level=0",
];

/**
 * Gives the type of each probed item. Expanded text is not quite Rust: it may use the compiler's own features, and it has
 * lost its macros' hygiene. So a refusal is answered by turning the feature on, or by leaving the line out.
 */
export async function probeCrate(context: InspectionContext, probe: CrateProbe): Promise<Type[]> {
  let { lines } = probe.outline;
  let firstRefusal: string | undefined;
  const refusedItems = new Map<number | undefined, string>();
  for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
    const { summary: refusals, details } = await compile(context, probe, `${probe.name}-${attempt}`, lines);
    if (refusals.length === 0) {
      return unpackTypes(details() as TypeTable).map((type, item) =>
        refusedItems.has(item) ? failedType(`rustc could not describe it: ${refusedItems.get(item)}`) : type,
      );
    }
    firstRefusal ??= refusals[0]?.message;
    const features = unique(refusals.flatMap(({ feature }) => (feature ? [`#![feature(${feature})]`] : [])));
    const added = features.filter((text) => !lines.some((line) => line.text === text));
    const refused = added.length > 0 ? new Set() : refusedLines(lines, refusals, refusedItems);
    if (added.length + refused.size === 0) break;
    const isGone = (line: OutlineLine): boolean =>
      refused.has(line) || (line.item !== undefined && refusedItems.has(line.item));
    lines = [...added.map((text) => ({ text })), ...lines.filter((line) => !isGone(line))];
  }
  throw new CheckFailure(`rustc could not describe the crate's boundary: ${firstRefusal}`);
}

function refusedLines(
  lines: readonly OutlineLine[],
  refusals: readonly Refusal[],
  refusedItems: Map<number | undefined, string>,
): Set<OutlineLine> {
  // A string may hold line breaks.
  const byNumber = lines.flatMap((line) => line.text.split("\n").map(() => line));
  const refused = new Set<OutlineLine>();
  for (const { line: number, message } of refusals) {
    const line = byNumber[number - 1];
    if (!line || line.fixed) continue;
    refused.add(line);
    if (!refusedItems.has(line.item)) refusedItems.set(line.item, message);
  }
  return refused;
}

function compile(
  context: InspectionContext,
  { subject, rustc, outline, count, cacheable }: CrateProbe,
  name: string,
  lines: readonly OutlineLine[],
): Promise<{ summary: RustRefusal[]; details(): TypeTable | null }> {
  const source = path.join(scratchOf(context, name), "probe.rs");
  const output = path.join(scratchOf(context, name), "probe.ll");
  const analysing = { ...rustc, env: { ...rustc.env, RUSTC_BOOTSTRAP: "1" } };
  return runInspection<RustRefusal[], TypeTable | null>(context, {
    name,
    subject,
    cacheable,
    ...compilerRun(analysing, [source, ...PROBE_FLAGS, "--emit=llvm-ir", "-o", output]),
    files: { [source]: lines.map((line) => `${line.text}\n`).join("") },
    read({ succeeded, stderr }) {
      if (!succeeded) return { summary: refusalsIn(stderr, source), details: null };
      const variables = probeVariables(readVariables(readFileSync(output, "utf8")));
      const reader = new RustTypes(new Map(outline.reprs), typesWithoutLayout(stderr));
      const types = Array.from({ length: count }, (_, item) => probedType(reader.read(variables.get(item))));
      return { summary: [], details: packTypes(types) };
    },
  });
}

interface RustRefusal extends Refusal {
  feature: string | undefined;
}

function messagesIn(stderr: string): RustcMessage[] {
  return stderr
    .split("\n")
    .filter((line) => line.startsWith("{"))
    .map((line) => JSON.parse(line) as RustcMessage);
}

/** Gives the last part of the path of each type that rustc's lints say has no defined layout. */
function typesWithoutLayout(stderr: string): Set<string> {
  const lints = messagesIn(stderr).filter(({ rendered }) =>
    /has (unspecified layout|no representation hint)/.test(rendered ?? ""),
  );
  return new Set(lints.flatMap(({ message }) => /uses type `(?:\w+::)*(\w+)/.exec(message)?.[1] ?? []));
}

function refusalsIn(stderr: string, source: string): RustRefusal[] {
  const refusals = messagesIn(stderr)
    .filter(({ level }) => level === "error")
    .map(({ message, spans, rendered }) => {
      const own = spans.filter((span) => path.basename(span.file_name) === path.basename(source));
      const line = (own.find((span) => span.is_primary) ?? own[0])?.line_start ?? 0;
      return { line, message, feature: /add `#!\[feature\((\w+)\)\]`/.exec(rendered ?? "")?.[1] };
    });
  if (refusals.length === 0) throw new CheckFailure(`rustc failed: ${stderr.trim().split("\n")[0]}`);
  return refusals;
}
