// The run of bindgen.

import { readFileSync } from "node:fs";
import path from "node:path";
import { findProgram, type ProcessResult, showCommand } from "../../base/command.js";
import { RabiError } from "../../base/diagnostic.js";
import { shortDigest } from "../../base/digest.js";
import type { BuildContext } from "../../compile/context.js";
import { packageTitle } from "../../compile/crate.js";
import { toolchainVariables } from "../../compile/package-env.js";
import { toolPolicy } from "../../compile/policy.js";
import type { Action } from "../../engine/action.js";
import { BINDINGS_FILE } from "../../manifest/crate/bindings.js";
import { type Bindgen, isRelease, libclangVariable } from "../../toolchain/bindgen.js";
import { installAdvice } from "../../toolchain/install-advice.js";
import { commandLineMacros } from "./clang-args.js";
import { wrapperPrototypes, wrapperSource } from "./inline-functions.js";
import { finishBindings } from "./rust-text.js";
import { escapedRegex, matchesPattern, patternRegex } from "./selection.js";
import type { BindingsRequest, Survey } from "./survey.js";

export interface BindgenRun {
  request: BindingsRequest;
  survey: Survey;
  bindgen: Bindgen;
  /** What follows `--`. */
  clangArgs: string[];
}

export interface BindgenOutcome {
  hasWrappers: boolean;
  isEmpty: boolean;
  /** The patterns of `allow` that no item matches. */
  unmatched: string[];
}

export function wrapperFile({ folder }: BindingsRequest): string {
  return path.join(folder, "inline-functions.c");
}

export function bindgenAction(context: BuildContext, run: BindgenRun): Action<BindgenOutcome> {
  const { request, survey, bindgen, clangArgs } = run;
  const { unit, bindings, folder } = request;
  const { host, layout, rust, workspace } = context;
  const owner = unit.package;
  const prefix = `rabi_inline_${shortDigest([owner.name, owner.version]).slice(0, 8)}_`;
  const place = (name: string): string => path.join(folder, name);
  const [input, macros] = [place("wrappers.h"), place("command-line.h")];
  const [raw, formatSettings] = [place("output.rs"), place("rustfmt.toml")];
  const output = path.join(request.outDir, BINDINGS_FILE);
  const rustfmt = findProgram(host, path.join(rust.sysroot, "bin", "rustfmt"));
  const defaults = [...languageOptions(context, run), formatterOption(bindgen, rustfmt && formatSettings)];
  const isStated = ([option]: string[]): boolean => bindings.args.some((arg) => arg.split("=")[0] === option);
  const args = [
    ...[input, "--output", raw, ...defaults.filter((option) => !isStated(option)).flat()],
    ...[...selectionOptions(run, prefix), ...bindings.args, "--", "-include", macros, ...clangArgs],
  ];
  return {
    id: `bindgen ${path.relative(layout.target, folder)}`,
    label: { verb: "Generating", subject: `${packageTitle(owner)} (bindings)` },
    commands: [{ program: bindgen.program, args, cwd: workspace.root }],
    unkeyedEnv: {
      ...toolchainVariables(context),
      ...libclangVariable(bindgen.libclang),
      RUSTFMT: rustfmt,
      PWD: workspace.root,
    },
    files: {
      [input]: wrapperPrototypes(survey.inline, prefix),
      [macros]: commandLineMacros(clangArgs),
      [formatSettings]: "",
    },
    inputs: [],
    keyInputs: { bindgen: bindgen.identity, "the edition": unit.target.edition },
    outputs: [output, wrapperFile(request)],
    scratchFiles: [raw],
    policy: { keyedFiles: [...toolPolicy(context).keyedFiles, bindgen.program], unseenCountsOnlyInCaches: [] },
    cacheable: true,
    parseResult: (result) => {
      if (!result.succeeded) throw failure(context, run, args, result);
      const { text, wrapped, words } = finishBindings(readFileSync(raw, "utf8"), prefix, unit.target.edition);
      const called = survey.inline.filter(({ name }) => wrapped.has(name));
      const patterns = bindings.allow.map(({ value }) => value).filter((pattern) => !pattern.startsWith("!"));
      const isMatched = (pattern: string): boolean => pattern.includes(":") || [...words].some(matchesPattern(pattern));
      return {
        value: {
          hasWrappers: called.length > 0,
          isEmpty: !words.has("pub"),
          unmatched: patterns.filter((pattern) => !isMatched(pattern)),
        },
        files: { [output]: text, [wrapperFile(request)]: wrapperSource(called, prefix) },
        discovered: {
          files: survey.files,
          whenUnobserved: () => ({ variables: ["BINDGEN_EXTRA_CLANG_ARGS", "LIBCLANG_PATH"] }),
        },
      };
    },
  };
}

/** These options make every release of bindgen write the same types, for a crate with or without `std`. */
function languageOptions({ rust }: BuildContext, { request, survey, bindgen: { version } }: BindgenRun): string[][] {
  const { edition } = request.unit.target;
  const knowsEditions = isRelease(version, "0.71.0");
  return [
    ["--no-include-path-detection"],
    ...(survey.hasNameClash ? [["--c-naming"]] : []),
    // In edition 2015 a path cannot start at `core` unless the crate declares it.
    ...(edition === "2015" ? [] : [["--use-core"], ["--ctypes-prefix", "::core::ffi"]]),
    ...(isRelease(version, "0.61.0") ? [] : [["--size_t-is-usize"]]),
    // Later releases check layouts as the crate compiles. Earlier ones would add their checks to the crate's tests.
    ...(knowsEditions && isRelease(rust.release, "1.77.0") ? [] : [["--no-layout-tests"]]),
    ...(knowsEditions ? [["--rust-target", rust.release.replace(/-.*/, "")]] : []),
    ...(knowsEditions ? [["--rust-edition", edition === "2015" ? "2018" : edition]] : []),
  ];
}

/** Messages about the bindings point at lines, so they are formatted where that is possible. */
function formatterOption({ version }: Bindgen, rustfmtSettings: string | undefined): string[] {
  if (isRelease(version, "0.65.0")) return ["--formatter", "prettyplease"];
  return rustfmtSettings ? ["--rustfmt-configuration-file", rustfmtSettings] : ["--no-rustfmt-bindings"];
}

function selectionOptions({ request: { bindings }, survey }: BindgenRun, prefix: string): string[] {
  const regexes = (isNegative: boolean): string[] =>
    bindings.allow.filter(({ value }) => value.startsWith("!") === isNegative).map(({ value }) => patternRegex(value));
  const allowed = regexes(false).flatMap((regex) =>
    ["function", "type", "var"].map((kind) => `--allowlist-${kind}=${regex}`),
  );
  const isChosen = allowed.length > 0 || bindings.args.some((arg) => arg.startsWith("--allowlist-"));
  const own = [
    ...(isChosen ? allowed : survey.fileRegexes.map((regex) => `--allowlist-file=${regex}`)),
    ...regexes(true).map((regex) => `--blocklist-item=${regex}`),
    ...(survey.unusable.length > 0 ? [`--blocklist-item=(${survey.unusable.map(escapedRegex).join("|")})`] : []),
  ];
  // What is said of a function by name has to reach its wrapper too.
  const forWrappers = [...own, ...bindings.args].flatMap((arg, at, all) => {
    const [, list, regex = all[at + 1]] = arg.match(/^--(allowlist|blocklist)-(?:function|item)(?:=(.*))?$/s) ?? [];
    return list ? [`--${list}-function=${prefix}(${regex})`] : [];
  });
  return [...own, ...forWrappers, ...(isChosen ? [] : [`--allowlist-function=${prefix}.*`])];
}

function failure({ host, rust }: BuildContext, run: BindgenRun, args: string[], result: ProcessResult): RabiError {
  const { request, bindgen } = run;
  const { position } = request.bindings;
  if (result.stderr.includes("Unable to find libclang")) {
    return new RabiError("bindgen cannot find libclang, with which it reads headers", {
      position,
      hint: `${installAdvice("libclang", rust.hostTriple)}, or name its folder in \`LIBCLANG_PATH\``,
    });
  }
  // bindgen repeats each of clang's errors, and older releases then panic.
  const text = result.stderr.replace(/^(thread 'main'.*Unable to generate|Unable to generate bindings)[\s\S]*/m, "");
  host.emit({ type: "tool-output", text: text || result.stderr, failed: true });
  const isUsage = /^error: (Found|unexpected) argument/m.test(result.stderr);
  return new RabiError(`bindgen ${bindgen.version} could not write the bindings of \`${request.unit.package.name}\``, {
    position,
    notes: isUsage ? [`it ran ${showCommand([bindgen.program, ...args])}`] : [],
    hint: isUsage
      ? `correct \`args\`; \`${bindgen.program} --help\` lists the options of this release`
      : "the headers are included in the order of `headers`, so list first any that another one needs",
  });
}
