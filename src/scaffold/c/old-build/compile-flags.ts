// Sorts the arguments of one compile.

import path from "node:path";
import { unique } from "../../../base/collections.js";
import { RabiError } from "../../../base/diagnostic.js";
import { isInside } from "../../../base/paths.js";
import { sourceKindOf } from "../../../manifest/crate/source-kinds.js";
import { type Compile, type Flag, flagKey, namesHeaders, resolved, type Survey, shown } from "../model.js";
import type { Entry } from "./database.js";

/** Options whose value may be joined to them or be the next word. A longer name comes before its prefix. */
const JOINABLE = /^(-include-pch|-include|-imacros|-isystem|-iquote|-idirafter|-isysroot|-M[FTQJ]|-[IDUoxLl])(.*)$/s;
const WITH_VALUE = /^(-X\w+|-mllvm|-arch|-target|--sysroot|--param|-framework|-z|-u|-T|--serialize-diagnostics)$/;

/**
 * rabi chooses these itself: the options that name files, those of the profile and the target, and those for a link.
 */
const RABIS_OWN = new RegExp(
  `^(${[
    "-[cSs]|-o .*|-M[DPG]?|-MMD|-M[FTQJ] .*|-Wp,-MM?D,.*|-pipe|-save-temps.*|--serialize-diagnostics .*",
    "-g(?!cc-).*|-f(PIC|pic|PIE|pie)|-f(no-)?(function|data)-sections|-f(debug|file|macro)-prefix-map=.*",
    "-f(no-)?(diagnostics-color.*|color-diagnostics)|-Winvalid-pch|-fpch-\\w+.*|-include-pch .*|-Qunused-arguments",
    "-[Ll] .*|-Wl,.*|-Xlinker .*|-shared|-static|-rdynamic|-(no-)?pie|-fuse-ld=.*|-f(no-)?fat-lto-objects",
  ].join("|")})$`,
  "s",
);
const LEFT_OUT: [RegExp, string][] = [
  [/^(-Werror|-pedantic-errors)$/, "warnings are no errors, since another compiler has other warnings; left out"],
  [/^-flto/, "link-time optimisation belongs in a profile, as `cross-language-lto`; left out"],
  [
    /^(-f(no-)?sanitize|--coverage|-f(profile|test-coverage|coverage))/,
    "`--sanitize` and `--coverage` stand for these",
  ],
  [/^(-target |--target=|--sysroot|-isysroot|-arch |-m(32|64)$)/, "`--target` chooses the machine, in place of"],
];

export function readCompile(survey: Survey, { words, folder, output }: Entry, source: string): Compile {
  const [program = "", ...args] = words;
  const compiler = path.basename(program.replaceAll("\\", "/"));
  if (/(^|[^a-z])(clang-)?cl(\.exe)?$/i.test(compiler)) {
    throw new RabiError(`${shown(survey, source)} is compiled by ${compiler}, whose flags \`init\` cannot read`, {
      hint: "write the database with gcc or clang",
    });
  }
  if (
    /^\w+-\w+-[\w-]*(gcc|g\+\+|cc)$/.test(compiler) &&
    !compiler.startsWith(process.arch.replace("x64", "x86_64").replace("arm64", "aarch64"))
  )
    survey.note("`--target` chooses the machine, in place of", compiler);
  const compile: Compile = {
    source,
    object: output ?? path.join(folder, `${path.parse(source).name}.o`),
    includes: [],
    defines: new Map(),
    flags: [],
    optimisation: undefined,
    isPic: args.some((word) => /^-f(PIC|pic)$/.test(word)),
  };
  const ownSystem: string[] = [];
  let language = /\+\+/.test(compiler) && source.endsWith(".c") ? "c++" : undefined;
  for (const flag of flagsIn(args)) {
    const [option = "", value = ""] = flag;
    const text = flag.join(" ");
    const place = (): string => survey.host.files.realPath(path.resolve(folder, value));
    const reason = LEFT_OUT.find(([pattern]) => pattern.test(text))?.[1];
    if (option === "-o") compile.object = resolved(survey, folder, value);
    else if (option === "-x") language = value;
    else if (!option.startsWith("-") || RABIS_OWN.test(text)) continue;
    else if (reason) survey.note(reason, text);
    else if (/^-O(?!fast)/.test(option)) compile.optimisation = option;
    else if (option === "-I") compile.includes.push(place());
    else if (option === "-isystem" && isInside(place(), survey.root)) ownSystem.push(place());
    else if (["-isystem", "-iquote", "-idirafter"].includes(option)) compile.flags.push([option, place()]);
    else if (option === "-D" || option === "-U") addMacro(compile, option, value);
    else if (option === "-include" || option === "-imacros") {
      // The compiler looks in its working folder first, and then where it looks for any header.
      compile.flags.push([option, survey.host.files.isFile(place()) ? resolved(survey, folder, value) : value]);
    } else compile.flags.push(flag);
  }
  if (language !== undefined && ![sourceKindOf(source)?.dialect, "none"].includes(language))
    survey.note(
      `rabi tells the language by the suffix, and the old build took these for ${language}`,
      shown(survey, source),
    );
  // The profile decides on `NDEBUG`.
  compile.defines.delete("NDEBUG");
  return { ...compile, includes: unique([...compile.includes, ...ownSystem]), flags: effectiveFlags(compile.flags) };
}

function flagsIn(args: readonly string[]): Flag[] {
  // CMake hands clang its precompiled header through `-Xclang`.
  const words = args.filter(
    (word, at) => word !== "-Xclang" || ![at + 1, at - 1].some((near) => /^-include(-pch)?$/.test(args[near] ?? "")),
  );
  const flags: Flag[] = [];
  for (let at = 0; at < words.length; at++) {
    const word = words[at] ?? "";
    const [, option, joined] = word.match(JOINABLE) ?? [];
    if (option !== undefined) flags.push([option, joined || (words[++at] ?? "")]);
    else flags.push(WITH_VALUE.test(word) ? [word, words[++at] ?? ""] : [word]);
  }
  return flags;
}

/** A macro that is first undefined stays among the flags with its `-U`, since `defines` come before those. */
function addMacro({ defines, flags }: Compile, option: "-D" | "-U", value: string): void {
  const [, name = "", text = "1"] = value.match(/^([^=]*)(?:=(.*))?$/s) ?? [];
  const earlier = flags.findIndex(([first]) => first === `-U${name}`);
  if (earlier >= 0) flags.splice(earlier, 1);
  defines.delete(name);
  if (option === "-U") flags.push([`-U${name}`]);
  else if (earlier >= 0) flags.push([`-U${name}`, `-D${value}`]);
  else if (/^[A-Za-z_$][\w$]*(\([\w\s,.]*\))?$/.test(name) && !/[\r\n]/.test(text)) defines.set(name, text);
  else flags.push([`-D${value}`]);
}

/**
 * Drops the flags that have no effect. Of two with one subject the last counts, except that a folder or a header keeps
 * its first place. Several `-Xclang` make one option, so those all stay.
 */
function effectiveFlags(flags: readonly Flag[]): Flag[] {
  const subjectOf = (flag: Flag): string =>
    flagKey(flag)
      .replace(/^(-[fmW])no-/, "$1")
      .replace(/^(-std|-march|-mtune|-mcpu|-mfpu|-fvisibility|-ffp-contract)=.*/, "$1");
  return flags.filter((flag, at) => {
    if (flag[0]?.startsWith("-X")) return true;
    const isSame = (other: Flag): boolean => subjectOf(other) === subjectOf(flag);
    return at === (namesHeaders(flag) ? flags.findIndex(isSame) : flags.findLastIndex(isSame));
  });
}
