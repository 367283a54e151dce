import { readFileSync } from "node:fs";
import path from "node:path";
import { memoize } from "../base/collections.js";
import { RabiError } from "../base/diagnostic.js";
import { crateName, describeCrate, hasType, isLinked, unitLabel } from "../compile/crate.js";
import { macroPolicy } from "../compile/policy.js";
import { codegenFlags, semanticFlags } from "../compile/profile-flags.js";
import { shapeArguments } from "../compile/rustc/action.js";
import { rustcInputs } from "../compile/rustc/inputs.js";
import { externArguments, remapArguments, rootArgument } from "../compile/rustc/invocation.js";
import { JSON_FLAGS, parseRustcOutput, reportMessages } from "../compile/rustc/output.js";
import type { Plan } from "../plan/core/plan.js";
import { compiledOf, invocationOf } from "../plan/core/upper-rules.js";
import { runtimeOf, usedCrates, withUsedLibraries } from "../plan/source/crate-items.js";
import type { Unit } from "../resolve/unit.js";
import { assemblyListing, irListing, type Listing, mirListing } from "./listings.js";

export const EMIT_KINDS = ["llvm-ir", "asm", "mir"] as const;
export type EmitKind = (typeof EMIT_KINDS)[number];

/** With these flags every function has a body of its own, even if it is inlined, unused or the same as another. */
const KEEP_ALL = ["-Clink-dead-code", "-Zmerge-functions=disabled"];

/** The most lines that may lie between the start of an `impl` or a derive and the name of its type. */
const LONGEST_HEAD = 100;

/** Compiles a unit with the build's flags into a folder of its own, so that the build's files stay as they are. */
export async function emittedListing(plan: Plan, unit: Unit, kind: EmitKind, keepAll: boolean): Promise<Listing> {
  const { context } = plan;
  const { layout, rust, host } = context;
  const [invocation, runtime] = await Promise.all([invocationOf(plan, unit), runtimeOf(plan, unit)]);
  const libraries = isLinked(unit) ? withUsedLibraries(usedCrates(unit).filter((other) => hasType(other, "lib"))) : [];
  await Promise.all(libraries.map((library) => compiledOf(plan, library)));

  const variant = keepAll ? `${kind}-all` : kind;
  const folder = layout.work(unit, "emit", variant);
  const unstable = [...(keepAll ? KEEP_ALL : []), ...(kind === "mir" ? ["-Ztrim-diagnostic-paths=no"] : [])];
  const args = [
    ...invocation.args,
    rootArgument(invocation),
    ...JSON_FLAGS,
    ...shapeArguments(unit),
    ...[`--emit=dep-info,${kind === "asm" ? "asm,llvm-ir" : kind}`, "--out-dir", folder, "--cap-lints", "allow"],
    ...semanticFlags(unit.profile),
    ...codegenFlags(unit),
    ...(runtime === "std" ? [] : ["-C", "panic=abort"]),
    // Unlike legacy symbols, those of v0 tell the instances of a generic function apart.
    ...["-C", `metadata=${unit.id}`, "-C", "symbol-mangling-version=v0"],
    ...remapArguments(context, invocation.unit.platform),
    ...externArguments(context, invocation, isLinked(unit)),
    ...unit.platform.rustflags,
    ...["-C", "codegen-units=1", ...unstable],
  ];
  const read = (extension: string): string =>
    readFileSync(path.join(folder, `${crateName(unit)}.${extension}`), "utf8");
  const env = { ...invocation.env, ...(unstable.length > 0 && { RUSTC_BOOTSTRAP: "1" }) };
  await plan.run(unit, {
    id: `emit ${variant} ${layout.stem(unit)}`,
    label: { ...unitLabel("Emitting", unit), minor: keepAll },
    commands: [{ program: rust.rustc, args, cwd: invocation.cwd, env }],
    unkeyedEnv: invocation.unkeyedEnv,
    inputs: [invocation.root, ...invocation.inputs, ...libraries.map((library) => layout.rlib(library))],
    keyInputs: invocation.keyInputs,
    outputs: [],
    outputFolders: [folder],
    policy: macroPolicy(invocation.origin),
    cacheable: false,
    parseResult: ({ succeeded, stdout, stderr }) => {
      if (succeeded) return { value: undefined, discovered: rustcInputs(invocation.origin, read("d")) };
      reportMessages(host, describeCrate(unit), parseRustcOutput(stdout, stderr), true);
      throw new RabiError(`could not compile ${unitLabel("", unit).subject}`);
    },
  });

  if (kind === "llvm-ir") return irListing(read("ll"));
  if (kind === "asm") return assemblyListing(read("s"), read("ll"));
  const linesOf = memoize((file: string) => host.files.text(path.resolve(invocation.cwd, file)).split("\n"));
  return mirListing(read("mir"), crateName(unit), (file, line, column) => {
    const [first = "", ...rest] = linesOf(file).slice(line - 1, line + LONGEST_HEAD);
    return [[...first].slice(column - 1).join(""), ...rest].join("\n");
  });
}
