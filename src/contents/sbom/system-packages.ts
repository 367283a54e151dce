// The Debian packages that own files of this machine.

import { unique } from "../../base/collections.js";
import { findProgram } from "../../base/command.js";
import { textOrNothing } from "../../base/files/text-or-nothing.js";
import type { Host } from "../../base/host.js";
import { realPathOf } from "../../base/real-paths.js";
import { runTool } from "../../process/run.js";
import { purlOf } from "./cyclonedx.js";

const FIELDS = ["binary:Package", "Package", "Version", "Architecture", "source:Package"];

export interface SystemPackage {
  name: string;
  /** This includes the distribution's epoch and revision. */
  version: string;
  upstreamVersion: string;
  purl: string;
}

/** Maps each file to its package. The map is empty on a machine without dpkg. */
export async function packagesOwning(host: Host, files: readonly string[]): Promise<Map<string, SystemPackage>> {
  const program = findProgram(host, "dpkg-query");
  if (!program || files.length === 0) return new Map();
  // dpkg-query fails if one file has no owner, but still answers for the others.
  const ask = async (args: string[]): Promise<string> =>
    (await runTool(host, { program, args, cwd: host.cwd, env: { LC_ALL: "C" } })).stdout;
  // `/lib` is mostly a link to `/usr/lib`, and a package may spell either.
  const spellings = (file: string): string[] =>
    unique([realPathOf(file), realPathOf(file).replace(/^\/usr(?=\/lib)/, "")]);
  const patterns = unique(files.flatMap(spellings)).map((file) => file.replace(/[*?[\\]/g, "\\$&"));
  const found = (await ask(["--search", ...patterns])).matchAll(/^([^\s,]+)(?:, \S+)*: (\/.*)$/gm);
  const owners = new Map(Array.from(found, ([, owner = "", file = ""]) => [file, owner]));
  if (owners.size === 0) return new Map();

  const format = `--showformat=${FIELDS.map((field) => `\${${field}}`).join(" ")}\n`;
  const rows = (await ask(["--show", format, ...unique(owners.values())])).split("\n").map((line) => line.split(" "));
  const release = textOrNothing("/etc/os-release");
  const [vendor = "debian", number] = ["ID", "VERSION_ID"].map(
    (key) => release.match(new RegExp(`^${key}="?([\\w.-]+)`, "m"))?.[1],
  );
  return new Map(
    files.flatMap((file) => {
      const owner = spellings(file)
        .map((spelling) => owners.get(spelling))
        .find(Boolean);
      const [, name, version, arch, source] = rows.find(([id]) => id === owner) ?? [];
      if (!name || !version) return [];
      const qualifiers = {
        arch,
        distro: number && `${vendor}-${number}`,
        upstream: source === name ? undefined : source,
      };
      const upstreamVersion = version.replace(/^\d+:|-[^-]*$/g, "");
      return [[file, { name, version, upstreamVersion, purl: purlOf(`deb/${vendor}`, name, version, qualifiers) }]];
    }),
  );
}
