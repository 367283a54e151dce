// What each way of building a crate means. Nothing else compares modes, so a new one is a new row.

/** `lint` is a check by clippy. `doctest` is run by rustdoc; its dependencies hold the library itself. */
export type Mode = "build" | "check" | "lint" | "doctest";

interface ModeTraits {
  /** What the compiler leaves behind. */
  emits: "code" | "metadata" | "nothing";
  /** How the libraries below the crate are built. */
  dependencies: Mode;
  verb: string;
}

const MODES: Record<Mode, ModeTraits> = {
  build: { emits: "code", dependencies: "build", verb: "Compiling" },
  check: { emits: "metadata", dependencies: "check", verb: "Checking" },
  lint: { emits: "metadata", dependencies: "check", verb: "Checking" },
  doctest: { emits: "nothing", dependencies: "build", verb: "Compiling" },
};

interface HasMode {
  mode: Mode;
}

export function generatesCode({ mode }: HasMode): boolean {
  return MODES[mode].emits === "code";
}

export function emitsOnlyMetadata({ mode }: HasMode): boolean {
  return MODES[mode].emits === "metadata";
}

export function isDoctest({ mode }: HasMode): boolean {
  return mode === "doctest";
}

export function isLint({ mode }: HasMode): boolean {
  return mode === "lint";
}

export function dependencyMode({ mode }: HasMode): Mode {
  return MODES[mode].dependencies;
}

/** Gives the verb that announces the compile. */
export function compileVerb({ mode }: HasMode): string {
  return MODES[mode].verb;
}
