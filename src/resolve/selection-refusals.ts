import type { Host } from "../base/host.js";
import { CARGO_REFUSES, warn } from "../base/host.js";
import { featureWords } from "../manifest/features.js";
import type { Package, Workspace } from "../manifest/model.js";
import { needsDevDependencies } from "./roots.js";
import { isPattern, type Selection } from "./selection.js";

/** Warns of command lines that rabi can make sense of, but cargo refuses. Only a Cargo project has reason to care. */
export function warnOfRefusedSelection(
  host: Host,
  workspace: Workspace,
  selection: Selection,
  packages: readonly Package[],
): void {
  if (!workspace.suitsCargo) return;
  const refuse = (problem: string, hint: string): void => warn(host, `${CARGO_REFUSES} ${problem}`, { hint });
  const { command, features = [], bin = [], example = [] } = selection;
  const flags = featureWords(features);
  const nested = flags.find((feature) => /\/.*\//.test(feature));
  if (nested)
    refuse(`the feature \`${nested}\` has more than one slash`, "only those of direct dependencies can be named");
  const pattern = [...bin, ...example, ...(selection.packages ?? [])].find(isPattern);
  if (command === "run" && pattern) refuse(`\`run\` takes no pattern such as \`${pattern}\``, "write the name out");
  const unclosed = [...(selection.exclude ?? []), ...(selection.packages ?? [])].find((spec) => /\[[^\]]*$/.test(spec));
  if (unclosed) refuse(`the pattern \`${unclosed}\` leaves a \`[\` open`, "close it with `]`");
  const own = workspace.featureRecipient?.name;
  const qualified = flags.find((feature) => own !== undefined && feature.startsWith(`${own}/`));
  if (qualified)
    refuse(`under resolver 1, \`${qualified}\` cannot name the package's own feature`, "leave out the package's name");
  if (selection.profile === "doc") refuse("the profile `doc` is reserved", "choose another");
  const outsider = packages.find(
    (pkg) => !workspace.members.includes(pkg) && /dev.dependencies/.test(host.files.text(pkg.manifestPath)),
  );
  if (outsider && needsDevDependencies(selection)) {
    refuse(
      `\`${outsider.name}\` is no member, so its dev-dependencies are left out`,
      "add it to the workspace's `members`",
    );
  }
}
