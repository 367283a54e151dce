import path from "node:path";
import type { ProcessResult } from "../../base/command.js";
import { isInside } from "../../base/paths.js";
import { cInputs } from "../../compile/c/inputs.js";
import { depFileFlags } from "../../compile/dep-info.js";
import type { InspectionContext, InspectionResult } from "../inspection.js";
import { CheckFailure, compilerRun, runInspection, scratchOf } from "../inspection.js";
import type { CCompiler } from "./probe-unit.js";
import { firstError } from "./probe-unit.js";

export interface CUnit {
  /** Unique, and fit for a file name. */
  id: string;
  /** The name in messages. */
  name: string;
  compiler: CCompiler;
  /** A file, or text that includes headers. */
  content: { file: string } | { text: string };
  /** Passes over `#error`: for headers that are read without the macros that their users would define. */
  lenient?: boolean;
  /** The files that the text includes. If they are given, a text that cannot be preprocessed reads as empty. */
  mayFailOn?: readonly string[];
}

/** Runs the preprocessor, and has it keep the definitions of macros. */
export function preprocess<Summary, Details>(
  context: InspectionContext,
  { id: name, name: subject, compiler, content, lenient, mayFailOn }: CUnit,
  read: (output: string) => { summary: Summary; details: Details },
): Promise<InspectionResult<Summary, Details>> {
  const file = "file" in content ? content.file : path.join(scratchOf(context, name), "headers.h");
  const depFile = path.join(scratchOf(context, name), "read.d");
  const language = compiler.language.toLowerCase();
  const run = compilerRun(compiler, ["-E", "-w", "-dD", ...depFileFlags(depFile), "-x", language, file]);
  return runInspection(context, {
    name,
    subject,
    ...run,
    ...("file" in content ? { inputs: [...run.inputs, file] } : { files: { [file]: content.text } }),
    read(result) {
      if (!result.succeeded && !(lenient && ranToTheEnd(result))) {
        // A failure would be tried again by every build, and this result is kept.
        if (mayFailOn) return { ...read(""), discovered: { files: [...mayFailOn] } };
        throw new CheckFailure(`cannot read ${subject}: ${firstError(result.stderr)}`);
      }
      const inputs = cInputs(file, depFile, compiler);
      const files = inputs.files.filter((input) => !isInside(input, context.folder));
      return { ...read(result.stdout), discovered: { ...inputs, files } };
    },
  });
}

/** The preprocessor goes on after any error but a fatal one, such as a missing header. */
function ranToTheEnd({ stdout, stderr }: ProcessResult): boolean {
  return stdout !== "" && !stderr.includes("fatal error");
}
