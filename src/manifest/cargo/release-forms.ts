// Manifests are read before the compiler is known, so what depends on cargo's release is noted here and judged later.

import { diagnostic } from "../../base/diagnostic.js";
import { CARGO_REFUSES } from "../../base/host.js";
import { DEPENDENCY_TABLES } from "../dependencies.js";
import type { Manifest } from "../manifest-files.js";
import type { ReleaseForm } from "../model.js";
import type { TomlValue } from "../toml/value.js";
import { at, partsOf } from "./lenient-access.js";

export function releaseFormsIn({ root, workspace }: Manifest): ReleaseForm[] {
  const holders = [root, workspace, ...partsOf(at(root, "target"))];
  const dependencies = holders.flatMap((holder) => DEPENDENCY_TABLES.flatMap((name) => partsOf(at(holder, name))));
  const lints = [root, workspace].flatMap((table) => partsOf(at(table, "lints"))).flatMap(partsOf);
  return [
    ...dependencies.flatMap((entry) => (at(entry, "git") && at(entry, "registry")) || []).map(gitWithRegistry),
    ...lints.filter(({ key }) => key.includes("-")).map(hyphenatedLint),
  ];
}

function gitWithRegistry({ keyPosition: position }: TomlValue): ReleaseForm {
  const message = `${CARGO_REFUSES} before Rust 1.96, a dependency can have only one of \`git\` and \`registry\``;
  return { minor: 96, before: diagnostic("warning", message, { position, hint: "remove one of them" }) };
}

function hyphenatedLint({ key, keyPosition: position }: TomlValue): ReleaseForm {
  const message = `\`${key}\` is an old spelling, which a later edition will refuse`;
  const hint = `write \`${key.replaceAll("-", "_")}\``;
  return { minor: 99, since: diagnostic("warning", message, { position, hint }) };
}
