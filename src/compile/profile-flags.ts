import { rustflagsOf } from "../resolve/rustc-arguments.js";
import type { Lto, Profile, Unit } from "../resolve/unit.js";
import { isLtoFlag } from "../toolchain/runtime-flags.js";
import { codegenOption } from "../toolchain/rustflags.js";
import { isLinked } from "./crate.js";

const LTO_FLAGS: Record<Lto, string[]> = {
  fat: ["lto=fat"],
  thin: ["lto=thin"],
  bitcode: ["linker-plugin-lto"],
  object: ["embed-bitcode=no"],
  both: [],
  off: ["lto=off", "embed-bitcode=no"],
};

/** The settings that show in `cfg`, and so change what the source means. */
export function semanticFlags({ optLevel, debugAssertions, overflowChecks, panic }: Profile): string[] {
  const onOff = (value: boolean): string => (value ? "on" : "off");
  // As under cargo, a flag is given only where rustc's default differs, so that `-C opt-level` in `RUSTFLAGS` also
  // changes the checks.
  return codegen([
    optLevel !== "0" && `opt-level=${optLevel}`,
    debugAssertions !== (optLevel === "0") && `debug-assertions=${onOff(debugAssertions)}`,
    overflowChecks !== debugAssertions && `overflow-checks=${onOff(overflowChecks)}`,
    panic !== "unwind" && `panic=${panic}`,
  ]);
}

export function ltoFlags(unit: Unit): string[] {
  return codegen(LTO_FLAGS[unit.lto]);
}

export function codegenFlags(unit: Unit): string[] {
  const { debug, codegenUnits, strip } = unit.profile;
  const split = splitDwarfOf(unit);
  return [
    ...ltoFlags(unit),
    ...codegen([
      debug !== "0" && `debuginfo=${debug}`,
      codegenUnits !== undefined && `codegen-units=${codegenUnits}`,
      strip !== "none" && `strip=${strip}`,
      split !== "off" && `split-debuginfo=${isLinked(unit) ? "unpacked" : split}`,
    ]),
  ];
}

/** Gives a profile's flags for a C compiler. */
export function cProfileFlags({ optLevel, debug, debugAssertions }: Profile, family: "clang" | "gcc"): string[] {
  const level = optLevel === "z" && family === "gcc" ? "s" : optLevel;
  const debugFlags = debug === "0" ? [] : [debug === "2" || debug === "full" ? "-g" : "-g1"];
  return [`-O${level}`, ...debugFlags, ...(debugAssertions ? [] : ["-DNDEBUG"])];
}

/**
 * Has gcc put machine code into its objects for LTO. Without it only gcc's own link can read them. With it they also
 * serve a static library, the boundary check, and a link that another compiler drives.
 */
export function fatLtoFlags(flags: readonly string[], family: "clang" | "gcc"): string[] {
  return family === "gcc" && flags.some(isLtoFlag) ? ["-ffat-lto-objects"] : [];
}

export type SplitDebugInfo = "off" | "unpacked" | "packed";

/** Tells how debug info is to be kept apart from the linked file. `RUSTFLAGS` override the profile. */
export function splitDebugInfoOf(unit: Unit): SplitDebugInfo {
  const wanted = codegenOption(rustflagsOf(unit), "split-debuginfo") ?? unit.profile.splitDebuginfo;
  return wanted === "packed" || wanted === "unpacked" ? wanted : "off";
}

/**
 * Like `splitDebugInfoOf`, but only for targets with `.dwo` files. The others have their own way or none, and rustc
 * refuses the option there.
 */
export function splitDwarfOf(unit: Unit): SplitDebugInfo {
  return unit.platform.triple.includes("-linux") ? splitDebugInfoOf(unit) : "off";
}

/** Whether a linked unit's compile leaves `.dwo` files in its output folder. rabi packs them itself, after the link. */
export function leavesDwarfObjects(unit: Unit): boolean {
  return splitDwarfOf(unit) !== "off";
}

function codegen(options: (string | false)[]): string[] {
  return options.flatMap((option) => (option ? ["-C", option] : []));
}
