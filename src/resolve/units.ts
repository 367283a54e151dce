import { memoize, unique } from "../base/collections.js";
import { RabiError } from "../base/diagnostic.js";
import type { Host } from "../base/host.js";
import { CARGO_REFUSES, warn } from "../base/host.js";
import type { Config } from "../manifest/config/model.js";
import type { Dependency, Package, Workspace } from "../manifest/model.js";
import { CfgChoices } from "./cfg-choices.js";
import { checkRustVersions, checkUnits } from "./check-units.js";
import { FeatureResolution } from "./features.js";
import { lateUnits } from "./late-units.js";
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
import type { UnitGraph } from "./unit.js";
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

/** Works out all that one command builds, and how. */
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

  // `--fast` and `--relink` are for unoptimised crates, and arguments for rustc could make the root an optimised one.
  const fast = !extra && (selection.fast ?? profiles.fast);
  const relink = !extra && (selection.relink ?? (profiles.relink || fast));
  return {
    roots,
    profile: profiles.base,
    relink,
    fast,
    runsDoctests: !selection.noRun,
    ...lateUnits(store, builder, (linked) =>
      builderFor(new FeatureResolution(graph, requests, { devTargets, linked })),
    ),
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
