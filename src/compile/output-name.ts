import { rustName } from "../manifest/names.js";
import type { Unit } from "../resolve/unit.js";

/** What a unit's program, static or shared library is called, without the platform's prefix and suffix. */
export function outputName({ target, settings, package: owner }: Unit): string {
  if (target.kind === "lib") return settings.outputName ?? rustName(target.name);
  if (target.kind === "bin" && target.name === owner.name) return settings.outputName ?? target.name;
  return target.crateTypes.includes("bin") ? target.name : rustName(target.name);
}
