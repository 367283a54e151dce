import path from "node:path";
import { cacheRoot } from "../base/cache-root.js";
import { unique } from "../base/collections.js";
import type { Host } from "../base/host.js";
import { codeVersion } from "../base/package-root.js";
import { realPathOf } from "../base/real-paths.js";
import type { BuildContext } from "../compile/context.js";
import { WORK_FOLDER } from "../compile/layout.js";
import { Cache } from "../engine/cache/cache.js";
import { cacheLimit } from "../engine/cache/folder.js";
import { Engine } from "../engine/engine.js";
import { LocalExecutor } from "../engine/local-executor.js";
import { acquireLock } from "../engine/lock.js";
import { lockFolderOf, stateFolderOf } from "../engine/state-folder.js";
import { rustlibOf } from "../toolchain/find-rust.js";
import { combined } from "./failures.js";
import type { BuildOptions, Handover } from "./options.js";
import { remoteSettings } from "./remote-settings.js";
import { prepareTargetFolder } from "./target-folder.js";

/**
 * Takes the target folder's lock, calls `prepare`, and gives `work` an engine for the context that it returned.
 * When this returns or throws, nothing that it started is still running.
 */
export async function withEngine<Prepared extends { context: BuildContext }, Result>(
  host: Host,
  targetFolder: string,
  options: BuildOptions & Handover,
  prepare: () => Promise<Prepared>,
  work: (engine: Engine, prepared: Prepared) => Promise<Result>,
): Promise<Result> {
  const cache = options.cache === false ? undefined : { store: new Cache(cacheRoot(host)), limit: cacheLimit(host) };
  const remote = cache && remoteSettings(host, options);
  prepareTargetFolder(targetFolder);
  const lock = await acquireLock(host, lockFolderOf(targetFolder));
  try {
    const prepared = await prepare();
    const { context } = prepared;
    const engine = new Engine(host, {
      workspaceRoot: context.workspace.root,
      targetFolder,
      roots: pathRootsOf(context),
      identifiedPaths: toolchainPaths(context),
      plannedFolders: ["deps", "incremental", WORK_FOLDER],
      stateFolder: stateFolderOf(targetFolder),
      executor: new LocalExecutor(host, context.jobs, lock.jobserverPipe),
      keepGoing: options.keepGoing ?? false,
      cache: cache?.store,
      remote,
      version: codeVersion(),
      failures: options.failures,
    });
    const result = work(engine, prepared);
    // Tracked only once it has ended, since it may itself wait for the engine to settle.
    await Promise.allSettled([result]);
    engine.track(result);
    await engine.finish();
    host.signal.throwIfAborted();
    if (options.timings) (await import("./timings.js")).writeTimings(context, engine.timeline);
    if (engine.errors.size > 0) throw combined(engine.errors);
    context.probes.save();
    return await result;
  } finally {
    lock.release();
    cache?.store.account(cache.limit);
  }
}

function pathRootsOf({ config, rust }: BuildContext): Record<string, string> {
  return { cargo: config.cargoHome, rustlib: rustlibOf(rust.sysroot), rustc: rust.rustc };
}

/** What the compiler's identity stands for. A system's own Rust shares its sysroot with everything else. */
function toolchainPaths({ rust, host }: BuildContext): string[] {
  const isShared =
    host.files.isFolder(path.join(rust.sysroot, "include")) || host.files.isFolder(path.join(rust.sysroot, "sbin"));
  const place = isShared ? rustlibOf(rust.sysroot) : rust.sysroot;
  return unique([place, realPathOf(place)]);
}
