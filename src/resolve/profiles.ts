import { RabiError } from "../base/diagnostic.js";
import type { Host } from "../base/host.js";
import { CARGO_REFUSES, warn } from "../base/host.js";
import { didYouMean } from "../base/suggest.js";
import { quotedList } from "../base/text.js";
import type { Config } from "../manifest/config/model.js";
import type { Package, ProfileSettings, ProfileTable, Workspace } from "../manifest/model.js";
import { variableSpelling } from "../manifest/package-fields.js";
import { matchesSpec } from "../manifest/package-id.js";
import { BUILT_IN_PROFILES } from "../manifest/profiles.js";
import { unlessRefused } from "../manifest/refusal.js";
import { allPackageNames } from "./selection.js";
import type { Platform, Profile } from "./unit.js";

const DEFAULTS = {
  dev: { optLevel: "0", debug: "2", debugAssertions: true, overflowChecks: true, incremental: true },
  release: { optLevel: "3", debug: "0", debugAssertions: false, overflowChecks: false, incremental: false },
};
const BUILT_IN_PARENTS = new Map([
  ["debug", "dev"],
  ["test", "dev"],
  ["bench", "release"],
]);

export interface ProfileUse {
  /** Whether it is for a build script, a macro or something that they need. */
  host: boolean;
  /** Whether `panic = "abort"` cannot apply, as in tests. */
  unwind: boolean;
  platform: Platform;
}

export interface ChosenProfile {
  profile: Profile;
  /** Whether the debug info is only a default, which a unit that serves nothing but the build can do without. */
  debugIsOptional: boolean;
  /** Whether `strip` is unset, and so follows from whether there is any debug info. */
  stripIsOpen: boolean;
}

/** One named profile, with all that it inherits and its overrides. */
export class Profiles {
  readonly base: Profile;
  readonly lto: NonNullable<ProfileSettings["lto"]>;
  readonly relink: boolean;
  readonly fast: boolean;
  /** The weakest comes first. */
  readonly #tables: ProfileTable[];
  readonly #settings: ProfileSettings;
  readonly #members: Set<Package>;

  constructor(
    host: Host,
    workspace: Workspace,
    private readonly config: Config,
    name: string,
  ) {
    const { root, tables } = lineage([...workspace.profiles, ...config.profiles], name);
    this.#tables = tables;
    this.#members = new Set(workspace.members);
    this.#settings = Object.assign({}, ...tables.map((table) => table.settings));
    const { lto = "local", relink = false, fast = false, ...settings } = this.#settings;
    const parent = BUILT_IN_PARENTS.get(name) ?? name;
    this.lto = lto;
    this.relink = relink;
    this.fast = fast;
    this.base = {
      name,
      folder: parent === "dev" ? "debug" : parent,
      base: root === "dev" ? "debug" : "release",
      splitDebuginfo: undefined,
      strip: "none",
      panic: "unwind",
      codegenUnits: undefined,
      rpath: undefined,
      crossLanguageLto: false,
      ...DEFAULTS[root],
      ...settings,
    };
    warnOfUnusedOverrides(host, workspace);
    warnOfRefusedProfiles(host, workspace, config);
  }

  of(pkg: Package, use: ProfileUse): ChosenProfile {
    const packageOverrides = this.#tables.flatMap((table) => table.packages);
    const overrides: ProfileSettings = Object.assign(
      {},
      ...(use.host ? this.#tables.map((table) => table.buildOverride) : []),
      ...[
        ...packageOverrides.filter(({ spec }) => spec.value === "*" && !this.#members.has(pkg)),
        ...packageOverrides.filter(({ spec }) => spec.value !== "*" && matchesSpec(pkg, spec.value)),
      ].map(({ settings }) => settings),
    );
    const profile = { ...this.base, ...(use.host && { optLevel: "0", codegenUnits: undefined }), ...overrides };
    if (use.unwind) profile.panic = "unwind";
    profile.incremental = pkg.source === undefined && (this.config.incremental ?? profile.incremental);
    if (profile.debug !== "0" && use.platform.triple.includes("-apple-")) profile.splitDebuginfo ??= "unpacked";
    return {
      profile,
      debugIsOptional: use.host && overrides.debug === undefined,
      stripIsOpen: (overrides.strip ?? this.#settings.strip) === undefined,
    };
  }
}

/** Gives the tables that make up a profile, from `dev` or `release` down to its own. */
function lineage(all: ProfileTable[], wanted: string): { root: "dev" | "release"; tables: ProfileTable[] } {
  const tables: ProfileTable[] = [];
  const trail: string[] = [];
  let step: NonNullable<ProfileTable["inherits"]> = { value: wanted, position: undefined };
  for (;;) {
    const { value: name, position } = step;
    if (trail.includes(name)) {
      const cycle = [...trail, name].join(" -> ");
      throw new RabiError(`profiles form a cycle: ${cycle}`, { position, hint: "inherit from `dev` or `release`" });
    }
    trail.push(name);
    const own = all.filter((table) => table.name === (table.position ? name : variableSpelling(name)));
    tables.unshift(...own);
    const inherits = own.findLast((table) => table.inherits)?.inherits;
    if (name === "dev" || name === "release") {
      if (!inherits) return { root: name, tables };
      throw new RabiError(`the profile \`${name}\` cannot inherit`, {
        position: inherits.position,
        hint: "remove this",
      });
    }
    const parent = BUILT_IN_PARENTS.get(name);
    if (inherits || parent) step = inherits ?? { value: parent as string, position };
    else throw unusableProfile(all, step, own[0]);
  }
}

function unusableProfile(
  all: ProfileTable[],
  { value: name, position }: NonNullable<ProfileTable["inherits"]>,
  table: ProfileTable | undefined,
): RabiError {
  if (table) {
    return new RabiError(`the profile \`${name}\` does not say what it inherits from`, {
      position: table.position,
      hint: 'add `inherits = "dev"` or `inherits = "release"`',
    });
  }
  const names = new Set([...BUILT_IN_PROFILES, ...all.filter((other) => other.position).map((other) => other.name)]);
  return new RabiError(`there is no profile \`${name}\``, {
    position,
    hint: didYouMean(name, names) ?? `the profiles are ${quotedList(names)}`,
  });
}

function warnOfUnusedOverrides(host: Host, workspace: Workspace): void {
  const packages = [...workspace.packages.values()];
  const names = new Set(allPackageNames(workspace));
  for (const { spec } of workspace.profiles.flatMap((table) => table.packages)) {
    if (spec.value === "*" || names.has(spec.value) || packages.some((pkg) => matchesSpec(pkg, spec.value))) continue;
    const details = { position: spec.position, hint: didYouMean(spec.value, names) };
    const message = `the profile's override for \`${spec.value}\` matches no package`;
    warn(host, message, details);
  }
}

/** cargo checks every profile, and not only the one in use. */
function warnOfRefusedProfiles(host: Host, workspace: Workspace, config: Config): void {
  const all = [...workspace.profiles, ...config.profiles];
  const packages = [...workspace.packages.values()];
  for (const { name } of workspace.suitsCargo ? workspace.profiles.filter(({ inherits }) => inherits) : [])
    unlessRefused(
      (diagnostic) => host.emit({ type: "diagnostic", diagnostic }),
      () => lineage(all, name),
    );
  for (const table of all.filter((one) => one.packages.length > 1)) {
    for (const pkg of packages) {
      const [first, second] = table.packages.filter(({ spec }) => spec.value !== "*" && matchesSpec(pkg, spec.value));
      if (!first || !second) continue;
      const details = {
        position: second.spec.position,
        labels: [{ position: first.spec.position }],
        hint: "merge them",
      };
      warn(host, `${CARGO_REFUSES} two of the profile's overrides match \`${pkg.name}\``, details);
    }
  }
}
