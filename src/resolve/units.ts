import { memoize, unique } from "../base/collections.js";
import { RabiError } from "../base/diagnostic.js";
import type { Host } from "../base/host.js";
import { CARGO_REFUSES, warn } from "../base/host.js";
import type { Config } from "../manifest/config/model.js";
import type { Dependency, Package, Target, Workspace } from "../manifest/model.js";
import { libraryOf } from "../manifest/targets.js";
import { CfgChoices } from "./cfg-choices.js";
import { checkRustVersions, checkUnits } from "./check-units.js";
import { FeatureResolution } from "./features.js";
import { isDoctest } from "./mode.js";
import type { Context } from "./needs.js";
import { PackageGraph } from "./package-graph.js";
import { type Platforms, tripleTables } from "./platform.js";
import { Profiles } from "./profiles.js";
import { requestedFeatures } from "./requested-features.js";
import { compilesTests, needsDevDependencies, selectRoots } from "./roots.js";
import { applyRustcArguments } from "./rustc-arguments.js";
import { type Selection, selectPackages } from "./selection.js";
import { warnOfRefusedSelection } from "./selection-refusals.js";
import type { Unit, UnitGraph } from "./unit.js";
import { allowsLto, UnitBuilder, UnitStore } from "./unit-builder.js";

const DEFAULT_PROFILES = {
  build: "dev",
  check: "dev",
  run: "dev",
  test: "test",
  bench: "bench",
  clippy: "dev",
  doc: "dev",
};

/** All that one command builds, and how. */
export function resolveUnits(
  host: Host,
  workspace: Workspace,
  config: Config,
  platforms: Platforms,
  selection: Selection,
): UnitGraph {
  const profiles = new Profiles(host, workspace, config, selection.profile ?? DEFAULT_PROFILES[selection.command]);
  const graph = new PackageGraph(workspace, platforms);
  const packages = selectPackages(workspace, selection, host);
  warnOfRefusedSelection(host, workspace, selection, packages);
  const requests = requestedFeatures(workspace, packages, selection);
  const devTargets = needsDevDependencies(selection);
  const features = new FeatureResolution(graph, requests, { devTargets });
  checkOutsiders(workspace, packages, features, devTargets);

  const linkable = [...workspace.members, ...features.activations().map(({ pkg }) => pkg)];
  const store = new UnitStore(profiles, linkable.some(linksWithoutLto));
  const overrideOf = (pkg: Package, { platform }: Context): string[] | undefined =>
    tripleTables(config, platform.triple)
      .flatMap((table) => table.scriptOverrides)
      .findLast(({ links }) => links === pkg.links)?.directives;
  const onMissing = memoize(({ name, position }: Dependency) =>
    warn(host, `the dependency \`${name}\` is left out, since cargo found no library for it`, {
      position,
      hint: "if a `--features` flag turns it on, name that feature in a manifest instead",
    }),
  );
  const linted = new Set(
    selection.command !== "clippy" ? [] : selection.noDeps ? packages : [...workspace.members, ...packages],
  );
  const isLinted = (pkg: Package): boolean => linted.has(pkg);
  const builderFor = (resolution: FeatureResolution): UnitBuilder => {
    const cfgs = new CfgChoices(graph, resolution, selection.cfg ?? []);
    return new UnitBuilder({ graph, features: resolution, overrideOf, onMissing, isLinted }, cfgs, store);
  };

  const builder = builderFor(features);
  // `rustc --profile test` builds what `test` does, but a doc test has nothing to build.
  const selected = selectRoots(host, packages, selection, features).filter(
    (root) => !selection.rustcArguments || !isDoctest(root),
  );
  const extra = applyRustcArguments(selected, selection);
  const needs = selected.map((root) => builder.needs.root(root, compilesTests(selection)));
  for (const need of needs) need.extra = extra;
  builder.survey(needs);
  const roots = unique(builder.build(needs));
  checkUnits(host, roots, [...store.units.values()]);
  if (!selection.ignoreRustVersion) checkRustVersions(host, [...store.units.values()]);
  if (roots.length === 0 && selection.doc)
    warn(host, `${CARGO_REFUSES} only a Rust library or a proc-macro can have doc tests`);
  else if (roots.length === 0) warn(host, "the selected crates have no such targets, so there is nothing to do");

  // A crate that only the source links in has had no say in the features, so it gets a resolution of its own.
  const lateBuilder = memoize((onHost: boolean) =>
    memoize((pkg: Package) => {
      const late = builderFor(new FeatureResolution(graph, requests, { devTargets, linked: { pkg, host: onHost } }));
      checkAgreement(builder, late, pkg, onHost);
      return late;
    }),
  );
  const libraryUnit = (member: Package, beside: Unit, options: { asRlib?: boolean } = {}): Unit => {
    const library = libraryOf(member);
    if (!library) throw new RabiError(`\`${member.name}\` has no library to link`, { position: member.position });
    const context = store.contexts.get(beside) as Context;
    const onHost = context.hostFeatures || beside.target.kind === "build-script";
    const chosen = features.of(member, onHost) ? builder : lateBuilder(onHost)(member);
    const target = options.asRlib && !library.crateTypes.includes("lib") ? asRlib(library) : library;
    return chosen.build([
      chosen.needs.library(member, target, { ...context, hostFeatures: onHost }, beside.mode),
    ])[0] as Unit;
  };
  const asRlib = memoize((target: Target): Target => ({ ...target, crateTypes: ["lib"] }));
  const toolBuilder = memoize((pkg: Package) =>
    builderFor(new FeatureResolution(graph, requests, { devTargets, linked: { pkg, host: true } })),
  );
  const toolUnit = (owner: Package, program: Target): Unit => {
    const tools = toolBuilder(owner);
    const context = { host: true, hostFeatures: true, unwind: true, platform: platforms.host };
    return tools.build([tools.needs.library(owner, program, context, "build")])[0] as Unit;
  };
  const programBuilder = memoize((pkg: Package) =>
    features.of(pkg, false)
      ? builder
      : builderFor(new FeatureResolution(graph, requests, { devTargets, linked: { pkg, host: false } })),
  );
  const programUnit = (owner: Package, program: Target, beside: Unit): Unit | undefined => {
    const programs = programBuilder(owner);
    const isOn = (required: string): boolean => programs.sources.features.satisfies(owner, false, required);
    if (!program.requiredFeatures.every(isOn)) return undefined;
    // `test` builds examples as it does tests, and programs as `build` does.
    const context = { ...(store.contexts.get(beside) as Context), unwind: program.kind === "example" };
    return programs.build([programs.needs.library(owner, program, context, "build")])[0];
  };
  // Both judge by the profile and the platform alone whether a crate is unoptimised.
  const fast = !extra && (selection.fast ?? profiles.fast);
  const relink = !extra && (selection.relink ?? (profiles.relink || fast));
  return {
    roots,
    profile: profiles.base,
    relink,
    fast,
    runsDoctests: !selection.noRun,
    libraryUnit,
    toolUnit,
    programUnit,
  };
}

/** rustc runs LTO only when every type that it makes in one go allows it. */
function linksWithoutLto(pkg: Package): boolean {
  return pkg.targets.some(
    ({ crateTypes: types }) => types.includes("dylib") || (types.some(allowsLto) && !types.every(allowsLto)),
  );
}

/** A package from outside the workspace can be built only as the members use it. */
function checkOutsiders(workspace: Workspace, selected: Package[], features: FeatureResolution, dev: boolean): void {
  const members = new Set(workspace.members);
  for (const pkg of selected.filter((candidate) => !members.has(candidate))) {
    if (!features.of(pkg, false) && !features.of(pkg, true)) {
      throw new RabiError(`\`${pkg.name}\` is not a member of the workspace, and no member needs it here`, {
        hint: "turn on the feature that uses it, and select the member with `-p`",
      });
    }
    if (dev && pkg.source !== undefined) {
      throw new RabiError(`\`${pkg.name}\` is not a member of the workspace, so only its library can be built`, {
        hint: "run this command in a copy of its own source",
      });
    }
  }
}

/** Two differing copies of a crate in one link would each have their own statics. */
function checkAgreement(first: UnitBuilder, late: UnitBuilder, linked: Package, onHost: boolean): void {
  const { platforms } = first.sources.graph;
  for (const { pkg, host, features } of first.sources.features.activations()) {
    const platform = host ? platforms.host : platforms.target;
    const sameCfgs = first.cfgs.of(pkg, platform).join() === late.cfgs.of(pkg, platform).join();
    const sameFeatures = features.size === late.sources.features.of(pkg, host)?.features.size;
    if ((host && !onHost) || (sameCfgs && sameFeatures)) continue;
    throw new RabiError(
      `\`${linked.name}\` needs other features or cfgs of \`${pkg.name}\` than the rest of this build`,
      {
        position: linked.position,
        notes: ["only `#[link]` in the source names it, which is read after features are settled"],
        hint: `add \`link = ["${linked.name}"]\` to the crate that calls it`,
      },
    );
  }
}
