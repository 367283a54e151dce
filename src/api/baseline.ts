import path from "node:path";
import { type AbiChange, compareInterfaces } from "../abi/baseline/compare.js";
import { type Baseline, baselineText, isBaselineText, parseBaseline } from "../abi/baseline/format.js";
import { RabiError } from "../base/diagnostic.js";
import type { Host } from "../base/host.js";
import { displayPath } from "../base/paths.js";
import { decodeText } from "../base/text.js";
import { writeIfChanged } from "../base/write-file.js";
import { libraryOf } from "../manifest/targets.js";
import type { Plan } from "../plan/core/plan.js";

export function readBaseline({ cwd, files }: Host, name: string): Baseline {
  const file = path.resolve(cwd, name);
  const bytes = files.read(file);
  if (!bytes) throw new RabiError(`there is no baseline ${name}`, { hint: "record one with `rabi abi --save`" });
  return parseBaseline(decodeText(bytes), file);
}

/** Where a baseline may be written: not over a file of another kind. */
export function baselineDestination({ cwd, files }: Host, name: string): string {
  const file = files.realPath(path.resolve(cwd, name));
  const text = files.isFolder(file) ? undefined : files.text(file);
  if (text === "" || (text !== undefined && isBaselineText(text))) return file;
  throw new RabiError(`${name || "."} is there already, and is not an ABI baseline`, { hint: "choose another name" });
}

export function saveBaseline(host: Host, file: string, baseline: Baseline): void {
  writeIfChanged(file, baselineText(baseline));
  host.emit({ type: "status", verb: "Saved", text: displayPath(file, host.cwd) });
}

export function changesSince(plan: Plan, old: Baseline, current: Baseline): AbiChange[] {
  if (old.target !== current.target) {
    throw new RabiError(`the baseline is for ${old.target}, and this build for ${current.target}`, {
      hint: `add \`--target ${old.target}\`, or keep one baseline for each target`,
    });
  }
  const [before, after] = [new Map(Object.entries(old.libraries)), new Map(Object.entries(current.libraries))];
  const unselected = plan.context.workspace.members
    .filter((member) => !plan.primary.has(member))
    .map((member) => libraryOf(member)?.name);
  const whole = (library: string, kind: AbiChange["kind"], state: string): AbiChange => {
    return {
      library,
      kind,
      breaking: kind === "removed",
      symbols: [],
      message: `the library \`${library}\` is ${state}`,
    };
  };
  return [
    ...[...before].flatMap(([name, library]) => {
      const now = after.get(name);
      if (now) return compareInterfaces(name, library, now);
      return unselected.includes(name)
        ? whole(name, "unchecked", "not among the chosen crates")
        : whole(name, "removed", "gone");
    }),
    ...[...after.keys()].filter((name) => !before.has(name)).map((name) => whole(name, "added", "new")),
  ];
}
