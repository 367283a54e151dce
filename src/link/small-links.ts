// Links that make nothing for the user: one asks the linker a question, and one makes a stub.
import path from "node:path";
import { shortDigest } from "../base/digest.js";
import type { BuildContext } from "../compile/context.js";
import type { Action } from "../engine/action.js";
import type { Platform } from "../resolve/unit.js";
import { dialectOf } from "./dialect.js";
import { mustSucceed } from "./must-succeed.js";

const { option: forLinker } = dialectOf("elf");
const EMPTY_LIBRARY = ["-shared", "-nostartfiles", "-x", "c", "empty.c", "-x", "none"];

/** Resolves to the library that defines each of `symbols`, among libc, libm and `libraries`. */
export async function definitionsAction(
  context: BuildContext,
  platform: Platform,
  symbols: readonly string[],
  libraries: readonly string[],
): Promise<Action<[symbol: string, library: string][]>> {
  const driver = await context.tools(platform).askedLinker();
  const question = shortDigest([platform.triple, symbols, libraries.map((file) => path.basename(file))]);
  const cwd = context.layout.workFor(platform, `symbols-${question}`);
  const traces = symbols.flatMap((symbol) => forLinker(`--trace-symbol=${symbol}`, `--undefined=${symbol}`));
  const args = [...driver.args, ...EMPTY_LIBRARY, ...traces, ...libraries, "-lm", "-o", "answer"];
  return {
    id: `definitions ${path.relative(context.layout.target, cwd)}`,
    label: { verb: "Resolving", subject: symbols.join(", "), minor: true },
    commands: [{ program: driver.program, args, cwd, env: { LC_ALL: "C" } }],
    files: { [path.join(cwd, "empty.c")]: "" },
    inputs: libraries,
    keyInputs: { "the linker": driver.identity },
    outputs: [],
    scratchFolders: [cwd],
    cacheable: true,
    // The trace is printed even if the libraries do not make a whole link.
    parseResult: ({ stdout, stderr }) => {
      const lines = (stdout + stderr).matchAll(/^(?:\S*ld: )?(.+): (?:shared |lazy )?definition of (\S+)$/gm);
      return { value: [...lines].map(([, library = "", symbol = ""]) => [symbol, library]) };
    },
  };
}

/** Makes an empty library with a soname. Linking against it records the need for the real one. */
export async function stubLibraryAction(context: BuildContext, platform: Platform, output: string): Promise<Action> {
  const driver = await context.tools(platform).linker();
  const name = path.basename(output);
  const cwd = path.dirname(output);
  return {
    id: `stub ${path.relative(context.layout.target, output)}`,
    label: { verb: "Linking", subject: `a stub for ${name}`, minor: true },
    commands: [
      {
        program: driver.program,
        args: [...driver.args, ...EMPTY_LIBRARY, ...forLinker("-soname", name), "-o", `./${name}`],
        cwd,
      },
    ],
    files: { [path.join(cwd, "empty.c")]: "" },
    inputs: [],
    keyInputs: { "the linker": driver.identity },
    outputs: [output],
    cacheable: true,
    parseResult: mustSucceed(`a stub for ${name}`),
  };
}
