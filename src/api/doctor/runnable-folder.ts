import { accessSync, constants, mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { cacheRoot } from "../../base/cache-root.js";
import { RabiError, systemErrorCode } from "../../base/diagnostic.js";
import type { Host } from "../../base/host.js";

/** Gives `work` a new folder in which programs can be run, and removes it afterwards. */
export async function inRunnableFolder<Result>(host: Host, work: (folder: string) => Promise<Result>): Promise<Result> {
  const folder = makeFolder(host);
  try {
    return await work(folder);
  } finally {
    rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
  }
}

/** Some systems let nothing in their temporary folder be run, which says nothing about the tools. */
function makeFolder(host: Host): string {
  const places = [host.env.TMPDIR || tmpdir(), cacheRoot(host), host.cwd];
  for (const place of places) {
    let folder: string | undefined;
    try {
      if (place === places[1]) mkdirSync(place, { recursive: true });
      folder = mkdtempSync(path.resolve(host.cwd, place, "rabi-doctor-"));
      writeFileSync(path.join(folder, "runnable"), "", { mode: 0o700 });
      accessSync(path.join(folder, "runnable"), constants.X_OK);
      return realpathSync(folder);
    } catch (error) {
      if (!systemErrorCode(error)) throw error;
      if (folder) rmSync(folder, { recursive: true, force: true });
    }
  }
  throw new RabiError("there is no folder in which to build and run a program", {
    notes: places.map((place) => `tried ${place}`),
    hint: "set `TMPDIR` to one that can be written and is not mounted `noexec`",
  });
}
