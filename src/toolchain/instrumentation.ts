// What `--sanitize` and `--coverage` ask of each compiler.

export const SANITIZERS = ["address", "thread", "undefined"] as const;
export type Sanitizer = (typeof SANITIZERS)[number];

export interface Instrumentation {
  /** Build Rust, C and C++ with this sanitizer. */
  sanitize?: Sanitizer | undefined;
  /** Count the lines that tests run. */
  coverage?: boolean | undefined;
}

export function isInstrumented({ sanitize, coverage }: Instrumentation): boolean {
  return sanitize !== undefined || coverage === true;
}

/** The folder that keeps such a build apart from the others. */
export function instrumentedFolder({ sanitize, coverage }: Instrumentation): string {
  return [coverage && "coverage", sanitize && `sanitize-${sanitize}`].filter(Boolean).join("-");
}

/** Gives the sanitizer that rustc is asked for. rustc has none for undefined behaviour. */
export function rustSanitizer({ sanitize }: Instrumentation = {}): "address" | "thread" | undefined {
  return sanitize === "undefined" ? undefined : sanitize;
}

export function instrumentingRustFlags(instrumentation: Instrumentation): string[] {
  const sanitizer = rustSanitizer(instrumentation);
  return [
    ...(sanitizer ? [`-Zsanitizer=${sanitizer}`] : []),
    // A report is only as good as its stack traces, whatever the profile.
    ...(instrumentation.sanitize ? ["-Cdebuginfo=2", "-Cstrip=none", "-Cforce-frame-pointers=yes"] : []),
    ...(instrumentation.coverage ? ["-Cinstrument-coverage"] : []),
  ];
}

/** Gives the environment variables that rustc needs in order to accept `instrumentingRustFlags`. */
export function instrumentingVariables(instrumentation: Instrumentation | undefined): Record<string, string> {
  return rustSanitizer(instrumentation) ? { RUSTC_BOOTSTRAP: "1" } : {};
}

export function instrumentingCFlags({ sanitize, coverage }: Instrumentation = {}): string[] {
  return [
    ...(sanitize ? [`-fsanitize=${sanitize}`, "-g", "-fno-omit-frame-pointer"] : []),
    // The sanitizer would otherwise print its finding and let the test pass.
    ...(sanitize === "undefined" ? ["-fno-sanitize-recover=undefined"] : []),
    ...(coverage ? ["-fprofile-instr-generate", "-fcoverage-mapping"] : []),
  ];
}
