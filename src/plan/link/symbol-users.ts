// Which inputs of a link refer to a symbol. This reads every object, so it is only for wording an error.

import { readFileSync } from "node:fs";
import path from "node:path";
import type { Position } from "../../base/diagnostic.js";
import { statOf } from "../../base/files/stamp.js";
import { displayPath, isInside } from "../../base/paths.js";
import { type ArchiveMember, memberBytes, readArchive } from "../../binary/archive.js";
import { objectSymbols } from "../../binary/elf-linking.js";
import { isRustObject, withoutVersion } from "../../binary/symbols.js";
import { cPosition } from "../../link/errors/c-text.js";
import type { AssembledLink } from "../../link/link-inputs.js";
import type { Unit } from "../../resolve/unit.js";
import { rustlibOf } from "../../toolchain/find-rust.js";
import type { Plan } from "../core/plan.js";
import { gather } from "../core/rule.js";
import { linkSetOf } from "../link-set/link-set.js";
import { isSeparatelyLinked } from "../link-set/members.js";
import { cArchiveOf, objectsOf, ownArchiveOf } from "../native/c.js";

export interface SymbolUser {
  symbol: string;
  /** A source file, a crate or a member of an archive, in words. */
  name: string;
  position?: Position | undefined;
}

/** The workspace's C comes first, and the rest in the order of the link line. */
export async function usersOf(
  plan: Plan,
  root: Unit,
  { args }: Pick<AssembledLink, "args">,
  symbols: ReadonlySet<string>,
): Promise<SymbolUser[]> {
  const { host, layout, workspace, sysroot } = plan.context;
  const usedIn = (bytes: Buffer): string[] =>
    objectSymbols(bytes)
      .filter(({ definition }) => definition === "none")
      .map(({ name }) => withoutVersion(name))
      .filter((name) => symbols.has(name));
  const crates = (await linkSetOf(plan, root)).flatMap((member) => (isSeparatelyLinked(member) ? [] : member.unit));
  const objects = await gather(crates, (crate) => objectsOf(plan, crate));
  const inC = objects.flatMap(({ source: { file }, object }) =>
    usedIn(readFileSync(object)).map((symbol) => ({
      symbol,
      name: displayPath(file, workspace.root),
      position: cPosition(host.files, file, symbol, false),
    })),
  );

  const archives = await gather(crates, (crate) => Promise.all([cArchiveOf(plan, crate), ownArchiveOf(plan, crate)]));
  const ofC = new Set([...objects.map(({ object }) => object), ...archives]);
  const nameOf = (file: string, member: ArchiveMember | undefined): string => {
    if (isInside(file, rustlibOf(sysroot(root.platform)))) return "Rust's standard library";
    const crate = crates.find((one) => file === layout.rlib(one) || isInside(file, layout.work(one)));
    const place = crate ? `the crate \`${crate.package.name}\`` : displayPath(file, workspace.root);
    return member && !isRustObject(member) ? `${member.name} in ${place}` : place;
  };
  const others = args
    .map((word) => path.resolve(workspace.root, word))
    .filter((file) => /\.(o|a|rlib)$/.test(file) && !ofC.has(file) && statOf(file)?.isFile());
  const inOthers = others.flatMap((file) => {
    const members = file.endsWith(".o") ? [undefined] : readArchive(host.files, file);
    return members.flatMap((member) =>
      usedIn(member ? memberBytes(host.files, file, member) : readFileSync(file)).map((symbol) => ({
        symbol,
        name: nameOf(file, member),
      })),
    );
  });
  return [...inC, ...inOthers];
}
