import path from "node:path";
import { unique } from "../../base/collections.js";
import { findProgram } from "../../base/command.js";
import { RabiError } from "../../base/diagnostic.js";
import { argumentPath, displayPath } from "../../base/paths.js";
import type { Unit } from "../../resolve/unit.js";
import { namedCommand, programIdentity } from "../../toolchain/c-compiler.js";
import { cfgValue, pointerSizeOf } from "../../toolchain/cfg.js";
import { installAdvice } from "../../toolchain/install-advice.js";
import { rulesFor } from "../../toolchain/platform-rules.js";
import type { BuildContext } from "../context.js";
import { defineFlags } from "./flags.js";
import type { NativeSource } from "./sources.js";

export interface Nasm {
  program: string;
  /** All arguments but the source and the output. */
  args: string[];
  identity: string;
}

const FORMATS = { elf: "elf", darwin: "macho", mingw: "win", msvc: "win", wasm: undefined };

/** How a `.asm` file is assembled. nasm takes the crate's defines and include folders, and none of its C flags. */
export function nasmFor(context: BuildContext, unit: Unit, source: NativeSource, includes: readonly string[]): Nasm {
  const { host, workspace } = context;
  const { platform, profile, settings } = unit;
  const shown = displayPath(source.file, workspace.root);
  const arch = cfgValue(platform, "target_arch");
  const family = FORMATS[rulesFor(platform.triple).flavor];
  if (!family || (arch !== "x86" && arch !== "x86_64")) {
    throw new RabiError(`nasm assembles only for x86, so ${shown} cannot be built for ${platform.triple}`, {
      position: source.position,
      hint: "list it in a table `target.'cfg(target_arch = \"x86_64\")'`",
    });
  }
  const [program, ...first] = host.env.NASM ? namedCommand(host, "`NASM`", host.env.NASM) : [findProgram(host, "nasm")];
  if (!program) {
    throw new RabiError(`cannot find \`nasm\`, which assembles ${shown}`, {
      position: source.position,
      hint: `${installAdvice("nasm", context.rust.hostTriple)}, or name it in \`NASM\``,
    });
  }
  const width = arch === "x86" ? "32" : pointerSizeOf(platform) === 4 ? "x32" : "64";
  const folders = [path.dirname(source.file), unit.package.folder, ...includes];
  const args = [
    ...first,
    ...["-f", family + width],
    ...(profile.debug === "0" ? [] : ["-g", "-F", family === "win" ? "cv8" : "dwarf"]),
    ...unique(folders).map((folder) => `-I${argumentPath(folder, workspace.root)}/`),
    ...defineFlags(unit),
    ...settings.nasmflags,
    ...source.flags,
  ];
  return { program, args, identity: programIdentity(host, program) };
}
