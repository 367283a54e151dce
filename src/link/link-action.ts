// The action that runs a linker.

import { readFileSync } from "node:fs";
import path from "node:path";
import { RabiError } from "../base/diagnostic.js";
import type { Environment } from "../base/host.js";
import { quotedList } from "../base/text.js";
import { neededLibraries, sectionNames } from "../binary/elf-linking.js";
import type { BuildContext } from "../compile/context.js";
import { hasType, unitLabel } from "../compile/crate.js";
import { nativeToolPolicy } from "../compile/policy.js";
import type { Action } from "../engine/action.js";
import type { Unit } from "../resolve/unit.js";
import { rustlibOf } from "../toolchain/find-rust.js";
import type { Linker } from "../toolchain/linker.js";
import { type Dialect, dialectOf, keepingEntrySections } from "./dialect.js";
import { failureToLink } from "./errors/explain.js";
import { parseLinkerOutput } from "./errors/linker-output.js";
import { type FailedRun, regionOverflows } from "./errors/overflow.js";
import type { AssembledLink } from "./link-inputs.js";
import { type LinkPlaces, likelyInputs, parseLinkResult, readByApple } from "./link-result.js";
import { mapForOverflow } from "./map/options.js";
import { outputPath } from "./output-path.js";
import { LONGEST_LINE, responseFile } from "./response-file.js";

export interface LinkRequest {
  unit: Unit;
  linker: Linker;
  link: AssembledLink;
  output: string;
  /** These are added to the line, and name such things as a soname and a version script. */
  args: string[];
  files: Record<string, string>;
  /** The linker writes these files too, such as an import library. */
  byProducts: string[];
  /** The arguments that came from the user, as they are. */
  chosen: string[];
  env: Environment;
  unkeyedEnv: Environment;
  /** Turns the linker's complaint into an error. */
  explain(output: string): Promise<Error>;
}

/** Resolves to the linker's warnings. */
export function linkAction(context: BuildContext, request: LinkRequest): Action<string> {
  const { layout, workspace } = context;
  const { unit, linker, link, output } = request;
  const cwd = workspace.root;
  const depFile = layout.work(unit, `${path.basename(output)}.d`);
  const argumentFile = layout.work(unit, `${path.basename(output)}.args`);
  const dialect = dialectOf(linker.style);
  const isAsUnderCargo = link.isAsGiven && !unit.package.strictLink;
  // Only these linkers are known to list the files that they read. For any other, the tracer sees them.
  const listsFiles = linker.isLld || linker.style === "darwin";
  const keepsOrder =
    isAsUnderCargo ||
    linker.isLld ||
    !/^(elf|mingw)/.test(linker.style) ||
    link.args.some((arg) => arg.includes("start-group"));
  const map = mapForOverflow(context, request, layout.work(unit, `${path.basename(output)}.map`));
  const written = outputPath(context, output);
  const line = [
    ...(keepsOrder ? link.args : grouped(dialect, link.args)),
    ...(isAsUnderCargo ? [] : keepingEntrySections(linker)),
    ...request.args,
    ...(map?.args ?? []),
    ...((listsFiles && dialect.readFiles?.(depFile)) || []),
    ...dialect.output(written.word),
  ];
  const isLong = line.reduce((length, arg) => length + arg.replace(cwd, "").length, 0) > LONGEST_LINE;
  const args = [...linker.args, ...(isLong ? [`@${argumentFile}`] : line)];
  const label = unitLabel("Linking", unit);
  const places: LinkPlaces = { cwd, depFile, rustlib: rustlibOf(context.sysroot(unit.platform)) };
  return {
    id: `link ${path.relative(layout.target, output)}`,
    label: { ...label, minor: unit.forHost },
    commands: [{ program: linker.program, args, cwd, env: { ...request.env, LC_ALL: "C" } }],
    unkeyedEnv: { ...request.unkeyedEnv, ...toolPath(context, linker), ...linker.env },
    files: {
      ...request.files,
      [argumentFile]: isLong ? responseFile(line, linker.style === "msvc") : "",
    },
    links: { ...link.links, ...written.links, ...map?.links },
    inputs: link.inputs,
    keyInputs: { "the linker": linker.identity, "the link arguments": request.chosen.join("\n") },
    outputs: [output, ...request.byProducts],
    scratchFiles: [depFile, ...(map?.isOwn ? [map.file] : [])],
    policy: nativeToolPolicy(linker),
    cacheable: true,

    parseResult: async (result) => {
      const { succeeded, stdout, stderr, ending } = result;
      if (!succeeded) {
        const said = stdout + stderr || `the linker ended with ${ending}`;
        throw await failureOf(context, request, { said, line, map: map?.file });
      }
      if (link.isStatic && hasType(unit, "bin")) refuseSharedLibraries(request);
      const known = { ...link, files: request.files };
      if (linker.style === "darwin") return { value: stdout + stderr, discovered: readByApple(places, known) };
      const { value, discovered } = parseLinkResult(places, known, result);
      const whenUnobserved = listsFiles ? undefined : () => ({ files: likelyInputs(line, places, known) });
      return { value, discovered: { ...discovered, whenUnobserved } };
    },
  };
}

/** After an overflow, the linker's other complaints follow from it and are dropped, except those about symbols. */
async function failureOf(context: BuildContext, request: LinkRequest, failure: FailedRun): Promise<Error> {
  const overflows = await regionOverflows(context, request.unit, failure);
  if (overflows.length === 0) return request.explain(failure.said);
  const { undefinedSymbols, duplicates } = parseLinkerOutput(failure.said);
  const other = undefinedSymbols.length + duplicates.length > 0 ? await request.explain(failure.said) : undefined;
  const summary = failureToLink(request.unit).message;
  const problems = other instanceof RabiError ? other.diagnostics.filter(({ message }) => message !== summary) : [];
  return new RabiError([...overflows, ...problems]);
}

/** rustc lets a linker find the tools that come with Rust, and wrappers such as flip-link look for `rust-lld` there. */
function toolPath({ host, rust }: BuildContext, linker: Linker): Environment {
  const tools = path.join(rustlibOf(rust.sysroot), rust.hostTriple, "bin");
  return linker.isNamed ? { PATH: [tools, host.env.PATH].filter(Boolean).join(path.delimiter) } : {};
}

/** lld finds a symbol in any archive. Other linkers must be told that order does not matter. */
function grouped({ option }: Dialect, args: readonly string[]): string[] {
  return [...option("--start-group"), ...args, ...option("--end-group")];
}

/** A static program names no loader, so it would crash at its first call into a shared library. */
function refuseSharedLibraries({ unit, output, link }: LinkRequest): void {
  const bytes = readFileSync(output);
  const needed = sectionNames(bytes).includes(".interp") ? [] : neededLibraries(bytes);
  if (needed.length === 0) return;
  const askers = link.missing.flatMap(({ asked }) => {
    const position = asked?.position();
    return position ? [{ position, text: "no static form of this was found" }] : [];
  });
  throw new RabiError(
    `${unitLabel("", unit).subject} is a static program, and would need the shared ${needed.length > 1 ? "libraries" : "library"} ${quotedList(needed)}`,
    {
      labels: askers,
      hint: "link the static form (`.a`) in its place, or build without `crt-static` and `-static`",
    },
  );
}
