import type { Position } from "../../base/diagnostic.js";
import type { Located } from "../model.js";

/** What stands between braces in a step: `{out}`, `{target}`, `{bin:NAME}`, `{product}` or `{product:NAME}`. */
export interface Placeholder {
  kind: "out" | "target" | "bin" | "product";
  name?: string | undefined;
}

/** One argument or value of a step. */
export type StepWord = Located<(string | Placeholder)[]>;

/** A user's own action. */
export interface Step {
  name: string;
  position: Position;
  run: [StepWord, ...StepWord[]];
  env: Record<string, StepWord>;
  /** Globs from the crate's folder. */
  inputs: Located<string>[];
  /** What `inputs` names through a placeholder. */
  builtInputs: StepWord[];
  /** Paths from `{out}`, with `stdout` among them. A folder ends in `/`. */
  outputs: Located<string>[];
  stdout: string | undefined;
  /** Whether the outputs that are sources are compiled. */
  compile: boolean;
  /** If it is set, the step gets only these of the user's environment variables. */
  passEnv: string[] | undefined;
  /** `true` says that the result does not depend on the clock, and `false` keeps it out of the caches. */
  cache: boolean | undefined;
}

/** A question to the target's C compiler. */
export type CompilerProbe =
  | { kind: "has-header"; header: string }
  | { kind: "has-function"; name: string }
  | { kind: "has-symbol" | "size-of"; name: string; headers: string[] }
  | { kind: "compiles"; code: string };

export interface ConfigHeader {
  /** Its path from `OUT_DIR`. */
  name: string;
  position: Position;
  template: Located<string> | undefined;
  language: "c" | "c++" | undefined;
  /** By the name of the macro. */
  values: Record<string, Located<string | boolean | CompilerProbe>>;
}
