import path from "node:path";
import { didYouMean } from "../../base/suggest.js";
import type { TomlValue } from "../toml/value.js";
import type { Placeholder, Step, StepWord } from "./step-model.js";
import { globOf } from "./values.js";

const KEYS = ["run", "inputs", "outputs", "stdout", "env", "pass-env", "cache", "compile"];
const PLACEHOLDERS = ["out", "target", "bin", "product"] as const;

/** One table under `steps`. */
export function readStep(table: TomlValue): Step {
  table.checkKeys(KEYS, true);
  const run = readCommand(table.require("run"));
  const stdout = table.get("stdout");
  const outputs = [...(table.get("outputs")?.items() ?? []), ...(stdout ? [stdout] : [])];
  if (outputs.length === 0) {
    table.failAtKey(`the step \`${table.key}\` has no output`, {
      hint: "list the files that it writes to `{out}` in `outputs`, or keep what it prints with `stdout`",
    });
  }
  if (stdout && outputPath(stdout).endsWith("/")) stdout.expected("the name of a file");
  const inputs = table.get("inputs")?.items() ?? [];
  const isBuilt = (item: TomlValue): boolean => /^\{(out|product|bin)[:}]/.test(item.string());
  return {
    name: table.key,
    position: table.keyPosition,
    run,
    env: Object.fromEntries((table.get("env")?.entries() ?? []).map(readVariable)),
    inputs: inputs.filter((item) => !isBuilt(item)).map((item) => item.located(globOf(item))),
    builtInputs: inputs.filter(isBuilt).map(readWord),
    // `stdout` may be listed in `outputs` as well.
    outputs: [...new Map(outputs.map((item) => [outputPath(item), item.located(outputPath(item))])).values()],
    stdout: stdout && outputPath(stdout),
    compile: table.get("compile")?.boolean() ?? true,
    passEnv: table.get("pass-env")?.items().map(readPassedName),
    cache: table.get("cache")?.boolean(),
  };
}

/** A program and its arguments, with their placeholders. */
export function readCommand(run: TomlValue): [StepWord, ...StepWord[]] {
  if (typeof run.data === "string") {
    run.expected("a list", 'no shell reads it, so give each argument by itself: `["bison", "parser.y"]`');
  }
  const [program, ...args] = run.items().map(readWord);
  if (!program?.value.length) return run.fail(`\`${run.name}\` names no program`, { hint: "put the program first" });
  return [program, ...args];
}

export function readVariable(entry: TomlValue): [string, StepWord] {
  if (!/^[^=\0]+$/.test(entry.key)) {
    entry.failAtKey(`\`${entry.key}\` cannot be the name of a variable`, { hint: 'write `NAME = "value"`' });
  }
  return [entry.key, readWord(entry)];
}

function readPassedName(item: TomlValue): string {
  const name = item.string();
  if (/^[^=*?\0\s]+$/.test(name)) return name;
  return item.fail(`\`${name}\` cannot be the name of an environment variable`, {
    hint: name.includes("=") ? "to set a value, use `env`" : "list each name in full; `pass-env` takes no patterns",
  });
}

function outputPath(item: TomlValue): string {
  return pathInOutDir(item.slashed().replace(/^\{out\}\//, ""), (message, hint) => item.fail(message, { hint }));
}

/** Normalises `written`, which must lead to a place below the folder that it starts from. */
export function pathInOutDir(written: string, fail: (message: string, hint: string) => never): string {
  const name = path.posix.normalize(written);
  if (path.win32.isAbsolute(name) || /^[a-z]:|^\.\.(\/|$)|^\.\/?$/i.test(name)) {
    fail(
      `the output \`${written}\` is not inside the output folder`,
      'give its path from there, such as "gen/table.c"',
    );
  }
  return name;
}

function readWord(item: TomlValue): StepWord {
  const pieces: StepWord["value"] = [];
  for (const [token, inner] of item.string().matchAll(/\{\{|\}\}|\{([^{}]*)\}|[{}]|[^{}]+/g)) {
    if (token === "{" || token === "}") {
      item.fail(`\`${token}\` stands alone in \`${item.name}\``, { hint: `write \`${token}${token}\` for a brace` });
    }
    const piece = inner === undefined ? token.replace(/^([{}])\1$/, "$1") : readPlaceholder(item, inner);
    const last = pieces.at(-1);
    if (typeof piece === "string" && typeof last === "string") pieces[pieces.length - 1] = last + piece;
    else pieces.push(piece);
  }
  return item.located(pieces);
}

function readPlaceholder(item: TomlValue, text: string): Placeholder {
  const [, word = "", name] = text.match(/^([^:]*)(?::(.+))?$/s) ?? [];
  const kind = PLACEHOLDERS.find((known) => known === word);
  if (kind && (kind === "product" || (kind === "bin") === (name !== undefined))) return { kind, name };
  return item.fail(`there is no placeholder \`{${text}}\``, {
    notes: ["a step can name `{out}`, `{target}`, `{bin:NAME}` and `{product}`"],
    hint: (kind ? undefined : didYouMean(word, PLACEHOLDERS)) ?? `write \`{{${text}}}\` for the text itself`,
  });
}
