import path from "node:path";
import { cacheRoot } from "../base/cache-root.js";
import { unique } from "../base/collections.js";
import type { BuildEvent } from "../base/events.js";
import { FileView } from "../base/file-view.js";
import type { Host } from "../base/host.js";
import { codeVersion } from "../base/package-root.js";
import { realPathOf } from "../base/real-paths.js";
import type { BuildContext } from "../compile/context.js";
import { WORK_FOLDER } from "../compile/layout.js";
import { Cache } from "../engine/cache/cache.js";
import { cacheLimit } from "../engine/cache/folder.js";
import type { EngineOptions } from "../engine/engine.js";
import { Engine } from "../engine/engine.js";
import { LocalExecutor } from "../engine/local-executor.js";
import { acquireLock } from "../engine/lock.js";
import { lockFolderOf, stateFolderOf } from "../engine/state-folder.js";
import { rustlibOf } from "../toolchain/find-rust.js";
import { combined } from "./failures.js";
import type { BuildOptions, Handover } from "./options.js";
import { remoteSettings, withRemoteExecutor } from "./remote-settings.js";
import { prepareTargetFolder } from "./target-folder.js";
import { verifyBuild } from "./verify.js";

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
    const run = async (
      on: Host,
      more: Partial<EngineOptions>,
    ): Promise<{ engine: Engine; result: Promise<Result> }> => {
      const local = new LocalExecutor(on, context.jobs, lock.jobserverPipe);
      const engine = new Engine(on, {
        workspaceRoot: context.workspace.root,
        targetFolder,
        roots: pathRootsOf(context),
        identifiedPaths: toolchainPaths(context),
        plannedFolders: ["deps", "incremental", WORK_FOLDER],
        stateFolder: stateFolderOf(targetFolder),
        executor: on === host ? withRemoteExecutor(local, context, options) : local,
        keepGoing: options.keepGoing ?? false,
        cache: undefined,
        version: codeVersion(),
        ...more,
      });
      const result = work(engine, { ...prepared, context: on === host ? context : { ...context, host: on } });
      // Tracked only once it has ended, since it may itself wait for the engine to settle.
      await Promise.allSettled([result]);
      engine.track(result);
      await engine.finish();
      host.signal.throwIfAborted();
      return { engine, result };
    };
    const { engine, result } = await run(host, { cache: cache?.store, remote, failures: options.failures });
    if (options.timings) (await import("./timings.js")).writeTimings(context, engine.timeline);
    requireSuccess(engine);
    context.probes.save();
    if (options.verify)
      await verifyBuild(context, engine, async (stateFolder) =>
        requireSuccess((await run(quietHost(host), { stateFolder })).engine),
      );
    return await result;
  } finally {
    lock.release();
    cache?.store.account(cache.limit);
  }
}

function requireSuccess(engine: Engine): Engine {
  if (engine.errors.size > 0) throw combined(engine.errors);
  return engine;
}

/** For a second build, of which only the progress is news. */
function quietHost(host: Host): Host {
  const emit = (event: BuildEvent): void => void (event.type.startsWith("action-") && host.emit(event));
  return { ...host, files: new FileView(), emit };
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
