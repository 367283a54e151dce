import type { Runtime } from "../manifest/model.js";
import type { Profile } from "../resolve/unit.js";
import { type LineItem, parseLinkLine } from "./link-line.js";

/** rustc's line, less its choice of linker, and for a program with its own `_start`, less all that would need a loader. */
export function rustLine(words: readonly string[], cwd: string, runtime: Runtime): LineItem[] {
  const ownLld = words.findIndex((word, at) => /^-B.*gcc-ld$/.test(word) && words[at + 1] === "-fuse-ld=lld");
  const line = ownLld < 0 ? words : words.toSpliced(ownLld, 2);
  if (runtime !== "none" || line.includes("-shared")) return parseLinkLine(line, cwd);
  return parseLinkLine([...line.filter((word) => !/^-(static-)?pie$/.test(word)), ...FREESTANDING], cwd);
}

const FREESTANDING = ["-nostartfiles", "-nodefaultlibs", "-static"];

/** The line for a link with no Rust in it, with the settings that rustc would have chosen. */
export function cLine(shared: boolean, profile: Profile, runtime: Runtime): LineItem[] {
  const strip = { none: [], debuginfo: ["-Wl,--strip-debug"], symbols: ["-Wl,--strip-all"] }[profile.strip];
  const shape = shared ? ["-shared"] : runtime === "none" ? FREESTANDING : ["-pie"];
  const common = ["-Wl,--as-needed", "-Wl,--gc-sections", "-Wl,-z,noexecstack", "-Wl,-z,relro,-z,now"];
  return parseLinkLine([...common, ...shape, ...strip], "/");
}
