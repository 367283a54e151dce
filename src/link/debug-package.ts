// `split-debuginfo = "packed"`: one file of debug info beside a linked one.

import path from "node:path";
import type { BuildContext } from "../compile/context.js";
import type { Action } from "../engine/action.js";
import type { Unit } from "../resolve/unit.js";
import type { Tool } from "../toolchain/tool.js";
import { mustSucceed } from "./must-succeed.js";
import { responseFile } from "./response-file.js";
import { unpack } from "./static/unpack.js";

export interface DwarfPackage {
  unit: Unit;
  dwp: Tool;
  output: string;
  /** `.dwo` files, and rlibs with more of them. */
  objects: string[];
  rlibs: string[];
}

export function dwarfPackageAction(context: BuildContext, { unit, dwp, output, objects, rlibs }: DwarfPackage): Action {
  const cwd = context.layout.work(unit, "dwp");
  const portions = rlibs.map((archive) => ({ archive, takes: ({ name }: { name: string }) => name.endsWith(".dwo") }));
  const unpacked = unpack(context, unit.platform, portions, cwd);
  const all = [...objects, ...unpacked.objects].map((file) => path.relative(cwd, file));
  return {
    ...packing(context, dwp, output),
    commands: [...unpacked.commands, { program: dwp.program, args: ["@objects", "-o", output], cwd }],
    files: { ...unpacked.files, [path.join(cwd, "objects")]: responseFile(all) },
    inputs: [...objects, ...rlibs],
    outputs: [output],
    scratchFolders: [cwd],
    cacheable: true,
  };
}

/** Gives the files of the bundle that `dsymutil` makes for a linked file, as paths in it. */
export function dsymFiles(linked: string): string[] {
  return [path.join("Contents", "Info.plist"), path.join("Contents", "Resources", "DWARF", path.basename(linked))];
}

/** `unstripped` is the linked file while it still names its objects. */
export function dsymAction(context: BuildContext, dsymutil: Tool, linked: string, unstripped: string): Action {
  const bundle = `${linked}.dSYM`;
  return {
    ...packing(context, dsymutil, bundle),
    commands: [{ program: dsymutil.program, args: [unstripped, "-o", bundle], cwd: context.workspace.root }],
    inputs: [unstripped],
    outputs: [],
    outputFolders: [bundle],
    // dsymutil reads the objects by their paths in the linked file, and those are no declared inputs.
    cacheable: false,
  };
}

function packing(
  { layout }: BuildContext,
  tool: Tool,
  output: string,
): Pick<Action, "id" | "label" | "keyInputs" | "parseResult"> {
  const name = path.basename(output);
  return {
    id: `debuginfo ${path.relative(layout.target, output)}`,
    label: { verb: "Packing", subject: name, minor: true },
    keyInputs: { "an object tool": tool.identity },
    parseResult: mustSucceed(name),
  };
}
