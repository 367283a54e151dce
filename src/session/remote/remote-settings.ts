// Which remote cache and executor a build uses, and how.

import { RabiError, UsageError } from "../../base/diagnostic.js";
import type { Host } from "../../base/host.js";
import { isInside } from "../../base/paths.js";
import type { BuildContext } from "../../compile/context.js";
import type { Executor } from "../../engine/executor.js";
import { RemoteExecutor } from "../../engine/remote/execution/remote-executor.js";
import type { RemoteSettings } from "../../engine/remote/remote-cache.js";
import { type Server, speaksGrpc } from "../../engine/remote/server.js";
import type { TomlValue } from "../../manifest/toml/value.js";
import type { BuildOptions } from "../options.js";
import { chosenUrl, serverAt, tableOf } from "./server-settings.js";

const DEFAULTS = { jobs: 32, "queue-timeout": 30, timeout: 1200 };
const LARGEST_NUMBER = 100_000;

export function remoteSettings(host: Host, options: BuildOptions): RemoteSettings | undefined {
  const url = chosenUrl(host, "cache", options.remoteCache);
  if (!url) {
    if (!options.remoteUpload) return undefined;
    throw new UsageError("`--remote-upload` needs a remote cache", {
      hint: "name one with `--remote-cache URL` or `RABI_REMOTE_CACHE`",
    });
  }
  const upload = host.env.RABI_REMOTE_UPLOAD || "0";
  if (upload !== "0" && upload !== "1") {
    throw new RabiError(`\`RABI_REMOTE_UPLOAD\` is \`${upload}\``, { hint: "set it to 1 to upload, or to 0" });
  }
  const isExecutor = chosenUrl(host, "executor", options.remoteExecutor)?.href === url.href;
  const tables = [tableOf(host, "cache"), isExecutor ? tableOf(host, "executor") : undefined];
  return { ...serverAt(host, url, tables), upload: options.remoteUpload ?? upload === "1" };
}

/** Gives `local`, behind the remote executor if the user has named one. */
export function withRemoteExecutor(local: Executor, context: BuildContext, options: BuildOptions): Executor {
  const { host, workspace, layout, config, rust } = context;
  const { remoteJobs } = options;
  const url = chosenUrl(host, "executor", options.remoteExecutor);
  if (remoteJobs !== undefined && !isInRange(remoteJobs))
    throw new UsageError(`\`--remote-jobs\` must be a whole number from 1 to ${LARGEST_NUMBER}`);
  if (!url) {
    if (remoteJobs === undefined) return local;
    throw new UsageError("`--remote-jobs` needs a remote executor", {
      hint: "name one with `--remote-executor URL` or `RABI_REMOTE_EXECUTOR`",
    });
  }
  const table = tableOf(host, "executor");
  const number = (key: keyof typeof DEFAULTS): number => {
    const value = table?.get(key);
    if (value && !isInRange(value.integer())) value.expected(`a whole number from 1 to ${LARGEST_NUMBER}`);
    return value?.integer() ?? DEFAULTS[key];
  };
  const entries = (key: string): TomlValue[] => table?.get(key)?.entries() ?? [];
  const sysroot = table?.get("rust-sysroot");
  const paths = Object.fromEntries(entries("paths").map((one) => [absolute(one, one.key), absolute(one)]));
  // The sysroot is listed even if it has the same path on workers, so that it is never taken for a part of a workspace
  // that holds it.
  const staysPut =
    !Object.keys(paths).some((folder) => isInside(rust.sysroot, folder)) && !isInside(workspace.root, rust.sysroot);
  const server = serverAt(host, url, [table]);
  return new RemoteExecutor(host, local, {
    ...server,
    storage: storageOf(host, server, options),
    jobs: remoteJobs ?? number("jobs"),
    properties: Object.fromEntries(entries("properties").map((one) => [one.key, one.string()])),
    toolFolders: {
      ...paths,
      ...((sysroot || staysPut) && { [rust.sysroot]: sysroot ? absolute(sysroot) : rust.sysroot }),
    },
    toolFoldersHint: "say where theirs lie with `rust-sysroot` and `paths` under `[remote-executor]`",
    roots: { workspace: workspace.root, target: layout.target, cargo: config.cargoHome },
    queueSeconds: number("queue-timeout"),
    runSeconds: number("timeout"),
    sendsTimeout: table?.get("timeout") !== undefined,
    cache: options.cache !== false,
  });
}

/** Bazel has one instance name for both servers, so the executor's serves where the cache has none. */
function storageOf(host: Host, executor: Server, options: BuildOptions): Server | undefined {
  const url = chosenUrl(host, "cache", options.remoteCache);
  if (!url || !speaksGrpc({ url: url.href })) return undefined;
  const cache = serverAt(host, url, [tableOf(host, "cache")]);
  return url.host === new URL(executor.url).host
    ? undefined
    : { ...cache, instance: cache.instance || executor.instance };
}

function isInRange(value: number): boolean {
  return Number.isInteger(value) && value >= 1 && value <= LARGEST_NUMBER;
}

function absolute(value: TomlValue, text = value.string()): string {
  if (/^\/[^/]/.test(text)) return text.replace(/\/+$/, "");
  return value.fail(`\`${text}\` in \`${value.name}\` is not the absolute path of a folder below \`/\``, {
    hint: "write it as in `/opt/rust`",
  });
}
