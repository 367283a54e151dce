// What `rabi rustc` gives to the compile of one crate, and to no other.

import { unique } from "../base/collections.js";
import { RabiError, UsageError } from "../base/diagnostic.js";
import { quotedList } from "../base/text.js";
import type { CrateType } from "../manifest/model.js";
import { isUsable } from "../manifest/targets.js";
import { codegenOption, optionValues } from "../toolchain/rustflags.js";
import type { Root } from "./roots.js";
import type { Selection } from "./selection.js";
import type { ExtraArguments, Unit } from "./unit.js";

/** Gives the user's flags for one crate. As under cargo, `RUSTFLAGS` come last and so count over those of `rabi rustc`. */
export function rustflagsOf({ extra, platform }: Pick<Unit, "extra" | "platform">): string[] {
  return extra ? [...extra.flags, ...platform.rustflags] : platform.rustflags;
}

const CRATE_TYPES: readonly string[] = ["lib", "rlib", "dylib", "cdylib", "staticlib", "proc-macro", "bin"];

const OWN_PLACES = "rabi chooses where the files go, and `--message-format json` names them; `--target-dir` moves all";

/** With each of these, rustc would make another file than the one that rabi goes on to link and deliver. */
const REFUSED: [name: string, isIn: (words: readonly string[]) => boolean, hint: string][] = [
  ["-o", (words) => words.some((word) => word.startsWith("-o")), OWN_PLACES],
  ["--out-dir", (words) => optionValues(words, "--out-dir").length > 0, OWN_PLACES],
  ["-C extra-filename", (words) => codegenOption(words, "extra-filename") !== undefined, OWN_PLACES],
  [
    "--emit KIND=PATH",
    (words) => optionValues(words, "--emit").some((list) => /(^|,)(link|metadata|dep-info)=/.test(list)),
    `for \`link\`, \`metadata\` and \`dep-info\`, ${OWN_PLACES}`,
  ],
  ["--target", (words) => optionValues(words, "--target").length > 0, "put it before `--`"],
  ["--test", (words) => words.includes("--test"), "`--profile test` before `--` builds the crate's tests"],
];

/**
 * Applies the crate types of the command line to its one root, in place, and gives the arguments for that root.
 * Gives undefined if there are none, in which case the build is a plain one.
 */
export function applyRustcArguments(roots: readonly Root[], selection: Selection): ExtraArguments | undefined {
  const { rustcArguments: words = [], crateTypes: replacing = [] } = selection;
  if (words.length + replacing.length === 0) return undefined;
  const root = onlyRoot(roots);
  const [typeWords, others] = splitOptions(words, ["--crate-type"]);
  const added = optionValues(typeWords, "--crate-type");
  if (replacing.length + added.length > 0)
    setCrateTypes(root, [...(replacing.length > 0 ? replacing : root.target.crateTypes), ...added]);
  if (others.length === 0) return undefined;
  if (root.target.root === undefined) {
    throw new RabiError(`\`${root.pkg.name}\` has no Rust, so there is no run of rustc to give arguments to`, {
      position: root.pkg.position,
      hint: "put flags for C in `cflags`, and those for the link in `link-args`",
    });
  }
  if (stopsEarly(others)) return { flags: [], requests: others };
  const [name, , hint] = REFUSED.find(([, isIn]) => isIn(others)) ?? [];
  if (name) throw new UsageError(`\`${name}\` cannot be passed on to rustc`, { hint });
  const [requests, flags] = splitOptions(others, ["--emit", "--print"]);
  return { flags, requests, processorCfg: selection.processorCfg };
}

/** Whether rustc only answers a question, and stops before it has written the crate. */
export function stopsEarly(words: readonly string[]): boolean {
  const printed = optionValues(words, "--print").filter((what) => !/^(native-static-libs|link-args)(=|$)/.test(what));
  const joined = words.map((word, at) => (/^-[CWZ]$/.test(word) ? word + (words[at + 1] ?? "") : word));
  const isQuestion =
    /^(-h|--help|-v?Vv?|--version|--explain(=.*)?|-[CWZ]help|-Z(unpretty|ls|parse.crate.root.only|no.analysis)(=.*)?)$/;
  return printed.length > 0 || joined.some((word) => isQuestion.test(word));
}

/** Splits the words into these options with their values, and all the others. */
function splitOptions(words: readonly string[], options: readonly string[]): [chosen: string[], others: string[]] {
  const isChosen = (word: string, at: number): boolean =>
    options.some((option) => word === option || word.startsWith(`${option}=`) || words[at - 1] === option);
  return [words.filter(isChosen), words.filter((word, at) => !isChosen(word, at))];
}

function onlyRoot(roots: readonly Root[]): Root {
  const [root, ...others] = roots;
  if (root && others.length === 0) return root;
  const isOnePackage = others.every(({ pkg }) => pkg === root?.pkg);
  const choices = roots.map(
    ({ pkg, target }) =>
      (isOnePackage ? "" : `-p ${pkg.name} `) + (target.kind === "lib" ? "--lib" : `--${target.kind} ${target.name}`),
  );
  throw new RabiError(`arguments for rustc go to one target, but ${roots.length || "none"} are selected`, {
    hint: root ? `choose ${quotedList(unique(choices), "or")}` : "choose one with `--lib` or `--bin NAME`",
  });
}

function setCrateTypes({ target }: Root, lists: readonly string[]): void {
  const named = lists.flatMap((list) => list.split(",")).filter(Boolean);
  const unknown = named.find((type) => !CRATE_TYPES.includes(type));
  if (unknown !== undefined)
    throw new UsageError(`there is no crate type \`${unknown}\``, { hint: `it is ${quotedList(CRATE_TYPES, "or")}` });
  if (target.kind !== "lib" && (target.kind !== "example" || target.crateTypes.includes("bin"))) {
    throw new RabiError(`the ${target.kind} \`${target.name}\` is a program, and cannot have another crate type`, {
      hint: "choose a library with `--lib`, or an example that is one",
    });
  }
  const types = unique(named.map((type) => (type === "rlib" ? "lib" : type))) as CrateType[];
  const isMixed = types.length > 1 && (types.includes("bin") || types.includes("proc-macro"));
  if (isMixed || (types.includes("dylib") && types.includes("cdylib")))
    throw new UsageError(`one compile cannot make ${quotedList(types)}`, { hint: "ask for one at a time" });
  if (types.length > 0) target.crateTypes = types;
  target.doctest &&= isUsable(target);
}
