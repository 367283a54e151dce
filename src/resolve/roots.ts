// Which targets a command means, by cargo's rules.

import picomatch from "picomatch";
import { unique } from "../base/collections.js";
import { RabiError, UsageError } from "../base/diagnostic.js";
import type { Host } from "../base/host.js";
import { warn } from "../base/host.js";
import { didYouMean } from "../base/suggest.js";
import { quotedList, shortList } from "../base/text.js";
import { parseFeatureValue } from "../manifest/features.js";
import type { Package, Target } from "../manifest/model.js";
import { isProcMacro, isUsable } from "../manifest/targets.js";
import type { FeatureResolution } from "./features.js";
import type { Mode } from "./mode.js";
import { hasFeature } from "./requested-features.js";
import type { Selection } from "./selection.js";
import type { Unit } from "./unit.js";

export interface Root {
  pkg: Package;
  target: Target;
  mode: Unit["mode"];
  test: boolean;
}

interface Candidate extends Root {
  /** Whether it was asked for by name, so that it must not be left out quietly. */
  named?: boolean;
}

const PLURALS = { bin: "bins", example: "examples", test: "tests", bench: "benches" } as const;
const ROOT_MODES: Partial<Record<Selection["command"], Mode>> = { check: "check", doc: "check", clippy: "lint" };
type NamedKind = keyof typeof PLURALS;

function asksFor(selection: Selection, kind: NamedKind): boolean {
  return Boolean(selection.allTargets || selection[PLURALS[kind]] || selection[kind]?.length);
}

/** Whether the command's libraries and programs are compiled with their tests. */
export function compilesTests({ command, profile }: Selection): boolean {
  return (
    command === "test" || command === "bench" || ((command === "check" || command === "clippy") && profile === "test")
  );
}

export function needsDevDependencies(selection: Selection): boolean {
  return compilesTests(selection) || (["example", "test", "bench"] as const).some((kind) => asksFor(selection, kind));
}

export function selectRoots(
  host: Host,
  packages: Package[],
  selection: Selection,
  features: FeatureResolution,
): Root[] {
  const lacking = ({ pkg, target }: Root): string[] =>
    target.requiredFeatures.filter((required) => !features.satisfies(pkg, false, required));
  const candidates = selection.command === "run" ? [programToRun(packages, selection)] : propose(packages, selection);
  const roots = candidates.filter((candidate) => {
    const missing = lacking(candidate);
    if (missing.length === 0 && candidate.target.absent) return leaveOutAbsent(candidate, selection);
    warnOfUnknownFeatures(host, candidate, missing);
    if (missing.length === 0 || !candidate.named) return missing.length === 0;
    const { pkg, target } = candidate;
    throw new RabiError(`the ${target.kind} \`${target.name}\` of \`${pkg.name}\` needs ${quotedList(missing)}`, {
      hint: `add \`--features ${missing.join(",")}\``,
    });
  });
  if (selection.command !== "clippy") return roots;
  // A build script that runs is compiled by rustc, and shared with other commands. This is a second look at its source.
  const scripts = unique(roots.map(({ pkg }) => pkg)).flatMap((pkg) =>
    pkg.targets
      .filter(({ kind }) => kind === "build-script")
      .map((target): Root => ({ pkg, target, mode: "lint", test: false })),
  );
  return [...roots, ...scripts];
}

/** A misspelt feature would keep its target from ever being built. */
function warnOfUnknownFeatures(host: Host, { pkg, target }: Root, missing: readonly string[]): void {
  for (const required of missing) {
    const value = parseFeatureValue(required);
    if (
      value.kind === "feature"
        ? hasFeature(pkg, required)
        : pkg.dependencies.some(({ name }) => name === value.dependency)
    )
      continue;
    warn(
      host,
      `the ${target.kind} \`${target.name}\` requires \`${required}\`, which is no feature of \`${pkg.name}\``,
      {
        position: pkg.position,
        hint: didYouMean(required, Object.keys(pkg.features)) ?? "correct its `required-features`",
      },
    );
  }
}

/** A suite that has no file must not pass for one that ran. */
function leaveOutAbsent({ target, named }: Candidate, { command }: Selection): false {
  if (!named && command !== "test" && command !== "bench") return false;
  throw new RabiError(`the ${target.kind} \`${target.name}\` has no file, so it cannot run`, {
    position: target.absent,
    hint: "create the file, give its `path`, or remove the table",
  });
}

function propose(packages: Package[], selection: Selection): Candidate[] {
  const mode = ROOT_MODES[selection.command] ?? "build";
  const testing = compilesTests(selection);
  const where = (wanted: (target: Target) => boolean, test: boolean, as: Root["mode"] = mode): Candidate[] =>
    packages.flatMap((pkg) =>
      pkg.targets
        .filter((target) => wanted(target) && (!test || target.root !== undefined || target.absent || target.native))
        .map((target) => ({ pkg, target, mode: as, test })),
    );
  const isLibrary = (target: Target): boolean => target.kind === "lib";
  const documented = (target: Target): boolean =>
    isLibrary(target) && isUsable(target) && (target.crateTypes.includes("lib") || isProcMacro(target));
  const kinds = (Object.keys(PLURALS) as NamedKind[]).filter((kind) => asksFor(selection, kind));
  const specific = kinds.length > 0 || selection.lib;

  if (selection.doc && specific) {
    throw new UsageError("`--doc` cannot be mixed with other choices of targets", { hint: "run them one by one" });
  }
  if ((selection.doc || (selection.lib && !selection.allTargets)) && where(isLibrary, false).length === 0) {
    throw new RabiError(`there is no library in ${shortList(packages.map((pkg) => pkg.name))}`, {
      hint: `leave out \`--${selection.doc ? "doc" : "lib"}\`, or choose another crate with \`-p\``,
    });
  }
  if (selection.doc) return where(documented, true, "doctest");
  if (!specific) {
    if (selection.command === "doc") return where((target) => target.doc, false);
    if (selection.command === "bench") return where((target) => target.bench, true);
    if (selection.command !== "test") return where((target) => isLibrary(target) || target.kind === "bin", testing);
    return [
      ...where((target) => target.test, true),
      ...where((target) => target.kind === "example" && !target.test, false),
      ...where((target) => target.doctest && documented(target), true, "doctest"),
    ];
  }
  const ofKind = (kind: NamedKind): Candidate[] => {
    const harnessed = kind === "test" || kind === "bench";
    const all = where((target) => target.kind === kind, testing || harnessed);
    if (!selection.allTargets && !selection[PLURALS[kind]]) return named(all, kind, selection[kind] ?? []);
    return harnessed ? where((target) => target[kind], true) : all;
  };
  return [...(selection.lib || selection.allTargets ? where(isLibrary, testing) : []), ...kinds.flatMap(ofKind)];
}

function named(candidates: Candidate[], kind: NamedKind, patterns: string[]): Candidate[] {
  return patterns.flatMap((pattern) => {
    const matching = candidates.filter(
      ({ target }) => target.name === pattern || (/[*?[]/.test(pattern) && picomatch.isMatch(target.name, pattern)),
    );
    if (matching.length > 0) return matching.map((candidate) => ({ ...candidate, named: true }));
    const names = candidates.map(({ target }) => target.name);
    throw new RabiError(`there is no ${kind} target \`${pattern}\` in the selected crates`, {
      notes: names.length > 0 ? [`they have ${shortList(names)}`] : [],
      hint: didYouMean(pattern, names) ?? "choose the crate that has it with `-p`",
    });
  });
}

function programToRun(packages: Package[], selection: Selection): Candidate {
  const specific = asksFor(selection, "bin") || asksFor(selection, "example");
  const all = propose(packages, specific ? selection : { command: "run", bins: true });
  const defaults = specific ? [] : all.filter(({ pkg, target }) => pkg.defaultRun === target.name);
  const choices = defaults.length === 1 ? defaults : all;
  const [program] = choices;
  if (!program) {
    throw new RabiError(`there is no program to run in ${shortList(packages.map((pkg) => pkg.name))}`, {
      hint: 'add a `src/main.rs`, or `type = "bin"` for a `main` in C; or choose with `-p` or `--example`',
    });
  }
  if (choices.length > 1) {
    const names = choices.map(({ target }) => target.name);
    const alike = new Set(names).size < names.length;
    throw new RabiError("there is more than one program to run", {
      notes: [
        `they are ${shortList(alike ? choices.map(({ pkg, target }) => `${target.name} (${pkg.name})`) : names)}`,
      ],
      hint: "choose one with `--bin NAME` or `-p CRATE`, or set `default-run` in the manifest",
    });
  }
  if (!program.target.crateTypes.includes("bin")) {
    throw new RabiError(`the example \`${program.target.name}\` is a library, so it cannot be run`, {
      hint: "`rabi build --example` builds it",
    });
  }
  return { ...program, named: true };
}
