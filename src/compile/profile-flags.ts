import type { Lto, Profile, Unit } from "../resolve/unit.js";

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
  // Only where rustc's default differs, as cargo does: `-C opt-level` in RUSTFLAGS then takes the checks along.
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
  return [
    ...ltoFlags(unit),
    ...codegen([
      debug !== "0" && `debuginfo=${debug}`,
      codegenUnits !== undefined && `codegen-units=${codegenUnits}`,
      strip !== "none" && `strip=${strip}`,
    ]),
  ];
}

/** The same profile for a C compiler. */
export function cProfileFlags({ optLevel, debug, debugAssertions }: Profile, family: "clang" | "gcc"): string[] {
  const level = optLevel === "z" && family === "gcc" ? "s" : optLevel;
  const debugFlags = debug === "0" ? [] : [debug === "2" || debug === "full" ? "-g" : "-g1"];
  return [`-O${level}`, ...debugFlags, ...(debugAssertions ? [] : ["-DNDEBUG"])];
}

function codegen(options: (string | false)[]): string[] {
  return options.flatMap((option) => (option ? ["-C", option] : []));
}
