import path from "node:path";
import { addTo } from "../../base/collections.js";
import type { Command } from "../../base/command.js";
import { type ArchiveMember, readArchive, withThinMembers } from "../../binary/archive.js";
import type { BuildContext } from "../../compile/context.js";
import type { Platform } from "../../resolve/unit.js";
import { responseFile } from "../response-file.js";

/** Some members of an archive. */
export interface Portion {
  archive: string;
  takes(member: ArchiveMember): boolean;
}

export interface Unpacked {
  commands: Command[];
  /** What the commands expect to find. Writing these also makes their folders. */
  files: Record<string, string>;
  /** The members as files, in order. */
  objects: string[];
}

/** Selects all members but those that an rlib holds for rustc and for debuggers. */
export function objectsIn(archive: string): Portion {
  return { archive, takes: ({ name }) => !/^lib\.rmeta|\.dwo$/.test(name) };
}

/** Takes members out of archives, into folders below `folder`. Several members of one archive may have the same name. */
export function unpack(
  context: BuildContext,
  platform: Platform,
  portions: readonly Portion[],
  folder: string,
): Unpacked {
  const { program, args } = context.tools(platform).archiver();
  const unpacked: Unpacked = { commands: [], files: {}, objects: [] };
  for (const [index, { archive, takes }] of portions.entries()) {
    const loose = archive.endsWith(".o") ? [archive] : withThinMembers(context.host.files, archive).slice(1);
    unpacked.objects.push(...loose);
    const seen = new Map<string, number>();
    const rounds = new Map<number, string[]>();
    for (const member of loose.length > 0 ? [] : readArchive(context.host.files, archive)) {
      const round = (seen.get(member.name) ?? 0) + 1;
      seen.set(member.name, round);
      if (!takes(member)) continue;
      addTo(rounds, round, member.name);
      unpacked.objects.push(path.join(folder, `${index}-${round}`, member.name));
    }
    for (const [round, names] of rounds) {
      const cwd = path.join(folder, `${index}-${round}`);
      unpacked.files[path.join(cwd, ".members")] = responseFile(names);
      unpacked.commands.push({ program, args: [...args, "xN", String(round), archive, "@.members"], cwd });
    }
  }
  return unpacked;
}
