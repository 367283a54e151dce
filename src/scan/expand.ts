import { readFileSync } from "node:fs";
import type { BuildContext } from "../compile/context.js";
import { hasType, unitLabel } from "../compile/crate.js";
import { semanticFlags } from "../compile/profile-flags.js";
import { shapeArguments } from "../compile/rustc/action.js";
import { rustcInputs } from "../compile/rustc/inputs.js";
import { externArguments, type RustcInvocation, remapArguments, rootArgument } from "../compile/rustc/invocation.js";
import type { Action } from "../engine/action.js";
import type { CrateItems } from "./items.js";
import { scanItems } from "./scan-items.js";

/** A crate as the compiler sees it, after macros, `cfg` and `include!`. */
export interface Expansion {
  /** The file with the expanded text, to which the items' spans refer. */
  file: string;
  items: CrateItems;
  /** The original files. */
  sources: string[];
}

/** Why rustc could not expand the crate. Mostly the real compile is about to say the same, and better. */
export interface FailedExpansion {
  failure: string;
}

export function expandAction(context: BuildContext, invocation: RustcInvocation): Action<Expansion | FailedExpansion> {
  const { layout, rust } = context;
  const { unit, cwd } = invocation;
  const folder = layout.work(unit, "expanded");
  const file = layout.work(unit, "expanded", "crate");
  const args = [
    ...invocation.args,
    rootArgument(invocation),
    // As a library, since anything else must already see an allocator, which may lie in a crate that no code names.
    ...(unit.test || hasType(unit, "proc-macro") ? shapeArguments(unit) : ["--crate-type", "lib"]),
    ...semanticFlags(unit.profile),
    ...externArguments(context, invocation, false),
    ...remapArguments(context),
    ...["-Zunpretty=expanded", "--emit=dep-info=-", "-o", file, "--cap-lints", "allow", "--error-format=short"],
    ...unit.platform.rustflags,
  ];
  return {
    id: `expand ${layout.stem(unit)}`,
    label: { ...unitLabel("Scanning", unit), minor: true },
    // Unstable options serve analysis only; nothing that is linked comes from this run.
    commands: [{ program: rust.rustc, args, cwd, env: { ...invocation.env, RUSTC_BOOTSTRAP: "1" } }],
    unkeyedEnv: invocation.unkeyedEnv,
    inputs: [invocation.root, ...invocation.inputs],
    keyInputs: invocation.keyInputs,
    outputs: [],
    outputFolders: [folder],
    cacheable: true,
    parseResult: ({ succeeded, stdout, stderr, ending }) => {
      if (!succeeded) return { value: { failure: stderr.trim() || ending }, discovered: { volatile: true } };
      const discovered = rustcInputs(context.host.files, invocation.origin, stdout);
      return { value: { file, items: scanItems(readFileSync(file, "utf8")), sources: discovered.files }, discovered };
    },
  };
}
