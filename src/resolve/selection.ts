import { unique } from "../base/collections.js";
import { RabiError, UsageError } from "../base/diagnostic.js";
import type { Host } from "../base/host.js";
import { warn } from "../base/host.js";
import { didYouMean } from "../base/suggest.js";
import { quotedList, shortList } from "../base/text.js";
import type { Package, Workspace } from "../manifest/model.js";
import { matchesSpec } from "../manifest/package-id.js";

/** What a command line asks for. Each property is cargo's flag of that name. */
export interface Selection {
  command: "build" | "check" | "run" | "test" | "bench" | "clippy" | "doc";
  profile?: string;
  packages?: string[];
  workspace?: boolean;
  exclude?: string[];
  lib?: boolean;
  bin?: string[];
  bins?: boolean;
  example?: string[];
  examples?: boolean;
  test?: string[];
  tests?: boolean;
  bench?: string[];
  benches?: boolean;
  allTargets?: boolean;
  doc?: boolean;
  /** Each may hold several, separated by commas or spaces. */
  features?: string[];
  allFeatures?: boolean;
  noDefaultFeatures?: boolean;
  /** `CRATE:KEY=VALUE`, or `CRATE:KEY` to turn a switch on. */
  cfg?: string[];
  ignoreRustVersion?: boolean | undefined;
  /** `clippy` and `doc` then work only on the selected packages. */
  noDeps?: boolean | undefined;
  /** Overrides the profile's key. */
  relink?: boolean | undefined;
  /** Like `relink`, and links the downloaded crates and the standard library once, into a shared library. */
  fast?: boolean | undefined;
  /** Doc tests are compiled only as they run, so with this they take no library's code. */
  noRun?: boolean | undefined;
  /** These are the words after `--` of `rabi rustc`. */
  rustcArguments?: readonly string[] | undefined;
  /** `rabi rustc` builds these in place of the manifest's types. Each may hold several, separated by commas. */
  crateTypes?: readonly string[] | undefined;
  /** If `rustcArguments` have `-C target-cpu=native`, these are the cfgs that it gives on this machine. */
  processorCfg?: readonly string[] | undefined;
}

export function selectPackages(workspace: Workspace, selection: Selection, host: Host): Package[] {
  const { packages: specs = [], exclude = [] } = selection;
  if (exclude.length > 0 && !selection.workspace) {
    throw new UsageError("`--exclude` needs `--workspace`", { hint: "add `--workspace`, or choose crates with `-p`" });
  }
  const named = unique(specs.flatMap((spec) => packagesNamed(workspace, spec)));
  if (!selection.workspace) return specs.length > 0 ? named : workspace.defaultMembers;
  for (const spec of exclude) {
    if (!workspace.members.some((pkg) => matchesSpec(pkg, spec))) warn(host, `\`--exclude ${spec}\` matches no member`);
  }
  const remaining = workspace.members.filter((pkg) => !exclude.some((spec) => matchesSpec(pkg, spec)));
  if (remaining.length === 0) throw new RabiError("every crate is excluded", { hint: "exclude fewer" });
  return remaining;
}

/** Gives the members that `spec` names, or else the one dependency. */
export function packagesNamed(workspace: Workspace, spec: string): Package[] {
  const members = workspace.members.filter((pkg) => matchesSpec(pkg, spec));
  if (members.length > 0) return members;
  const all = [...workspace.packages.values()];
  const others = isPattern(spec) ? [] : all.filter((pkg) => matchesSpec(pkg, spec));
  if (others.length === 1) return others;
  if (others.length > 1) {
    const choices = others.map((pkg) => `${pkg.name}@${pkg.version}`);
    throw new RabiError(`\`${spec}\` could mean several packages`, { hint: `write ${quotedList(choices, "or")}` });
  }
  const names = (packages: Package[]): string[] => packages.map((pkg) => pkg.name);
  throw new RabiError(`there is no crate \`${spec}\` in the workspace`, {
    hint: didYouMean(spec, names(all)) ?? `its crates are ${shortList(names(workspace.members))}`,
  });
}

/** Whether a name on the command line is a glob pattern. The `?` of a URL does not make it one. */
export function isPattern(spec: string): boolean {
  return /^[^:]*[*?[]/.test(spec);
}

/** Gives every package's name. One that only other platforms need is not downloaded, but some manifest still names it. */
export function allPackageNames({ packages }: Workspace): string[] {
  return unique(
    [...packages.values()].flatMap((pkg) => [pkg.name, ...pkg.dependencies.map(({ request }) => request.package)]),
  );
}
