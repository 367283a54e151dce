// What must be built for what, before equal ways of building are merged into units.

import { memoize } from "../base/collections.js";
import type { Dependency, Package, Target } from "../manifest/model.js";
import { rustName } from "../manifest/names.js";
import { isProcMacro, isUsable, libraryOf } from "../manifest/targets.js";
import type { FeatureResolution } from "./features.js";
import { dependencyMode, emitsOnlyMetadata, generatesCode, isDoctest } from "./mode.js";
import type { PackageGraph } from "./package-graph.js";
import type { ProfileUse } from "./profiles.js";
import type { Root } from "./roots.js";
import type { Unit } from "./unit.js";

/** What a crate hands down to its dependencies. */
export interface Context extends ProfileUse {
  /** Which side of the feature resolution counts. A build script has the features of the crate that it serves. */
  hostFeatures: boolean;
}

export interface CrateNeed extends Root {
  context: Context;
  /**
   * This decides the profile. It equals `context`, except that a root never gets the overrides for build scripts and
   * macros.
   */
  use: ProfileUse;
  extra?: Unit["extra"];
}

export interface ScriptNeed {
  pkg: Package;
  context: Context;
  use: ProfileUse;
  script: Target;
}

export type Need = CrateNeed | ScriptNeed;

export interface CrateEdges {
  dependencies: { need: CrateNeed; externName: string | undefined }[];
  script: ScriptNeed | undefined;
  programs: CrateNeed[];
  links: CrateNeed[];
}

export interface ScriptEdges {
  source: CrateNeed | string[];
  upstream: ScriptNeed[];
}

export interface NeedSources {
  graph: PackageGraph;
  features: FeatureResolution;
  /** Gives the directives that stand in for a package's build script, if any do. */
  overrideOf(pkg: Package, context: Context): string[] | undefined;
  /** This is called for a dependency for which cargo gave no library. */
  onMissing(dependency: Dependency): void;
  /** Whether clippy takes the place of rustc wherever the package is checked. */
  isLinted(pkg: Package): boolean;
}

/** Equal needs are the same object. */
export class Needs {
  readonly #known = memoize((_: Target) => new Map<string, Need>());

  constructor(private readonly sources: NeedSources) {}

  /** With `unwind`, the root is built like the tests of the same command. */
  root(root: Root, unwind: boolean): CrateNeed {
    if (root.target.kind === "build-script") return this.#crate(root, this.#host(false));
    const host = isProcMacro(root.target);
    const { platforms } = this.sources.graph;
    const platform = host ? platforms.host : platforms.target;
    const context = { host, hostFeatures: host, unwind: unwind || root.test || host, platform };
    return this.#crate(root, context, { ...context, host: false });
  }

  /** Gives `target` as a dependency of something that is built in `context` and `mode`. */
  library(pkg: Package, target: Target, context: Context, mode: Unit["mode"]): CrateNeed {
    if (isProcMacro(target)) return this.#crate({ pkg, target, mode: "build", test: false }, this.#host(true));
    const usual = dependencyMode({ mode });
    const linted = emitsOnlyMetadata({ mode: usual }) && this.sources.isLinted(pkg);
    return this.#crate({ pkg, target, mode: linted ? "lint" : usual, test: false }, context);
  }

  readonly edgesOf = memoize((need: CrateNeed): CrateEdges => {
    const { pkg, target, context, mode } = need;
    if (target.kind === "build-script") {
      const dependencies = this.#dependencies(pkg, context, ["build"], { context: this.#host(true), mode: "build" });
      return { dependencies, script: undefined, programs: [], links: [] };
    }
    const forDevelopment = need.test || (target.kind !== "lib" && target.kind !== "bin");
    const dependencies = this.#dependencies(pkg, context, forDevelopment ? ["normal", "dev"] : ["normal"], need);
    const library = libraryOf(pkg);
    if (library && (target.kind !== "lib" || isDoctest(need)) && (isUsable(library) || pkg.strictLink)) {
      const own = this.library(pkg, library, context, mode);
      if (!dependencies.some((edge) => edge.need === own)) dependencies.push(edgeTo(own));
    }
    return {
      dependencies,
      script: this.#script(need),
      programs: generatesCode(need) && (target.kind === "test" || target.kind === "bench") ? this.#programs(need) : [],
      links: this.sources.graph
        .linkedBy(pkg, context.platform)
        .map((linked) => this.library(linked, libraryOf(linked) as Target, context, mode)),
    };
  });

  readonly scriptEdgesOf = memoize(({ pkg, context, script }: ScriptNeed): ScriptEdges => {
    const directives = this.sources.overrideOf(pkg, context);
    if (directives) return { source: directives, upstream: [] };
    const program: Root = { pkg, target: script, mode: "build", test: false };
    return {
      source: this.#crate(program, this.#host(context.hostFeatures)),
      upstream: this.#dependencies(pkg, context, ["normal"], { context, mode: "build" })
        .filter(({ need, externName }) => need.pkg.links !== undefined && externName !== undefined)
        .flatMap(({ need }) => this.#script(need) ?? []),
    };
  });

  /** Gives all that must be settled before `need` can be. */
  prerequisitesOf(need: Need): Need[] {
    if ("script" in need) {
      const { source, upstream } = this.scriptEdgesOf(need);
      return Array.isArray(source) ? upstream : [source, ...upstream];
    }
    const { dependencies, script, programs } = this.edgesOf(need);
    return [...dependencies.map((edge) => edge.need), ...(script ? [script] : []), ...programs];
  }

  #host(hostFeatures: boolean): Context {
    return { host: true, hostFeatures, unwind: true, platform: this.sources.graph.platforms.host };
  }

  #dependencies(
    pkg: Package,
    context: Context,
    kinds: Dependency["kind"][],
    user: Pick<CrateNeed, "context" | "mode">,
  ): CrateEdges["dependencies"] {
    const { graph, features, onMissing } = this.sources;
    const enabled = features.of(pkg, context.hostFeatures)?.enabled;
    const edges = new Map<string, CrateEdges["dependencies"][number]>();
    for (const dependency of pkg.dependencies) {
      if (!kinds.includes(dependency.kind) || !graph.applies(dependency.platform, context.platform)) continue;
      if (dependency.optional && !enabled?.has(dependency.name)) continue;
      const other = graph.packageOf(dependency);
      const library = other && libraryOf(other);
      // A dependency for every platform that has no library was warned of when the manifest was read.
      if (!other || (!library && dependency.platform !== undefined)) onMissing(dependency);
      if (!library) continue;
      const edge = edgeTo(this.library(other, library, user.context, user.mode), dependency);
      edges.set(`${edge.externName} ${other.id}`, edge);
    }
    return [...edges.values()];
  }

  #programs({ pkg, context }: CrateNeed): CrateNeed[] {
    const available = (required: string): boolean => this.sources.features.satisfies(pkg, false, required);
    return pkg.targets
      .filter((target) => target.kind === "bin" && target.requiredFeatures.every(available))
      .map((target) => this.#crate({ pkg, target, mode: "build", test: false }, { ...context, unwind: false }));
  }

  #crate({ pkg, target, mode, test }: Root, context: Context, use: ProfileUse = context): CrateNeed {
    return this.#intern(target, `${mode} ${test}`, { pkg, target, mode, test, context, use });
  }

  #script({ pkg, context, use }: CrateNeed): ScriptNeed | undefined {
    const script = pkg.targets.find((target) => target.kind === "build-script");
    return script && this.#intern(script, "run", { pkg, script, context, use });
  }

  #intern<Kind extends Need>(target: Target, variant: string, need: Kind): Kind {
    const { context, use } = need;
    const key = `${variant} ${use.host} ${context.host} ${context.hostFeatures} ${context.unwind}`;
    const known = this.#known(target);
    if (!known.has(key)) known.set(key, need);
    return known.get(key) as Kind;
  }
}

function edgeTo(need: CrateNeed, dependency?: Dependency): CrateEdges["dependencies"][number] {
  const name = dependency?.renamed ? rustName(dependency.name) : need.target.name;
  return { need, externName: isUsable(need.target) ? name : undefined };
}
