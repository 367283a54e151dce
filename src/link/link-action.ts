import path from "node:path";
import type { BuildContext } from "../compile/context.js";
import { hasType, unitLabel } from "../compile/crate.js";
import type { Action } from "../engine/action.js";
import type { Unit } from "../resolve/unit.js";
import { rustlibOf } from "../toolchain/find-rust.js";
import type { Linker } from "../toolchain/linker.js";
import { type Dialect, dialectOf } from "./dialect.js";
import type { AssembledLink } from "./link-inputs.js";
import type { LinkResultSpec } from "./link-result.js";
import { parseLinkResult } from "./link-result.js";

export interface LinkRequest {
  unit: Unit;
  linker: Linker;
  link: AssembledLink;
  output: string;
  /** Such as a soname and a version script. */
  args: string[];
  files: Record<string, string>;
  /** Such as an import library. */
  byProducts: string[];
  /** The arguments that came from the user, as they are. */
  chosen: string[];
  /** Turns the linker's complaint into an error. */
  explain(output: string): Promise<Error>;
}

/** Well below what any system allows a command. */
const LONGEST_LINE = 30_000;

/** Resolves to the linker's warnings. */
export function linkAction(context: BuildContext, request: LinkRequest): Action<string> {
  const { layout, workspace } = context;
  const { unit, linker, link, output } = request;
  const cwd = workspace.root;
  const depFile = layout.work(unit, `${path.basename(output)}.d`);
  const responseFile = layout.work(unit, `${path.basename(output)}.args`);
  const dialect = dialectOf(linker.style);
  const ordered =
    linker.isLld || !/^(elf|mingw)/.test(linker.style) || link.args.some((arg) => arg.includes("start-group"));
  const line = [
    ...(ordered ? link.args : grouped(dialect, link.args)),
    ...request.args,
    ...(dialect.readFiles?.(depFile) ?? []),
    // Relative, since lld makes its temporary file by filling in each `%` of the name.
    ...dialect.output(path.relative(cwd, output).replace(/^(?=[-@])/, "./")),
  ];
  const long = line.reduce((length, arg) => length + arg.replace(cwd, "").length, 0) > LONGEST_LINE;
  const args = [...linker.args, ...(long ? [`@${responseFile}`] : line)];
  const label = unitLabel("Linking", unit);
  const resultSpec: LinkResultSpec = { kind: "link", cwd, depFile, rustlib: rustlibOf(context.sysroot(unit.platform)) };
  return {
    id: `link ${path.relative(layout.target, output)}`,
    label: { ...label, minor: unit.forHost },
    commands: [{ program: linker.program, args, cwd, env: { LC_ALL: "C" } }],
    files: {
      ...request.files,
      [responseFile]: long ? line.map((word) => responseWord(word, linker.style === "msvc")).join("\n") : "",
    },
    links: link.links,
    inputs: link.inputs,
    keyInputs: { "the linker": linker.identity, "the link arguments": request.chosen.join("\n") },
    outputs: [output, ...request.byProducts],
    scratchFiles: [depFile],
    cacheable: true,
    resultSpec: hasType(unit, "bin") ? resultSpec : undefined,
    parseResult: async (result) => {
      const { succeeded, stdout, stderr, ending } = result;
      if (!succeeded) throw await request.explain(stdout + stderr || `the linker ended with ${ending}`);
      return parseLinkResult(resultSpec, { ...link, files: request.files }, result);
    },
  };
}

/** lld finds a symbol in any archive. Other linkers must be told that order does not matter. */
function grouped({ option }: Dialect, args: readonly string[]): string[] {
  return [...option("--start-group"), ...args, ...option("--end-group")];
}

function responseWord(word: string, microsoft: boolean): string {
  return `"${word.replace(microsoft ? /"/g : /["\\]/g, "\\$&")}"`;
}
