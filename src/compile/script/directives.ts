import type { TargetKind } from "../../manifest/model.js";

export interface ScriptLinkArgument {
  /** `cdylib` reaches the cdylibs of dependents too. */
  scope: "all" | "cdylib" | Exclude<TargetKind, "lib" | "build-script">;
  /** With the scope `bin`, this limits the argument to one program. */
  program?: string;
  argument: string;
}

/** What a build script told its build tool. */
export interface Directives {
  /** Each is spelt as after rustc's `-l`: `[KIND[:MODIFIERS]=]NAME[:RENAME]`. */
  libraries: string[];
  /** Each is spelt as after rustc's `-L`: `[KIND=]PATH`. */
  searchPaths: string[];
  linkArguments: ScriptLinkArgument[];
  cfgs: string[];
  checkCfgs: string[];
  env: [string, string][];
  metadata: [string, string][];
  watchedPaths: string[];
  watchedVariables: string[];
  warnings: string[];
  /** What the script reported with `cargo::error`. */
  errors: string[];
  /** Whether any line starts with `cargo::`. */
  hasDoubleColon?: true;
  /** Lines that make no sense, each with the reason. */
  mistakes: { line: string; reason: string }[];
}

/** Takes one directive's value. Returns a reason if the value is wrong. */
type Reader = (value: string, into: Directives) => string | undefined;

const list =
  (
    key: "libraries" | "searchPaths" | "cfgs" | "checkCfgs" | "watchedPaths" | "watchedVariables" | "warnings",
  ): Reader =>
  (value, into) =>
    void into[key].push(value);

const linkArgument =
  (scope: ScriptLinkArgument["scope"]): Reader =>
  (argument, into) =>
    void into.linkArguments.push({ scope, argument });

const pair =
  (form: string, take: (key: string, value: string, into: Directives) => unknown): Reader =>
  (text, into) => {
    const split = splitAtEquals(text);
    if (split) take(...split, into);
    return split ? undefined : `its value must have the form ${form}`;
  };

const READERS = new Map<string, Reader>([
  ["rustc-link-lib", list("libraries")],
  ["rustc-link-search", list("searchPaths")],
  ["rustc-flags", readFlags],
  ["rustc-link-arg", linkArgument("all")],
  ["rustc-link-arg-cdylib", linkArgument("cdylib")],
  ["rustc-cdylib-link-arg", linkArgument("cdylib")],
  ["rustc-link-arg-bins", linkArgument("bin")],
  ["rustc-link-arg-tests", linkArgument("test")],
  ["rustc-link-arg-examples", linkArgument("example")],
  ["rustc-link-arg-benches", linkArgument("bench")],
  [
    "rustc-link-arg-bin",
    pair("BIN=ARGUMENT", (program, argument, into) => into.linkArguments.push({ scope: "bin", program, argument })),
  ],
  ["rustc-cfg", list("cfgs")],
  ["rustc-check-cfg", list("checkCfgs")],
  ["rustc-env", pair("NAME=VALUE", (name, value, into) => into.env.push([name, value]))],
  ["rerun-if-changed", list("watchedPaths")],
  ["rerun-if-env-changed", list("watchedVariables")],
  ["warning", list("warnings")],
]);

/** With one colon, these two are metadata like any other unknown key. */
const DOUBLE_COLON_READERS = new Map<string, Reader>([
  ...READERS,
  ["error", (value, into) => void into.errors.push(value)],
  ["metadata", pair("KEY=VALUE", (key, value, into) => into.metadata.push([key, value]))],
]);

export const DIRECTIVE_NAMES = [...DOUBLE_COLON_READERS.keys()];

export function parseDirectives(output: string): Directives {
  const directives: Directives = {
    libraries: [],
    searchPaths: [],
    linkArguments: [],
    cfgs: [],
    checkCfgs: [],
    env: [],
    metadata: [],
    watchedPaths: [],
    watchedVariables: [],
    warnings: [],
    errors: [],
    mistakes: [],
  };
  for (const line of output.split("\n").map((text) => text.trim())) {
    const [, colons, rest = ""] = line.match(/^cargo(::?)(.*)$/s) ?? [];
    const reason = colons && readDirective(colons, rest, directives);
    if (colons === "::") directives.hasDoubleColon = true;
    if (reason) directives.mistakes.push({ line, reason });
  }
  return directives;
}

function readDirective(colons: string, text: string, into: Directives): string | undefined {
  const [key, value] = splitAtEquals(text) ?? [];
  if (key === undefined || value === undefined) return `a directive has the form \`cargo${colons}KEY=VALUE\``;
  const reader = (colons === "::" ? DOUBLE_COLON_READERS : READERS).get(key);
  if (reader) return reader(value, into);
  if (colons === "::") return `there is no directive \`${key}\``;
  into.metadata.push([key, value]);
  return undefined;
}

function readFlags(text: string, into: Directives): string | undefined {
  const words = text.split(/\s+/).filter(Boolean);
  for (let word = words.shift(); word !== undefined; word = words.shift()) {
    if (!/^-[lL]/.test(word))
      return "only `-l` and `-L` flags are allowed in it; a folder with a space goes in `rustc-link-search`";
    const value = word.slice(2) || words.shift();
    if (value === undefined) return `\`${word}\` has no value`;
    (word[1] === "l" ? into.libraries : into.searchPaths).push(value);
  }
  return undefined;
}

function splitAtEquals(text: string): [string, string] | undefined {
  const at = text.indexOf("=");
  return at < 0 ? undefined : [text.slice(0, at), text.slice(at + 1)];
}

/** The folder in a `-L` value. */
export function searchFolder(searchPath: string): string {
  return searchPath.replace(/^(native|crate|dependency|framework|all)=/, "");
}
