import { unique } from "../base/collections.js";
import { type Position, RabiError, UsageError } from "../base/diagnostic.js";
import { didYouMean } from "../base/suggest.js";
import { quotedList, rustString } from "../base/text.js";
import type { CfgChoice, Package } from "../manifest/model.js";
import type { FeatureResolution } from "./features.js";
import type { PackageGraph } from "./package-graph.js";
import { packagesNamed } from "./selection.js";
import type { Platform } from "./unit.js";

interface Pick {
  value: string | boolean;
  /** This is undefined for a value from the command line. */
  by?: { pkg: Package; position: Position };
}

/** The one value that each cfg choice has in a build: the command line's, else the dependents', else the default. */
export class CfgChoices {
  readonly #picks = new Map<Package, Map<string, Pick>>();

  constructor(
    private readonly graph: PackageGraph,
    features: FeatureResolution,
    flags: string[],
  ) {
    for (const flag of flags) {
      const [, crate, key, text] = /^([^=]+):([^:=]+)(?:=(.*))?$/s.exec(flag) ?? [];
      if (crate === undefined || key === undefined) {
        throw new UsageError(`\`--cfg ${flag}\` names no crate and key`, { hint: "write `--cfg CRATE:KEY=VALUE`" });
      }
      for (const pkg of packagesNamed(graph.workspace, crate))
        this.#pick(pkg, key, { value: flagValue(pkg, key, text) });
    }
    const { host, target } = graph.platforms;
    for (const own of features.activations()) {
      for (const dependency of own.dependencies) {
        const pkg = graph.packageOf(dependency);
        const platform = own.host || dependency.kind === "build" ? host : target;
        if (!pkg || !graph.applies(dependency.platform, platform)) continue;
        if (dependency.optional && !own.enabled.has(dependency.name)) continue;
        for (const [key, { value, position }] of Object.entries(dependency.cfg)) {
          this.#pick(pkg, key, { value, by: { pkg: own.pkg, position } });
        }
      }
    }
  }

  /** Gives a package's cfgs as rustc takes them, sorted. */
  of(pkg: Package, platform: Platform): string[] {
    const declared = pkg.cfgChoices.filter((choice) => this.graph.applies(choice.platform, platform));
    return [...new Map(declared.map((choice) => [choice.key, choice])).values()]
      .flatMap((choice) => {
        const pick = this.#picks.get(pkg)?.get(choice.key);
        if (pick) checkPick(pkg, choice.key, [choice], pick);
        const value = pick?.value ?? choice.default;
        if (typeof value === "string") return [`${choice.key}=${rustString(value)}`];
        return value ? [choice.key] : [];
      })
      .sort();
  }

  #pick(pkg: Package, key: string, pick: Pick): void {
    const choices = pkg.cfgChoices.filter((choice) => choice.key === key);
    checkPick(pkg, key, choices, pick);
    const picks = this.#picks.get(pkg) ?? new Map<string, Pick>();
    this.#picks.set(pkg, picks);
    const earlier = picks.get(key);
    if (!earlier || !pick.by) picks.set(key, pick);
    else if (earlier.by && earlier.value !== pick.value) {
      const label = (by: NonNullable<Pick["by"]>, value: Pick["value"]): { position: Position; text: string } => ({
        position: by.position,
        text: `\`${by.pkg.name}\` picks \`${value}\``,
      });
      throw new RabiError(`the cfg \`${key}\` of \`${pkg.name}\` is given two values, but has one in a build`, {
        labels: [label(earlier.by, earlier.value), label(pick.by, pick.value)],
        hint: `make them agree, or decide with \`--cfg ${pkg.name}:${key}=VALUE\``,
      });
    }
  }
}

function flagValue(pkg: Package, key: string, text: string | undefined): string | boolean {
  const value = text?.replace(/^"(.*)"$/s, "$1") ?? "true";
  const isSwitch = pkg.cfgChoices.some((choice) => choice.key === key && !choice.values);
  return isSwitch && (value === "true" || value === "false") ? value === "true" : value;
}

function checkPick(pkg: Package, key: string, choices: CfgChoice[], { value, by }: Pick): void {
  const [declared] = choices;
  if (!declared) {
    const keys = pkg.cfgChoices.map((choice) => choice.key);
    throw new RabiError(`\`${pkg.name}\` declares no cfg \`${key}\``, {
      position: by?.position,
      hint:
        didYouMean(key, keys) ?? (keys.length > 0 ? `it declares ${quotedList(keys)}` : "declare it under its `cfg`"),
    });
  }
  const allowed = choices.flatMap((choice): (string | boolean)[] => choice.values ?? [true, false]);
  if (allowed.includes(value)) return;
  const names = unique(allowed.map(String));
  const quoting = typeof value === "string" ? "write it without quotes" : "write it in quotes";
  throw new RabiError(`\`${value}\` is not a value of the cfg \`${key}\` of \`${pkg.name}\``, {
    position: by?.position,
    labels: [{ position: declared.position, text: "declared here" }],
    notes: [`it can be ${quotedList(names, "or")}`],
    hint: names.includes(String(value)) ? quoting : didYouMean(String(value), names),
  });
}
