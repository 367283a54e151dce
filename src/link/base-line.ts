// The start of a link line: rustc's own, or one that rabi writes for a link with no Rust.

import type { Runtime } from "../manifest/model.js";
import type { Profile } from "../resolve/unit.js";
import type { LinkStyle } from "../toolchain/target.js";

/** What kind of link it is, as far as the start of its line depends on that. */
export interface LineShape {
  style: LinkStyle;
  shared: boolean;
  runtime: Runtime;
  /** Whether the platform's programs take the C library statically. */
  isStatic: boolean;
  profile: Profile;
  /** The function at which a program without a runtime starts, where the linker would not guess it. */
  entry: string | undefined;
}

/** Finds where rustc's line has the two words that select the lld which comes with it. */
function rustcsLldAt(words: readonly string[]): number | undefined {
  const at = words.indexOf("-fuse-ld=lld") - 1;
  return /^-B.*gcc-ld$/.test(words[at] ?? "") ? at : undefined;
}

export function rustcsLld(words: readonly string[]): string[] {
  const at = rustcsLldAt(words);
  return at === undefined ? [] : words.slice(at, at + 2);
}

/** Gives rustc's line without its choice of linker. A program with its own start also loses all that would need a runtime. */
export function rustLine(words: readonly string[], shape: LineShape): string[] {
  const ownLld = rustcsLldAt(words);
  const line = (ownLld === undefined ? words : words.toSpliced(ownLld, 2)).slice(words[0] === "-flavor" ? 2 : 0);
  // For Apple's targets rustc would strip after the link, which it no longer sees.
  const strip = shape.style === "darwin" ? stripFlags(shape) : [];
  if (shape.runtime !== "none") return [...line, ...strip];
  const needsRuntime =
    shape.style === "msvc" ? /^\/defaultlib:/i : shape.style === "elf" && !shape.shared ? /^-(static-)?pie$/ : /$^/;
  return [...line.filter((word) => !needsRuntime.test(word)), ...strip, ...withoutRuntime(shape)];
}

/** Gives the line for a link with no Rust in it, with the settings that rustc would have chosen. */
export function cLine(shape: LineShape): string[] {
  const { style, shared, runtime, profile, isStatic } = shape;
  const hosted = runtime !== "none";
  const lines: Record<LinkStyle, string[]> = {
    elf: [
      "-Wl,--as-needed,--gc-sections,-z,noexecstack,-z,relro,-z,now",
      ...(shared ? ["-shared"] : hosted ? [isStatic ? "-static" : "-pie"] : []),
    ],
    "elf-direct": ["--gc-sections"],
    mingw: ["-Wl,--gc-sections", ...(shared ? ["-shared"] : [])],
    darwin: ["-Wl,-dead_strip", ...(shared ? ["-dynamiclib"] : [])],
    msvc: ["/NOLOGO", ...(shared ? ["/DLL"] : []), ...(profile.debug === "0" ? [] : ["/DEBUG"])],
    wasm: ["--gc-sections", ...(shared ? ["--no-entry"] : [])],
  };
  return [...lines[style], ...stripFlags(shape), ...(hosted ? [] : withoutRuntime(shape))];
}

function withoutRuntime({ style, shared, entry }: LineShape): string[] {
  if (style === "elf") return shared ? [] : ["-nostartfiles", "-nodefaultlibs", "-static"];
  if (style === "mingw") return shared ? [] : ["-nostartfiles", `-Wl,--entry=${entry ?? "mainCRTStartup"}`];
  if (style === "darwin") return ["-nodefaultlibs", ...(entry && !shared ? [`-Wl,-e,_${entry}`] : [])];
  if (style !== "msvc") return [];
  return ["/NODEFAULTLIB", ...(shared ? ["/NOENTRY"] : [`/ENTRY:${entry ?? "mainCRTStartup"}`, "/SUBSYSTEM:CONSOLE"])];
}

function stripFlags({ style, profile: { strip } }: LineShape): string[] {
  if (strip === "none" || style === "msvc") return [];
  if (style === "darwin") return [strip === "symbols" ? "-Wl,-S,-x" : "-Wl,-S"];
  return [strip === "symbols" ? "-Wl,--strip-all" : "-Wl,--strip-debug"];
}
