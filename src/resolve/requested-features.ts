import { unique } from "../base/collections.js";
import { RabiError } from "../base/diagnostic.js";
import { didYouMean } from "../base/suggest.js";
import { quotedList, shortList } from "../base/text.js";
import { featureWords, parseFeatureValue } from "../manifest/features.js";
import type { Package, Workspace } from "../manifest/model.js";
import type { Selection } from "./selection.js";

/** A member that feature resolution starts from. */
export interface FeatureRequest {
  pkg: Package;
  values: string[];
}

export function hasFeature(pkg: Package, feature: string): boolean {
  return Object.hasOwn(pkg.features, feature);
}

export function defaultFeatureOf(pkg: Package): string[] {
  return hasFeature(pkg, "default") ? ["default"] : [];
}

/** Shares out the command line's feature flags among the selected packages. */
export function requestedFeatures(workspace: Workspace, selected: Package[], selection: Selection): FeatureRequest[] {
  const flags = featureWords(selection.features ?? []);
  const memberSet = new Set(workspace.members);
  const members = selected.filter((pkg) => memberSet.has(pkg));
  const recipient = workspace.featureRecipient;
  if (members.length === 0 && !recipient) {
    if (flags.length > 0 || selection.allFeatures || selection.noDefaultFeatures) {
      throw new RabiError("features cannot be chosen for a package outside the workspace", {
        hint: "set them where a manifest names the dependency",
      });
    }
    return workspace.members.map((pkg) => ({ pkg, values: defaultFeatureOf(pkg) }));
  }

  const starts = unique([...members, ...(recipient ? [recipient] : [])]);
  const unused = new Set(flags);
  const addressed = (flag: string, pkg: Package): boolean => flag.startsWith(`${pkg.name}/`);
  const requests = starts.map((pkg) => {
    const takesFlags = !recipient || pkg === recipient;
    const takes = (flag: string): boolean => {
      if (!recipient) return true;
      const other = members.find((member) => member !== recipient && addressed(flag, member));
      return pkg === (other ?? recipient);
    };
    const named = flags.filter(takes).flatMap((flag) => {
      const meaning = meaningFor(pkg, flag);
      if (meaning !== undefined) unused.delete(flag);
      return meaning ?? [];
    });
    const defaults = takesFlags && selection.noDefaultFeatures ? [] : defaultFeatureOf(pkg);
    return { pkg, values: [...named, ...(selection.allFeatures ? Object.keys(pkg.features) : defaults)] };
  });
  const [unknown] = unused;
  if (unknown !== undefined) throw unknownFeature(unknown, recipient ? [recipient] : members);
  return requests;
}

function meaningFor(pkg: Package, flag: string): string | undefined {
  const value = parseFeatureValue(flag);
  if (value.kind === "dependency") return undefined;
  if (value.kind === "dependency-feature") {
    if (pkg.dependencies.some(({ name }) => name === value.dependency)) return flag;
    if (value.dependency !== pkg.name) return undefined;
  }
  return hasFeature(pkg, value.feature) ? value.feature : undefined;
}

function unknownFeature(flag: string, packages: Package[]): RabiError {
  const features = unique(packages.flatMap((pkg) => Object.keys(pkg.features)));
  const qualified = packages.flatMap((pkg) => Object.keys(pkg.features).map((feature) => `${pkg.name}/${feature}`));
  const subject =
    packages.length === 1 ? `${quotedList(packages.map((pkg) => pkg.name))} has no` : "no selected crate has the";
  return new RabiError(`${subject} feature \`${flag}\``, {
    hint:
      didYouMean(flag, [...features, ...qualified]) ??
      (features.length > 0 ? `the features are ${shortList(features)}` : "declare it under `features`"),
  });
}
