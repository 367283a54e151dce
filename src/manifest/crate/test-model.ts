// What a manifest says of tests, and of programs in C.

import type { Located } from "../model.js";

/** A program, test, example or bench in C or C++. */
export interface NativeTarget {
  /** Its own sources, as globs. */
  sources: Located<string>[];
  args: string[];
}

/** The table `[test]`. */
export interface TestSettings {
  cache?: boolean;
  parallel?: boolean;
}
