// What decides which toolchain `rustc` stands for.

import path from "node:path";
import { homeFolder } from "../base/cache-root.js";
import { findProgram } from "../base/command.js";
import type { Host } from "../base/host.js";
import { ancestors } from "../base/paths.js";
import type { Probe } from "./probes.js";

const TOOLCHAIN_FILES = ["rust-toolchain.toml", "rust-toolchain"];

export function rustupHomeOf(host: Host): string {
  return host.env.RUSTUP_HOME ?? path.join(homeFolder(host), ".rustup");
}

export function isRustupProxy(host: Host, program: string): boolean {
  const rustup = findProgram(host, path.join(path.dirname(program), "rustup"));
  return rustup !== undefined && host.files.stat(rustup)?.ino === host.files.stat(program)?.ino;
}

/**
 * Gives what the choice of a toolchain depends on. That is known in full only for rustup's own proxy, since any other
 * program may go by the working folder.
 */
export function toolchainSelection(host: Host, isProxy: boolean): Pick<Probe, "watch" | "given" | "isShared"> {
  const { cwd, env, files } = host;
  const home = rustupHomeOf(host);
  const settings = [path.join(home, "settings.toml"), "/etc/rustup/settings.toml"];
  const pins = ancestors(cwd).map((folder) => TOOLCHAIN_FILES.map((name) => path.join(folder, name)));
  const watch = [...settings, path.join(home, "toolchains")];
  const pinned = (pins.find((inFolder) => inFolder.some((file) => files.stat(file))) ?? []).map((file) =>
    files.stat(file) ? files.text(file) : null,
  );
  const chosen = [env.RUSTUP_TOOLCHAIN, home, pinned];
  // The choice depends on the checkout's place if a folder has an override, or if a toolchain is named by its path.
  const namesPlace = /[/\\]|\bpath\b/.test(
    [...settings.map((file) => files.text(file)), ...pinned, env.RUSTUP_TOOLCHAIN].join("\n").replace(/^\s*#.*/gm, ""),
  );
  return isProxy && !namesPlace && path.isAbsolute(home)
    ? { watch, given: chosen, isShared: true }
    : { watch: [...watch, ...pins.flat()], given: [...chosen, env.PATH, cwd] };
}
