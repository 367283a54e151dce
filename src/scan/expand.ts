import { readFileSync } from "node:fs";
import path from "node:path";
import { unique } from "../base/collections.js";
import { statOf } from "../base/files/stamp.js";
import { joinKeepingLinks } from "../base/real-paths.js";
import type { BuildContext } from "../compile/context.js";
import { hasType, unitLabel } from "../compile/crate.js";
import { pathRemaps, realPathBehind } from "../compile/path-remaps.js";
import { macroPolicy } from "../compile/policy.js";
import { semanticFlags } from "../compile/profile-flags.js";
import { shapeArguments } from "../compile/rustc/action.js";
import { rustcInputs } from "../compile/rustc/inputs.js";
import {
  externArguments,
  mirrorArguments,
  type RustcInvocation,
  remapArguments,
  rootArgument,
  wrappedRustc,
} from "../compile/rustc/invocation.js";
import { type MirrorRequest, mirrorOf } from "../compile/rustc/mirror.js";
import type { Action, ParsedResult } from "../engine/action.js";
import { rustflagsOf } from "../resolve/rustc-arguments.js";
import { isAtLeast, standardLibraryFolder } from "../toolchain/find-rust.js";
import type { CrateItems } from "./items.js";
import { withBytesRestored, withoutHugeLiterals } from "./large-literals.js";
import { scanItems } from "./scan-items.js";

/** The most that Node reads into one buffer. */
const LARGEST_EXPANSION = 2 ** 31 - 1;
const CRATE_FILE = /\.(rmeta|rlib|so|dylib|dll)$/;

/** A crate as the compiler sees it, after macros, `cfg` and `include!`. */
export interface Expansion<Items = CrateItems> {
  /** The action that made it. */
  actionId: string;
  /** The file with the expanded text, to which the items' spans refer. */
  file: string;
  items: Items;
  /** The original files. */
  sources: string[];
  /** Whether the text may hold the value of one of the user's variables. Nothing made from it is then shared. */
  holdsVariables: boolean;
  /** Whether a macro tried to change files. It may then have written other code than it does in the compile. */
  discardedWrites: boolean;
}

/** Why rustc could not expand the crate. Mostly the real compile is about to say the same, and better. */
export interface FailedExpansion extends Pick<Expansion, "discardedWrites"> {
  failure: string;
}

/** What is taken from an expansion. */
export interface Reading<Items> {
  /** Names the action and its folder. */
  name: string;
  /** Has rustc mark each name with its hygiene and list the crates that it loads. Such a text is not kept. */
  isAnnotated: boolean;
  /** Flags that have rustc print a later form of the crate, such as MIR, in place of the expansion. That text is not kept. */
  laterForm?: readonly string[];
  /** `crates` are in the order in which rustc loaded them. */
  read(text: string, crates: string[]): Items;
}

export const ITEMS: Reading<CrateItems> = { name: "expand", isAnnotated: false, read: scanItems };

export interface ExpansionRequest {
  /** Names the action and its folder. */
  name: string;
  /** The flags that `stableCfgFlags` gives. */
  cfgFlags: readonly string[];
  /** Whether the changes that macros make to files are discarded, since the compile makes them too. */
  discardsWrites: boolean;
  /** A mirror of the sources whose root has gone through `withBytesDeferred`. */
  deferredBytes?: MirrorRequest | undefined;
}

export function expandAction<Items = CrateItems>(
  context: BuildContext,
  invocation: RustcInvocation,
  { name, cfgFlags, discardsWrites, deferredBytes }: ExpansionRequest,
  { isAnnotated, laterForm, read: readItems }: Reading<Items> = ITEMS as Reading<Items>,
): Action<Expansion<Items> | FailedExpansion> {
  const { layout, host } = context;
  const { unit, origin } = invocation;
  const id = `${name} ${layout.stem(unit)}`;
  const file = layout.work(unit, name, "crate");
  const [printed = "", depFile = "", temporary = "", discardFolder = ""] = ["crate", "crate.d", "tmp", "discarded"].map(
    (own) => layout.work(unit, `${name}.work`, own),
  );
  const mirror = deferredBytes && mirrorOf(host.files, layout.work(unit, `${name}.mirror`), origin.cwd, deferredBytes);
  const wrapped = wrappedRustc(context, unit);
  const args = [
    ...wrapped.args,
    ...invocation.args,
    rootArgument(invocation, mirror),
    // As a library, since anything else must already see an allocator, which may lie in a crate that no code names.
    ...(unit.test || hasType(unit, "proc-macro") ? shapeArguments(unit) : ["--crate-type", "lib"]),
    ...semanticFlags(unit.profile),
    ...externArguments(context, invocation, false),
    ...remapArguments(context, unit.platform),
    ...["--cap-lints", "allow", "--error-format=short"],
    ...rustflagsOf(unit),
    ...(mirror ? mirrorArguments(context, invocation, mirror) : []),
    ...cfgFlags,
    ...(isAnnotated ? ["-Zbinary-dep-depinfo"] : []),
  ];
  const form = laterForm ?? [`-Zunpretty=expanded${isAnnotated ? ",hygiene" : ""}`];
  const keepsText = !isAnnotated && !laterForm;
  const requests = [
    // rustc writes no dep-info beside a later form, and Rust 1.72 writes none beside an expansion either.
    ...(isAtLeast(context.rust, 73) && !laterForm ? [] : [["--emit=dep-info", "-o", depFile]]),
    // rustc stops before the metadata. Asking for it makes `-o` name the dep-info too, where `--emit` takes no comma.
    [...form, "--emit=dep-info,metadata", "-o", printed],
  ];
  const locate = (from: string, included: string): string => {
    const source = realPathBehind(from, pathRemaps(context, unit.platform)) ?? from;
    return joinKeepingLinks(path.dirname(joinKeepingLinks(origin.cwd, source)), included);
  };
  const keyedFolders = [
    ...invocation.externs.flatMap((extern) => [path.dirname(extern.file), ...extern.folders]),
    standardLibraryFolder(context.sysroot(unit.platform), unit.platform.triple),
  ];
  const cwd = mirror?.toMirror(origin.cwd) ?? origin.cwd;
  const env = { ...invocation.env, RUSTC_BOOTSTRAP: "1" };
  return {
    id,
    label: { ...unitLabel("Scanning", unit), minor: true },
    // Unstable options serve analysis only; nothing that is linked comes from this run.
    commands: requests.map((request) => ({ program: wrapped.program, args: [...args, ...request], cwd, env })),
    unkeyedEnv: { ...invocation.unkeyedEnv, ...(discardsWrites && { TMPDIR: temporary }) },
    ...(mirror && { files: mirror.files, links: mirror.links }),
    inputs: [invocation.root, ...invocation.inputs],
    keyInputs: { ...invocation.keyInputs, ...wrapped.keyInputs },
    outputs: [],
    outputFolders: keepsText ? [path.dirname(file)] : [],
    scratchFolders: [path.dirname(printed), temporary, ...(mirror ? [mirror.folder] : [])],
    discardFolder: discardsWrites ? discardFolder : undefined,
    policy: macroPolicy(origin),
    cacheable: true,
    parseResult: ({ succeeded, stderr, ending }): ParsedResult<Expansion<Items> | FailedExpansion> => {
      const discardedWrites = statOf(discardFolder) !== undefined;
      // A failure that another attempt follows may stand, or both would run in every build.
      const failed = (failure: string): ParsedResult<FailedExpansion> => ({
        value: { failure, discardedWrites },
        discovered: { volatile: !mirror && !discardedWrites },
        uncacheable: true,
      });
      if (!succeeded) return failed(stderr.replace(/^warning: .*\n?/gm, "").trim() || ending);
      if ((statOf(printed)?.size ?? 0) > LARGEST_EXPANSION) return failed("its expansion is larger than 2 GiB");
      const depInfo = readFileSync(depFile, "utf8");
      const text = withoutHugeLiterals(readFileSync(printed));
      const whole = mirror ? withBytesRestored(text, locate) : { text, files: [] };
      if (!whole) return failed("a file that it includes is not there");
      const read = rustcInputs(origin, depInfo, mirror);
      const crateFiles = isAnnotated ? read.files.filter((one) => CRATE_FILE.test(one)) : [];
      const crates = unique(crateFiles.map((one) => path.parse(one).name));
      // The key stands for these, and an rlib among them may not be complete yet.
      const isKeyed = (one: string): boolean => crateFiles.includes(one) && keyedFolders.includes(path.dirname(one));
      const sources = unique([...read.files.filter((one) => !isKeyed(one)), ...whole.files]);
      const items = readItems(whole.text, crates);
      const holdsVariables = [...depInfo.matchAll(/^# env-dep:([^=\n]+)=./gm)].some(
        ([, variable = ""]) => !(variable in invocation.env),
      );
      return {
        value: { actionId: id, file, items, sources, holdsVariables, discardedWrites },
        discovered: { ...read, files: sources },
        files: keepsText ? { [file]: whole.text } : {},
        uncacheable: holdsVariables,
      };
    },
  };
}
