import { readFileSync } from "node:fs";
import type { BuildContext } from "../compile/context.js";
import { hasType, unitLabel } from "../compile/crate.js";
import { semanticFlags } from "../compile/profile-flags.js";
import { shapeArguments } from "../compile/rustc/action.js";
import { rustcInputs } from "../compile/rustc/inputs.js";
import {
  externArguments,
  type RustcInvocation,
  remapArguments,
  rootArgument,
  wrappedRustc,
} from "../compile/rustc/invocation.js";
import type { Action } from "../engine/action.js";
import type { Platform } from "../resolve/unit.js";
import { isAtLeast } from "../toolchain/find-rust.js";
import type { CrateItems } from "./items.js";
import { scanItems } from "./scan-items.js";

/** A crate as the compiler sees it, after macros, `cfg` and `include!`. */
export interface Expansion {
  /** The file with the expanded text, to which the items' spans refer. */
  file: string;
  items: CrateItems;
  /** The original files. */
  sources: string[];
  /** Whether the text may hold the value of one of the user's variables. Nothing made from it is then shared. */
  holdsVariables: boolean;
}

/** Why rustc could not expand the crate. Mostly the real compile is about to say the same, and better. */
export interface FailedExpansion {
  failure: string;
}

/** `cfgFlags` are those of `stableCfgFlags`. */
export function expandAction(
  context: BuildContext,
  invocation: RustcInvocation,
  cfgFlags: readonly string[],
): Action<Expansion | FailedExpansion> {
  const { layout } = context;
  const { unit, cwd } = invocation;
  const folder = layout.work(unit, "expanded");
  const file = layout.work(unit, "expanded", "crate");
  const depFile = `${file}.d`;
  const wrapped = wrappedRustc(context, unit);
  const args = [
    ...wrapped.args,
    ...invocation.args,
    rootArgument(invocation),
    // As a library, since anything else must already see an allocator, which may lie in a crate that no code names.
    ...(unit.test || hasType(unit, "proc-macro") ? shapeArguments(unit) : ["--crate-type", "lib"]),
    ...semanticFlags(unit.profile),
    ...externArguments(context, invocation, false),
    ...remapArguments(context),
    ...["--cap-lints", "allow", "--error-format=short"],
    ...unit.platform.rustflags,
    ...cfgFlags,
  ];
  const requests = [
    // Rust 1.72 writes no dep-info beside an expansion.
    ...(isAtLeast(context.rust, 73) ? [] : [["--emit=dep-info", "-o", depFile]]),
    // rustc stops before the metadata. Asking for it makes `-o` name the dep-info too, where `--emit` takes no comma.
    ["-Zunpretty=expanded", "--emit=dep-info,metadata", "-o", file],
  ];
  const env = { ...invocation.env, RUSTC_BOOTSTRAP: "1" };
  return {
    id: `expand ${layout.stem(unit)}`,
    label: { ...unitLabel("Scanning", unit), minor: true },
    // Unstable options serve analysis only; nothing that is linked comes from this run.
    commands: requests.map((request) => ({ program: wrapped.program, args: [...args, ...request], cwd, env })),
    unkeyedEnv: invocation.unkeyedEnv,
    inputs: [invocation.root, ...invocation.inputs],
    keyInputs: { ...invocation.keyInputs, ...wrapped.keyInputs },
    outputs: [],
    outputFolders: [folder],
    scratchFiles: [depFile],
    forkable: !invocation.origin.runsMacros,
    cacheable: true,
    parseResult: ({ succeeded, stderr, ending }) => {
      if (!succeeded) {
        const failure = stderr.replace(/^warning: .*\n?/gm, "").trim() || ending;
        return { value: { failure }, discovered: { volatile: true } };
      }
      const depInfo = readFileSync(depFile, "utf8");
      const discovered = rustcInputs(invocation.origin, depInfo);
      const holdsVariables = [...depInfo.matchAll(/^# env-dep:([^=\n]+)=./gm)].some(
        ([, name = ""]) => !(name in invocation.env),
      );
      const items = scanItems(readFileSync(file, "utf8"));
      return {
        value: { file, items, sources: discovered.files, holdsVariables },
        discovered,
        uncacheable: holdsVariables,
      };
    },
  };
}

/** `RUSTC_BOOTSTRAP` shows unstable target features to `cfg`. These flags hide them again. */
export async function stableCfgFlags({ probes, rust }: BuildContext, platform: Platform): Promise<string[]> {
  const { stdout } = await probes.ask({
    program: rust.rustc,
    args: ["--print=cfg", ...(platform.explicit ? ["--target", platform.triple] : []), ...platform.rustflags],
    env: { ...rust.env, RUSTC_BOOTSTRAP: "1" },
    given: rust.identity,
  });
  const isFeature = (cfg: string): boolean => cfg.startsWith("target_feature=");
  const unstable = stdout.split(/\r?\n/).filter((cfg) => isFeature(cfg) && !platform.cfg.includes(cfg));
  if (unstable.length === 0) return [];
  return [
    `-Ctarget-feature=${unstable.map((cfg) => `-${cfg.split('"')[1]}`).join(",")}`,
    // A stable feature goes with an unstable one that it implies.
    ...platform.cfg.filter(isFeature).map((cfg) => `--cfg=${cfg}`),
  ];
}
