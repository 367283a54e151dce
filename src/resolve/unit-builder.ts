import { memoize, reachable } from "../base/collections.js";
import { RabiError } from "../base/diagnostic.js";
import { shortDigest } from "../base/digest.js";
import type { CrateSettings, CrateType } from "../manifest/model.js";
import { emptySettings } from "../manifest/settings.js";
import { isAtLeast } from "../toolchain/find-rust.js";
import type { CfgChoices } from "./cfg-choices.js";
import { emitsOnlyMetadata } from "./mode.js";
import { type Context, type CrateNeed, type Need, type NeedSources, Needs, type ScriptNeed } from "./needs.js";
import { settingsOn } from "./platform.js";
import type { Profiles } from "./profiles.js";
import type { Lto, Platform, Profile, ScriptRun, Unit } from "./unit.js";

/** The units of one command, by id. Every builder of that command shares it. */
export class UnitStore {
  readonly units = new Map<string, Unit>();
  readonly runs = new Map<string, ScriptRun>();
  readonly contexts = new Map<Unit, Context>();
  /** The signatures of what the command itself builds. The host's copy of such a crate is made to match. */
  readonly built = new Set<string>();

  /** `objectsNeeded` says that some library is linked without LTO even where the profile has it. */
  constructor(
    readonly profiles: Profiles,
    readonly objectsNeeded: boolean,
  ) {}
}

/** Turns needs into units, under one resolution of features and cfgs. */
export class UnitBuilder {
  readonly needs: Needs;
  readonly #units = new Map<CrateNeed, Unit>();
  readonly #runs = new Map<ScriptNeed, ScriptRun>();
  readonly #chosenProfile = memoize((need: Need) => {
    const chosen = this.store.profiles.of(need.pkg, need.use);
    if (need.context.host || ("mode" in need && emitsOnlyMetadata(need))) chosen.profile.crossLanguageLto = false;
    return chosen;
  });
  readonly #platformKey = memoize(({ triple, explicit, rustflags, linker, glibc }: Platform) =>
    // A linker or a target's description may lie in the checkout.
    shortDigest([triple.replace(/.*[/\\]/, ""), explicit, rustflags, linker !== undefined, ...(glibc ? [glibc] : [])]),
  );

  constructor(
    readonly sources: NeedSources,
    readonly cfgs: CfgChoices,
    private readonly store: UnitStore,
  ) {
    this.needs = new Needs(sources);
  }

  /** Notes what `roots` lead to on the target's side. It is called once, with the command's own roots, before `build`. */
  survey(roots: CrateNeed[]): void {
    const all = this.#everythingFor(roots);
    if (!all.some((need) => need.use.host)) return;
    for (const need of all) if (!need.use.host) this.store.built.add(this.#signature(need));
  }

  build(roots: CrateNeed[]): Unit[] {
    const fresh = this.#everythingFor(roots).filter((need) => !this.#isSettled(need));
    for (const need of fresh) this.#settle(need);
    for (const need of fresh) {
      if ("script" in need) continue;
      const links = this.needs.edgesOf(need).links.map((link) => this.#unitOf(link));
      if (this.#unitOf(need).linkEdges.length === 0) this.#unitOf(need).linkEdges = links;
    }
    return roots.map((root) => this.#unitOf(root));
  }

  #everythingFor(roots: CrateNeed[]): Need[] {
    return reachable<Need>(roots, (need) => {
      if (this.#isSettled(need)) return [];
      return [...this.needs.prerequisitesOf(need), ...("script" in need ? [] : this.needs.edgesOf(need).links)];
    });
  }

  #isSettled(need: Need): boolean {
    return "script" in need ? this.#runs.has(need) : this.#units.has(need);
  }

  #unitOf(need: CrateNeed): Unit {
    return this.#units.get(need) as Unit;
  }

  /**
   * Settles the prerequisites first. It keeps a stack of its own, since a chain of crates can be longer than the
   * call stack.
   */
  #settle(start: Need): void {
    const stack = [start];
    const entered = new Set<Need>();
    for (let need = stack.pop(); need; need = stack.pop()) {
      if (this.#isSettled(need)) continue;
      const open = this.needs.prerequisitesOf(need).filter((other) => !this.#isSettled(other));
      if (open.length === 0) {
        if ("script" in need) this.#runs.set(need, this.#makeRun(need));
        else this.#units.set(need, this.#makeUnit(need));
      } else if (entered.has(need)) {
        throw new RabiError(`\`${need.pkg.name}\` depends on itself, in a cycle`, { position: need.pkg.position });
      } else {
        entered.add(need);
        stack.push(need, ...open);
      }
    }
  }

  #features({ pkg, context }: Need): string[] {
    return [...(this.sources.features.of(pkg, context.hostFeatures)?.features ?? [])].sort();
  }

  /** Gives what makes two needs alike, apart from their dependencies. */
  #signature(need: Need, profile = this.#chosenProfile(need).profile): string {
    const { name: _, ...settings } = "script" in need ? scriptProfile(profile) : profile;
    const what =
      "script" in need ? "run" : [need.target.kind, need.target.name, need.target.crateTypes, need.mode, need.test];
    const { pkg, context } = need;
    return JSON.stringify([pkg.id, what, this.#platformKey(context.platform), settings, this.#features(need)]);
  }

  #profile(need: Need): Profile {
    const { profile, debugIsOptional } = this.#chosenProfile(need);
    return debugIsOptional && !this.store.built.has(this.#signature(need)) ? { ...profile, debug: "0" } : profile;
  }

  #makeUnit(need: CrateNeed): Unit {
    const { pkg, target, mode, test, context, extra } = need;
    const { graph } = this.sources;
    const edges = this.needs.edgesOf(need);
    const dependencies = edges.dependencies.map((edge) => ({
      unit: this.#unitOf(edge.need),
      externName: edge.externName,
    }));
    const script = edges.script && this.#runs.get(edges.script);
    const chosen = this.#chosenProfile(need);
    const bare = chosen.profile.debug === "0" && dependencies.every(({ unit }) => unit.profile.debug === "0");
    // Before 1.77, cargo leaves the standard library's debug info in.
    const strips = chosen.stripIsOpen && bare && isAtLeast({ release: context.platform.rustRelease }, 77);
    const profile: Profile = { ...this.#profile(need), ...(strips && { strip: "debuginfo" }) };
    const isScript = target.kind === "build-script";
    const cfgs = this.cfgs.of(pkg, isScript && !context.hostFeatures ? graph.platforms.target : context.platform);
    const lto = profile.crossLanguageLto ? "bitcode" : this.#lto(need);
    const id = shortDigest([
      this.#signature(need, profile),
      lto,
      cfgs,
      dependencies.map(({ unit, externName }) => [unit.id, externName]),
      script?.id,
      // The libraries that `link` names are not in the id, and may differ between the sides.
      edges.links.length > 0 && context.host,
      ...(extra ? [extra] : []),
    ]);
    const unit: Unit = this.store.units.get(id) ?? {
      id,
      package: pkg,
      target,
      mode,
      test,
      platform: context.platform,
      forHost: true,
      profile,
      lto,
      features: this.#features(need),
      cfgs,
      settings: isScript ? emptySettings() : this.#settings(need, cfgs),
      dependencies,
      linkEdges: [],
      script,
      programs: edges.programs.map((program) => this.#unitOf(program)),
      extra,
    };
    this.store.units.set(id, unit);
    if (unit.forHost) this.store.contexts.set(unit, context);
    unit.forHost &&= context.host;
    return unit;
  }

  /** The crate's own features and cfg choices select tables too, but not for `link`, which is needed to settle those. */
  #settings(need: CrateNeed, cfgs: string[]): CrateSettings {
    const { pkg, context } = need;
    const plain = this.sources.graph.settingsOf(pkg, context.platform);
    if (pkg.settings.conditional.length === 0) return plain;
    const { triple, cfg } = context.platform;
    const features = this.#features(need).map((feature) => `feature="${feature}"`);
    return { ...settingsOn({ triple, cfg: [...cfg, ...features, ...cfgs] }, pkg.settings), link: plain.link };
  }

  #makeRun(need: ScriptNeed): ScriptRun {
    const { pkg, context } = need;
    const edges = this.needs.scriptEdgesOf(need);
    const source = Array.isArray(edges.source) ? { directives: edges.source } : { program: this.#unitOf(edges.source) };
    const upstream = edges.upstream.map((other) => this.#runs.get(other) as ScriptRun);
    const profile = scriptProfile(this.#profile(need));
    const cfgs = this.cfgs.of(pkg, context.platform);
    const id = shortDigest([this.#signature(need, profile), cfgs, source.program?.id, upstream.map((run) => run.id)]);
    const features = this.#features(need);
    const run = this.store.runs.get(id) ?? {
      id,
      package: pkg,
      source,
      platform: context.platform,
      profile,
      features,
      cfgs,
      upstream,
    };
    this.store.runs.set(id, run);
    return run;
  }

  #lto({ target, test, mode, context }: CrateNeed): Lto {
    const { lto } = this.store.profiles;
    if (lto === "off") return lto;
    if (lto === "local" || context.host || emitsOnlyMetadata({ mode })) return "object";
    if (test || target.crateTypes.every(allowsLto)) return lto;
    return this.store.objectsNeeded ? "both" : "bitcode";
  }
}

export function allowsLto(type: CrateType): boolean {
  return type === "bin" || type === "staticlib" || type === "cdylib";
}

/** Leaves out what a build script cannot see, so that one run serves units that differ only in that. */
function scriptProfile(profile: Profile): Profile {
  const unseen = { splitDebuginfo: undefined, codegenUnits: undefined, incremental: false, rpath: false };
  return { ...profile, ...unseen, strip: "none", panic: "unwind", crossLanguageLto: false };
}
