import { type Position, RabiError } from "../base/diagnostic.js";
import { didYouMean } from "../base/suggest.js";
import { shortList } from "../base/text.js";
import { parseFeatureValue } from "../manifest/features.js";
import type { Dependency, Package } from "../manifest/model.js";
import { isProcMacro, libraryOf } from "../manifest/targets.js";
import type { PackageGraph } from "./package-graph.js";
import { defaultFeatureOf, type FeatureRequest, hasFeature } from "./requested-features.js";

/** A package on one side of the build: among what runs during the build (`host`), or in what is built. */
export interface Activation {
  pkg: Package;
  host: boolean;
  features: Set<string>;
  /** The optional dependencies that are turned on. */
  enabled: Set<string>;
  /** The dependencies that count on this side. */
  dependencies: Dependency[];
  /** Weak features, by the dependency that they wait for. */
  waiting: Map<string, string[]>;
}

/** Which features each package has. Resolver 1 has a single side, and counts every platform and dev-dependency. */
export class FeatureResolution {
  readonly #sides = { host: new Map<Package, Activation>(), target: new Map<Package, Activation>() };
  readonly #unified: boolean;
  readonly #withDevDependencies: Set<Package>;
  /** Work is queued rather than called, since a chain of crates can be longer than the call stack. */
  readonly #queue: (() => void)[] = [];

  /** `linked` is one more package, which joins one side with its default features. */
  constructor(
    private readonly graph: PackageGraph,
    requests: FeatureRequest[],
    options: { devTargets: boolean; linked?: { pkg: Package; host: boolean } },
  ) {
    this.#unified = graph.workspace.resolver === "1";
    this.#withDevDependencies = new Set(this.#unified || options.devTargets ? requests.map(({ pkg }) => pkg) : []);
    for (const { pkg, values } of requests) {
      this.#request(pkg, false, values);
      if (pkg.targets.some(isProcMacro)) this.#request(pkg, true, values);
    }
    if (options.linked) this.#request(options.linked.pkg, options.linked.host, defaultFeatureOf(options.linked.pkg));
    for (const work of this.#queue) work();
    this.#queue.length = 0;
  }

  /** Gives undefined when nothing on that side needs the package. */
  of(pkg: Package, host: boolean): Activation | undefined {
    return this.#side(host).get(pkg);
  }

  activations(): Activation[] {
    return [...this.#sides.target.values(), ...this.#sides.host.values()];
  }

  /** Whether a value of `required-features` holds. */
  satisfies(pkg: Package, host: boolean, required: string): boolean {
    const own = this.of(pkg, host);
    const value = parseFeatureValue(required);
    if (value.kind !== "dependency-feature") return own?.features.has(required) ?? false;
    return (own ? this.#named(own, value.dependency) : []).some((dependency) => {
      const target = this.graph.packageOf(dependency);
      if (!own || !target || (dependency.optional && !own.enabled.has(dependency.name))) return false;
      return this.of(target, sideOf(own, dependency, target))?.features.has(value.feature);
    });
  }

  #side(host: boolean): Map<Package, Activation> {
    return host && !this.#unified ? this.#sides.host : this.#sides.target;
  }

  #request(pkg: Package, host: boolean, values: string[], asker?: Position): void {
    this.#queue.push(() => {
      const own = this.of(pkg, host) ?? this.#activate(pkg, host && !this.#unified);
      for (const value of values) this.#apply(own, value, asker);
    });
  }

  #activate(pkg: Package, host: boolean): Activation {
    const { graph } = this;
    const { platforms } = graph;
    const platform = host ? platforms.host : platforms.target;
    const dependencies = pkg.dependencies.filter(
      ({ kind, platform: key }) =>
        (kind !== "dev" || this.#withDevDependencies.has(pkg)) &&
        (this.#unified || graph.applies(key, kind === "build" ? platforms.host : platform)),
    );
    const own: Activation = { pkg, host, features: new Set(), enabled: new Set(), dependencies, waiting: new Map() };
    this.#side(host).set(pkg, own);
    for (const dependency of dependencies) if (!dependency.optional) this.#follow(own, dependency);
    for (const linked of (this.#unified ? [platforms.host, platform] : [platform]).flatMap((on) =>
      graph.linkedBy(pkg, on),
    )) {
      this.#request(linked, host, defaultFeatureOf(linked));
    }
    return own;
  }

  /** Asks a dependency for `features`, or for those that its entry in the manifest asks for. */
  #follow(own: Activation, dependency: Dependency, features?: string[]): void {
    const target = this.graph.packageOf(dependency);
    if (!target) return;
    const values = features ?? [
      ...dependency.features,
      ...(dependency.defaultFeatures ? defaultFeatureOf(target) : []),
    ];
    this.#request(target, sideOf(own, dependency, target), values, dependency.position);
  }

  #named(own: Activation, name: string): Dependency[] {
    return own.dependencies.filter((dependency) => dependency.name === name);
  }

  #apply(own: Activation, text: string, asker?: Position): void {
    const value = parseFeatureValue(text);
    if (value.kind === "feature") this.#enableFeature(own, value.feature, asker);
    else if (value.kind === "dependency") this.#enableDependency(own, value.dependency);
    else {
      const { dependency: name, feature, weak } = value;
      for (const dependency of this.#named(own, name)) {
        if (dependency.optional && weak && !own.enabled.has(name)) {
          own.waiting.set(name, [...(own.waiting.get(name) ?? []), feature]);
          continue;
        }
        if (dependency.optional) this.#enableDependency(own, name);
        if (dependency.optional && !weak && hasFeature(own.pkg, name)) this.#enableFeature(own, name);
        this.#follow(own, dependency, [feature]);
      }
    }
  }

  #enableFeature(own: Activation, feature: string, asker?: Position): void {
    const { pkg } = own;
    if (own.features.has(feature)) return;
    if (!hasFeature(pkg, feature)) {
      if (feature === "default") return;
      const known = Object.keys(pkg.features);
      throw new RabiError(`\`${pkg.name}\` has no feature \`${feature}\``, {
        position: asker,
        hint: didYouMean(feature, known) ?? (known.length > 0 ? `it has ${shortList(known)}` : "it has none at all"),
      });
    }
    own.features.add(feature);
    this.#request(pkg, own.host, pkg.features[feature] ?? []);
  }

  #enableDependency(own: Activation, name: string): void {
    if (own.enabled.has(name)) return;
    own.enabled.add(name);
    for (const dependency of this.#named(own, name)) {
      this.#follow(own, dependency);
      this.#follow(own, dependency, own.waiting.get(name) ?? []);
    }
  }
}

function sideOf(own: Activation, dependency: Dependency, target: Package): boolean {
  return own.host || dependency.kind === "build" || isProcMacro(libraryOf(target));
}
