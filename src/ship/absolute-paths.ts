// An installed file may look for its libraries in folders that only this machine has.

import { readFileSync } from "node:fs";
import path from "node:path";
import { unique } from "../base/collections.js";
import { warn } from "../base/host.js";
import { quotedList } from "../base/text.js";
import { elfRunPaths } from "../binary/elf-dynamic.js";
import { neededLibraries } from "../binary/elf-linking.js";
import { machoRunPaths } from "../binary/macho.js";
import type { Plan } from "../plan/core/plan.js";
import type { Shipment } from "./write-files.js";

/** Reads the files themselves, since a link argument or a prebuilt library may have brought such a path too. */
export function warnOfAbsolutePaths({ context: { host }, graph }: Plan, shipments: readonly Shipment[]): void {
  const hint =
    graph.profile.rpath === false
      ? "a link argument asks for that, or the file was prebuilt with it; a path from `$ORIGIN` would move with it"
      : `if other machines have the libraries elsewhere, set \`rpath = false\` under \`[profile.${graph.profile.name}]\``;
  const linked = shipments.filter(({ kind }) => kind === "program" || kind === "shared-library");
  for (const shipment of new Map(linked.map((one) => [one.path, one])).values()) {
    if (!("from" in shipment)) continue;
    const bytes = readFileSync(shipment.from);
    const folders = unique([...elfRunPaths(bytes), ...machoRunPaths(bytes)]).filter(path.isAbsolute);
    if (folders.length > 0) {
      const paths = `${folders.length > 1 ? "paths" : "path"} ${quotedList(folders)}`;
      warn(host, `${shipment.path} keeps the absolute run ${paths}`, { hint });
    }
    const byPath = neededLibraries(bytes).filter(path.isAbsolute);
    if (byPath.length > 0) {
      const how = `by ${byPath.length > 1 ? "their paths" : "its path"} on this machine`;
      warn(host, `${shipment.path} loads ${quotedList(byPath)} ${how}`, {
        hint: "a library without a soname is recorded as it was named; link it with `-L` and `-l`",
      });
    }
  }
}
