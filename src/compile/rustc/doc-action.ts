// rustdoc keeps one search index for all the crates in a folder, which no single crate's action could call its output.
// So each crate is documented apart, and one more run merges the indexes. The options for that are still unstable.

import path from "node:path";
import type { Command } from "../../base/command.js";
import { RabiError } from "../../base/diagnostic.js";
import { counted } from "../../base/text.js";
import type { Action } from "../../engine/action.js";
import type { Platform, Unit } from "../../resolve/unit.js";
import { isAtLeast } from "../../toolchain/find-rust.js";
import type { BuildContext } from "../context.js";
import { crateName, crateTypes, describeCrate, isLocal, unitLabel } from "../crate.js";
import { toolchainVariables } from "../package-env.js";
import type { RustcInvocation } from "./invocation.js";
import { externArguments, rootArgument } from "./invocation.js";
import type { RustcOutput } from "./output.js";
import { parseRustcOutput, reportMessages } from "./output.js";

export interface DocRequest {
  invocation: RustcInvocation;
  privateItems: boolean;
  /** The documented crates that its pages may link to. */
  neighbours: readonly string[];
}

const SHAPES_SHARED_FILES =
  /^(-[ew]|--(theme|extend-css|resource-suffix|static-root-path|(enable-)?index-page|output-format|emit|merge)(=|$))/;

/** Whether this rustdoc has the options, in the form used here, and the user's flags allow them. */
export async function mergesIndexes({ probes, rust }: BuildContext, { rustdocflags }: Platform): Promise<boolean> {
  if (rustdocflags.some((flag) => SHAPES_SHARED_FILES.test(flag))) return false;
  const { stdout } = await probes.ask({ program: rust.rustdoc, args: ["--help"], env: rust.env });
  return isAtLeast(rust, 95) && stdout.includes("--merge none|shared|finalize");
}

export function docFolders({ layout }: BuildContext, unit: Unit): { pages: string; parts: string } {
  return { pages: layout.work(unit, "doc"), parts: layout.work(unit, "doc-parts") };
}

/** Writes one crate's pages, without the files that all crates share. */
export function crateDocAction(context: BuildContext, request: DocRequest): Action<RustcOutput> {
  const { unit } = request.invocation;
  const { pages, parts } = docFolders(context, unit);
  const isStable = !/nightly|dev/.test(context.rust.release) && !context.host.env.RUSTC_BOOTSTRAP;
  // `-Zallow-features=` keeps `RUSTC_BOOTSTRAP` from giving the crate itself unstable features.
  const args = [
    "-Zunstable-options",
    ...(isStable ? ["-Zallow-features="] : []),
    "--merge=none",
    `--parts-out-dir=${parts}`,
  ];
  const action = docAction(context, [request], pages, args);
  return {
    ...action,
    id: `rustdoc ${context.layout.stem(unit)}`,
    label: unitLabel("Documenting", unit),
    commands: action.commands.map((command) => ({ ...command, env: { ...command.env, RUSTC_BOOTSTRAP: "1" } })),
    // rustdoc links to a crate whose folder it finds.
    files: Object.fromEntries(request.neighbours.map((name) => [path.join(pages, name, ".linked"), ""])),
    outputFolders: [pages, parts],
  };
}

/** Writes the search index, the list of crates and the style sheets. `digests` are those of the crates' own actions. */
export function docIndexAction(
  context: BuildContext,
  units: readonly Unit[],
  digests: readonly string[],
  folder: string,
): Action {
  const { rust, workspace, layout } = context;
  const parts = units.map((unit) => docFolders(context, unit).parts);
  const args = [
    "-Zunstable-options",
    "--merge=finalize",
    "-o",
    folder,
    ...parts.map((one) => `--include-parts-dir=${one}`),
  ];
  return {
    id: `rustdoc ${path.relative(layout.target, folder)}`,
    label: { verb: "Documenting", subject: "the search index", minor: true },
    commands: [{ program: rust.rustdoc, args, cwd: workspace.root, env: { RUSTC_BOOTSTRAP: "1" } }],
    unkeyedEnv: toolchainVariables(context),
    inputs: [],
    keyInputs: { "the compiler": rust.identity, "the crates' pages": digests.join() },
    outputs: [],
    outputFolders: [folder],
    cacheable: true,
    parseResult: ({ succeeded, stderr }) => {
      if (succeeded) return { value: undefined };
      throw new RabiError("could not write the search index", { notes: [`rustdoc says: ${stderr.trim()}`] });
    },
  };
}

/** Documents these crates into one folder, one after another. Dependencies come first. */
export function docAction(
  context: BuildContext,
  requests: readonly DocRequest[],
  folder: string,
  more: readonly string[] = [],
): Action<RustcOutput> {
  const invocations = requests.map(({ invocation }) => invocation);
  const { unit } = invocations.at(-1) as RustcInvocation;
  const keyInputs = invocations.flatMap((one) =>
    Object.entries(one.keyInputs).map(([name, value]) => [
      invocations.length > 1 ? `${name} of ${crateName(one.unit)}` : name,
      value,
    ]),
  );
  return {
    id: `rustdoc ${path.relative(context.layout.target, folder)}`,
    label: { verb: "Documenting", subject: counted(requests.length, "crate") },
    commands: requests.map((request) => docCommand(context, request, ["-o", folder, ...more])),
    unkeyedEnv: toolchainVariables(context),
    inputs: invocations.flatMap(({ root, inputs }) => [root, ...inputs]),
    keyInputs: { ...Object.fromEntries(keyInputs), "the documenter": context.config.rustdoc ?? "" },
    outputs: [],
    outputFolders: [folder],
    policy: { loadsOwnCode: invocations.some(({ origin }) => origin.runsMacros) },
    cacheable: true,
    parseResult: ({ succeeded, stdout, stderr }) => {
      const value = parseRustcOutput(stdout, stderr);
      if (!succeeded) {
        reportMessages(context.host, describeCrate(unit), value, true);
        throw new RabiError(`could not document ${requests.length > 1 ? "the crates" : unitLabel("", unit).subject}`);
      }
      // Stable rustdoc does not say what it read, so as under cargo the whole package counts.
      const packageFolders = invocations.flatMap(({ origin }) => origin.folder ?? []);
      return {
        value,
        discovered: { packageFolders, folders: invocations.flatMap(({ script }) => script?.outDir ?? []) },
      };
    },
  };
}

function docCommand(context: BuildContext, { invocation, privateItems }: DocRequest, more: readonly string[]): Command {
  const { unit, cwd, env } = invocation;
  const { package: owner, platform } = unit;
  const hasVersion = platform.rustdocflags.some((flag) => flag.startsWith("--crate-version"));
  const args = [
    ...invocation.args,
    rootArgument(invocation),
    ...crateTypes(unit).flatMap((type) => ["--crate-type", type]),
    ...["--error-format=json", "--json=diagnostic-rendered-ansi", ...more],
    ...externArguments(context, invocation, false),
    ...(isLocal(owner) ? owner.lintFlags : ["--cap-lints", "allow"]),
    ...(privateItems ? ["--document-private-items", "-Arustdoc::private-intra-doc-links"] : []),
    ...(owner.versioned && !hasVersion ? ["--crate-version", owner.version] : []),
    ...platform.rustdocflags,
  ];
  return { program: context.rust.rustdoc, args, cwd, env };
}
