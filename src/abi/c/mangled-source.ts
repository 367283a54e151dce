// The C++ functions of a source by their mangled names, which only a compiled object tells.

import path from "node:path";
import { cInputs } from "../../compile/c/inputs.js";
import { depFileFlags } from "../../compile/dep-info.js";
import type { InspectionContext } from "../inspection.js";
import { CheckFailure, compilerRun, runInspection, scratchOf } from "../inspection.js";
import { librarySource } from "../library-source.js";
import type { Source } from "../source.js";
import type { CCompiler } from "./probe-unit.js";
import { describing, firstError } from "./probe-unit.js";

export function isMangled(symbol: string): boolean {
  return symbol.startsWith("_Z");
}

/** Compiles the source once more, without optimisation and with debug information. May throw a `CheckFailure`. */
export async function mangledSource(
  context: InspectionContext,
  {
    id,
    name,
    compiler,
    file,
    symbolPrefix,
  }: { id: string; name: string; compiler: CCompiler; file: string; symbolPrefix: string },
): Promise<Source> {
  const object = path.join(context.folder, `${id}.o`);
  const depFile = path.join(scratchOf(context, `${id}-object`), "read.d");
  // The places in the debug information must be real ones.
  const args = compiler.args.filter((arg) => !/^-f(file|debug)-prefix-map=/.test(arg));
  const run = compilerRun(describing({ ...compiler, args }), [
    ...depFileFlags(depFile),
    "-x",
    "c++",
    file,
    "-o",
    object,
  ]);
  await runInspection(context, {
    name: `${id}-object`,
    subject: name,
    ...run,
    inputs: [...run.inputs, file],
    outputs: [object],
    read({ succeeded, stderr }) {
      if (!succeeded) throw new CheckFailure(`cannot read ${name}: ${firstError(stderr)}`);
      return { summary: null, details: null, discovered: cInputs(file, depFile, compiler) };
    },
  });
  const source = await librarySource(context, { file: object, name, symbolPrefix });
  return { ...source, entries: source.entries.filter(({ symbol }) => isMangled(symbol)) };
}
