import { chmodSync, lstatSync, mkdirSync, readFileSync, readlinkSync, rmSync } from "node:fs";
import path from "node:path";
import { RabiError, systemErrorCode } from "../base/diagnostic.js";
import type { Host } from "../base/host.js";
import { makeLink } from "../base/links.js";
import { replaceFile, writeIfChanged } from "../base/write-file.js";
import type { Prefix } from "./prefix.js";

export type InstalledKind =
  "program" | "shared-library" | "static-library" | "header" | "pkg-config" | "cmake" | "data";

export interface InstalledFile {
  /** Where it was written, `DESTDIR` included. */
  path: string;
  kind: InstalledKind;
  /** The crate that it belongs to. */
  crate: string;
}

/** A file that is yet to be written. Its path is the one that it will be used at. */
export type Shipment = InstalledFile & ({ from: string; executable?: boolean } | { text: string } | { linkTo: string });

/** Writes nothing unless all files have a place. A file that is already right keeps its mtime, and so causes no rebuild. */
export function writeShipments(host: Host, { stage }: Prefix, shipments: readonly Shipment[]): InstalledFile[] {
  const staged = withoutRepeats(shipments).map((one) => ({ ...one, path: path.join(stage ?? "", one.path) }));
  try {
    for (const { path: file } of staged) {
      mkdirSync(path.dirname(file), { recursive: true });
      if (!lstatSync(file, { throwIfNoEntry: false })?.isDirectory()) continue;
      throw new RabiError(`cannot install ${file}: a folder is in its place`, { hint: "move that folder away" });
    }
    for (const shipment of staged) {
      write(shipment);
      host.emit({ type: "status", verb: "Installed", text: shipment.path });
    }
  } catch (error) {
    if (systemErrorCode(error) === undefined) throw error;
    const hint = "choose a `--prefix` that you may write to, or stage the files with `DESTDIR`";
    throw new RabiError(`cannot install: ${(error as Error).message}`, { hint });
  }
  return staged.map(({ path, kind, crate }) => ({ path, kind, crate }));
}

function withoutRepeats(shipments: readonly Shipment[]): Shipment[] {
  const chosen = new Map<string, Shipment>();
  for (const shipment of shipments) {
    const other = chosen.get(shipment.path);
    if (!other) chosen.set(shipment.path, shipment);
    else if (!contentOf(other).equals(contentOf(shipment))) {
      const owners =
        other.crate === shipment.crate ? `\`${other.crate}\`` : `\`${other.crate}\` and \`${shipment.crate}\``;
      throw new RabiError(`two different files of ${owners} would be installed as ${shipment.path}`, {
        notes: [other, shipment].flatMap((one) => ("from" in one ? [`one is ${one.from}`] : [])),
        hint: "rename one of them, or install one crate with `-p`",
      });
    }
  }
  return [...chosen.values()];
}

function contentOf(shipment: Shipment): Buffer {
  if ("from" in shipment) return readFileSync(shipment.from);
  return Buffer.from("text" in shipment ? shipment.text : shipment.linkTo);
}

/** A file is replaced by a rename, so that a running program keeps the file that it has open. */
function write(shipment: Shipment): void {
  const { path: file, kind } = shipment;
  const isLink = lstatSync(file, { throwIfNoEntry: false })?.isSymbolicLink();
  if (!("linkTo" in shipment)) {
    if (isLink) rmSync(file);
    const isExecutable = kind === "program" || kind === "shared-library" || ("from" in shipment && shipment.executable);
    const mode = isExecutable ? 0o755 : 0o644;
    writeIfChanged(file, contentOf(shipment), mode);
    // The umask may have taken bits away, and an unchanged file was not written.
    chmodSync(file, mode);
  } else if (!isLink || readlinkSync(file) !== shipment.linkTo) {
    replaceFile(file, (temporary) => makeLink(shipment.linkTo, temporary));
  }
}
