import { memoize } from "../base/collections.js";
import { matchesPlatform } from "../manifest/cfg-expression.js";
import type { CrateSettings, Dependency, Package, Workspace } from "../manifest/model.js";
import { libraryOf } from "../manifest/targets.js";
import { type Platforms, settingsOn } from "./platform.js";
import type { Platform } from "./unit.js";

/** The workspace's packages as the platforms of one build see them. */
export class PackageGraph {
  readonly #matches = memoize((platform: Platform) => memoize((key: string) => matchesPlatform(key, platform)));
  readonly #settings = memoize((platform: Platform) => memoize((pkg: Package) => settingsOn(platform, pkg.settings)));

  constructor(
    readonly workspace: Workspace,
    readonly platforms: Platforms,
  ) {}

  /** Whether something that is limited to the platforms of `key` applies. */
  applies(key: string | undefined, platform: Platform): boolean {
    return key === undefined || this.#matches(platform)(key);
  }

  packageOf(dependency: Dependency): Package | undefined {
    return this.workspace.packages.get(dependency.packageId ?? "");
  }

  settingsOf(pkg: Package, platform: Platform): CrateSettings {
    return this.#settings(platform)(pkg);
  }

  /** Gives the packages that `link` names and that have a library. */
  linkedBy(pkg: Package, platform: Platform): Package[] {
    const ids = new Set(this.settingsOf(pkg, platform).link.map(({ value }) => pkg.linkedIds?.[value]));
    const linked = [...ids].flatMap((id) => this.workspace.packages.get(id ?? "") ?? []);
    return linked.filter((other) => other !== pkg && libraryOf(other));
  }
}
