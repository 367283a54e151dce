// What rustc does for Apple's targets around the link, and rabi must do once it has taken the link over.

import path from "node:path";
import { shortDigest } from "../../base/digest.js";
import { hasType } from "../../compile/crate.js";
import { splitDebugInfoOf } from "../../compile/profile-flags.js";
import { mustSucceed } from "../../link/must-succeed.js";
import { rustflagsOf } from "../../resolve/rustc-arguments.js";
import type { Profile, Unit } from "../../resolve/unit.js";
import { codegenOption } from "../../toolchain/rustflags.js";
import type { Plan } from "../core/plan.js";
import { sharedLibraryFile } from "../core/shared-libraries.js";

/** `RUSTFLAGS` take precedence over the profile. Nothing is stripped under a sanitizer, whose reports need line numbers. */
export function wantedStrip(unit: Unit): Profile["strip"] {
  const { platform, profile } = unit;
  if (platform.instrumentation?.sanitize) return "none";
  const flag = codegenOption(rustflagsOf(unit), "strip");
  return flag === "none" || flag === "debuginfo" || flag === "symbols" ? flag : profile.strip;
}

/**
 * Gives the file that the linker writes, if a tool then strips that into `output`. The linker itself cannot drop a
 * program's global symbols, and what it drops is lost to `dsymutil`.
 */
export function unstrippedFile({ context }: Plan, unit: Unit, output: string): string | undefined {
  const { layout } = context;
  const tools = context.tools(unit.platform);
  const strip = tools.style === "darwin" && context.ownsLink ? wantedStrip(unit) : "none";
  const needsTool = strip === "symbols" || (strip === "debuginfo" && splitDebugInfoOf(unit) === "packed");
  if (!needsTool || !tools.machoStripper()) return undefined;
  // The file keeps the output's name, since its code signature holds that name.
  return layout.work(unit, "unstripped", shortDigest(path.relative(layout.target, output)), path.basename(output));
}

export async function stripInto(plan: Plan, unit: Unit, unstripped: string, output: string): Promise<void> {
  const { layout, workspace, tools } = plan.context;
  const tool = tools(unit.platform).machoStripper();
  if (!tool) return;
  const level = wantedStrip(unit) === "debuginfo" ? "debug" : hasType(unit, "bin") ? "all" : "local";
  const args = path.basename(tool.program).includes("objcopy")
    ? [{ debug: "--strip-debug", local: "--discard-all", all: "--strip-all" }[level], unstripped, output]
    : [...{ debug: ["-S"], local: ["-x"], all: [] }[level], "-o", output, unstripped];
  const name = path.basename(output);
  await plan.run(unit, {
    id: `strip ${path.relative(layout.target, output)}`,
    label: { verb: "Stripping", subject: name, minor: true },
    commands: [{ program: tool.program, args, cwd: workspace.root }],
    inputs: [unstripped],
    keyInputs: { "an object tool": tool.identity },
    outputs: [output],
    cacheable: true,
    parseResult: mustSucceed(name),
  });
}

/**
 * Gives the name that a dylib's users record. Under cargo it is the path of the built file, so that a program needs no run
 * path to load it. Where rabi's keys are in use, and for an installed file, the library may move.
 */
export function installNameOf(plan: Plan, unit: Unit, output: string): string {
  const { workspace, layout } = plan.context;
  const name = path.basename(output);
  const isMovable =
    output !== sharedLibraryFile(plan, unit) ||
    [unit.package, ...workspace.members].some(({ strictLink }) => strictLink) ||
    unit.profile.rpath ||
    rustflagsOf(unit).some((flag) => /^(-C|--codegen=)?rpath(=(y|yes|on|true))?$/.test(flag));
  return isMovable ? `@rpath/${name}` : path.join(layout.finalFolder(unit) ?? path.dirname(output), name);
}
