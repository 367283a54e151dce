import path from "node:path";
import { withThinMembers } from "../../binary/archive.js";
import type { BuildContext } from "../../compile/context.js";
import { unitLabel } from "../../compile/crate.js";
import { loaderVariable } from "../../compile/package-env.js";
import type { Action } from "../../engine/action.js";
import type { Unit } from "../../resolve/unit.js";

export interface StaticLibraryRequest {
  unit: Unit;
  output: string;
  explain(output: string): Promise<Error>;
}

/** The standard library's objects carry bitcode, which the `ar` and `ld` of a system with another LLVM fail on. */
export const WITHOUT_BITCODE = ["--remove-section=.llvmbc", "--remove-section=.llvmcmd"];

export function workFolder({ layout }: BuildContext, unit: Unit): string {
  return layout.work(unit, "partial");
}

/** Completes an action with what both ways of making an ELF staticlib share. */
export function staticLibraryAction(
  context: BuildContext,
  { unit, output, explain }: StaticLibraryRequest,
  { commands, files, inputs, keyInputs }: Pick<Action, "commands" | "files" | "inputs" | "keyInputs">,
): Action {
  const tools = context.tools(unit.platform);
  return {
    id: `staticlib ${context.layout.stem(unit)}`,
    label: unitLabel("Archiving", unit),
    commands,
    // Rust's own objcopy needs the LLVM that lies beside rustc.
    unkeyedEnv: loaderVariable(context, unit.platform, [path.join(context.rust.sysroot, "lib")]),
    files,
    inputs: inputs.flatMap((file) => withThinMembers(context.host.files, file)),
    keyInputs: { ...keyInputs, "an object tool": tools.objcopy().identity + tools.archiver().identity },
    outputs: [output],
    scratchFolders: [workFolder(context, unit)],
    cacheable: true,
    parseResult: async ({ succeeded, stdout, stderr, ending }) => {
      if (!succeeded) throw await explain(stdout + stderr || `a tool ended with ${ending}`);
      return { value: undefined };
    },
  };
}
