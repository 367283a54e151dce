import { findProgram } from "../base/command.js";
import type { Host } from "../base/host.js";
import { installAdvice } from "./install-advice.js";
import { rulesFor } from "./platform-rules.js";
import { gnuTriple } from "./target.js";

export type Emulation =
  { kind: "none" } | { kind: "qemu" | "wine"; command: [string, ...string[]] } | { kind: "missing"; advice: string };

const QEMU_NAMES: Record<string, string> = {
  i586: "i386",
  i686: "i386",
  powerpc: "ppc",
  powerpc64: "ppc64",
  powerpc64le: "ppc64le",
};

/** What this machine needs to run a program built for `triple`, when the configuration names no runner. */
export function emulationFor(host: Host, triple: string, hostTriple: string): Emulation {
  const [arch = "", hostArch] = [triple, hostTriple].map((name) => gnuTriple(name).split("-")[0]);
  const system = (name: string): string | undefined => name.match(/linux|windows|darwin/)?.[0];
  const fits = arch === hostArch || (hostArch === "x86_64" && /^i\d86$/.test(arch));
  const sameSystem = system(triple) !== undefined && system(triple) === system(hostTriple);
  if (triple === hostTriple || (sameSystem && (fits || system(triple) !== "linux"))) return { kind: "none" };
  const setting = `set \`target.${triple}.runner\` in .cargo/config.toml`;
  if (sameSystem) {
    const name = `qemu-${QEMU_NAMES[arch] ?? arch}`;
    const qemu = findProgram(host, name) ?? findProgram(host, `${name}-static`);
    const libraries = `/usr/${gnuTriple(triple)}`;
    if (qemu) return { kind: "qemu", command: [qemu, ...(host.files.isFolder(libraries) ? ["-L", libraries] : [])] };
    return {
      kind: "missing",
      advice: `for \`${name}\`, ${installAdvice("qemu", hostTriple)}, or ${setting}`,
    };
  }
  if (!rulesFor(triple).program.endsWith(".exe") || system(triple) !== "windows")
    return { kind: "missing", advice: setting };
  const wine = findProgram(host, "wine") ?? findProgram(host, "wine64");
  if (wine) return { kind: "wine", command: [wine] };
  return {
    kind: "missing",
    advice: `${installAdvice("wine", hostTriple)}, or ${setting}`,
  };
}
