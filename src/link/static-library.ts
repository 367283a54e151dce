import path from "node:path";
import { RabiError } from "../base/diagnostic.js";
import type { Command } from "../base/process.js";
import { withThinMembers } from "../binary/archive.js";
import type { BuildContext } from "../compile/context.js";
import { crateName, unitLabel } from "../compile/crate.js";
import { loaderVariable } from "../compile/package-env.js";
import type { Action } from "../engine/action.js";
import type { Unit } from "../resolve/unit.js";
import { INSTALL_CLANG } from "../toolchain/c-compiler.js";
import { archiveCommand } from "./archive-action.js";
import type { LinkedArchive } from "./link-inputs.js";

export interface StaticLibraryRequest {
  unit: Unit;
  output: string;
  /** rustc's own staticlib, and those of its members that are kept though nothing refers to them. */
  rust: { file: string; members: string[] } | undefined;
  archives: LinkedArchive[];
  exports: string[];
  explain(output: string): Promise<Error>;
}

/**
 * Links everything into one object and makes all but the exports local to it. Two such libraries then fit in one
 * program, each with its own standard library, and neither offers its copy of `ceilf` in place of libm's.
 */
export async function staticLibraryAction(context: BuildContext, request: StaticLibraryRequest): Promise<Action> {
  const { unit, output, rust, archives, exports } = request;
  const tools = context.tools(unit.platform);
  const [linker, objcopy] = [await tools.linker(), tools.objcopy()];
  if (!linker.core) throw new RabiError("cannot find a linker to make a static library with", { hint: INSTALL_CLANG });
  const cwd = context.layout.work(unit, "partial");
  const object = `${crateName(unit)}.o`;
  const archiver = tools.archiver();
  const members = rust?.members ?? [];
  const partialLink = [
    // No `--gc-sections`: in a partial link lld would drop the unwind tables. The final link can still collect.
    ...["-r", "@roots", "-o", object],
    ...(unit.profile.strip === "none" ? [] : ["--strip-debug"]),
    ...members.map((member) => `./${member}`),
    "--start-group",
    ...archives.flatMap(({ file, whole }) => (whole ? ["--whole-archive", file, "--no-whole-archive"] : [file])),
    ...(rust ? [rust.file] : []),
    "--end-group",
  ];
  // A section group would let the final link throw this library's private copy away for another's.
  const hide = [
    "--keep-global-symbols=exports",
    ...[".llvmbc", ".llvmcmd", ".group"].map((name) => `--remove-section=${name}`),
  ];
  const commands: Command[] = [
    ...(rust && members.length > 0 ? [{ ...archiver, args: [...archiver.args, "x", rust.file, ...members], cwd }] : []),
    { program: linker.core.program, args: [...linker.core.args, ...partialLink], cwd, env: { LC_ALL: "C" } },
    { program: objcopy.program, args: [...hide, object], cwd },
    archiveCommand(context, unit.platform, output, [path.join(cwd, object)]),
  ];
  return {
    id: `staticlib ${context.layout.stem(unit)}`,
    label: unitLabel("Archiving", unit),
    commands,
    // Rust's own objcopy needs the LLVM that lies beside rustc.
    unkeyedEnv: loaderVariable(context, unit.platform, [path.join(context.rust.sysroot, "lib")]),
    files: {
      [path.join(cwd, "roots")]: exports.map((symbol) => `--undefined=${JSON.stringify(symbol)}\n`).join(""),
      // An empty list would mean that nothing is to be hidden.
      [path.join(cwd, "exports")]: [...exports, ".none"].join("\n"),
    },
    inputs: [
      ...(rust ? [rust.file] : []),
      ...archives.flatMap(({ file }) => withThinMembers(context.host.files, file)),
    ],
    keyInputs: { "the linker": linker.identity, "an object tool": objcopy.identity + archiver.identity },
    outputs: [output],
    scratchFolders: [cwd],
    cacheable: true,
    parseResult: async ({ succeeded, stdout, stderr, ending }) => {
      if (!succeeded) throw await request.explain(stdout + stderr || `a tool ended with ${ending}`);
      return { value: undefined };
    },
  };
}
