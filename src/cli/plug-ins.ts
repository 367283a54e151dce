// cargo's external commands: `rabi NAME` runs the program `cargo-NAME`, which finds rabi in `CARGO`.

import path from "node:path";
import { findProgram } from "../base/command.js";
import type { Host } from "../base/host.js";
import { cargoHomeOf } from "../manifest/config/layers.js";

const PREFIX = "cargo-";

/** cargo's own `bin` comes first, unless `PATH` gives it a place. */
function searchedFolders(host: Host): string[] {
  const own = path.join(cargoHomeOf(host), "bin");
  const listed = (host.env.PATH?.split(path.delimiter) ?? []).map((folder) => path.resolve(host.cwd, folder));
  return listed.includes(own) ? listed : [own, ...listed];
}

/** Gives the path of `cargo-NAME`. `cargo-rabi` does not count, since it is rabi itself. */
export function findPlugIn(host: Host, name: string): string | undefined {
  if (name === "rabi" || /[/\\]/.test(name)) return undefined;
  return findProgram({ ...host, env: { PATH: searchedFolders(host).join(path.delimiter) } }, PREFIX + name);
}

/** Gives the path of every installed plug-in, by its command's name. */
export function installedPlugIns(host: Host): Map<string, string> {
  const names = searchedFolders(host)
    .flatMap((folder) => host.files.list(folder))
    .flatMap(({ name }) => (name.startsWith(PREFIX) ? name.slice(PREFIX.length).replace(/\.exe$/, "") : []));
  return new Map(
    names.flatMap((name) => {
      const program = findPlugIn(host, name);
      return program ? [[name, program]] : [];
    }),
  );
}
