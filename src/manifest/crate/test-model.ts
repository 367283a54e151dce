// What a manifest says of tests, and of programs in C.

import type { Located } from "../model.js";
import type { StepWord } from "./step-model.js";

/** A program, test, example or bench in C or C++, or a test or bench that is a command. */
export interface NativeTarget {
  /** Its own sources, as globs. A command has none. */
  sources: Located<string>[];
  args: string[];
  /** The command that stands in place of a program of its own. */
  run?: [StepWord, ...StepWord[]];
  /** Whether it takes the crate's shared library, and not the code that this is made from. */
  linksShared?: boolean;
}

/** How a test or a bench is run. */
export interface RunSettings {
  env: Record<string, StepWord>;
  /** The working folder, if it is not the crate's. */
  cwd?: Located<string> | undefined;
  /** In seconds. */
  timeout?: number | undefined;
  shouldFail?: boolean | undefined;
  /** `false` has it run even under `--cached`. */
  cache?: boolean | undefined;
}

/** The table `[test]`. */
export interface TestSettings {
  cache?: boolean | undefined;
  parallel?: boolean | undefined;
}
