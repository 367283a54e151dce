import type { Environment } from "./host.js";

/** Laid over a tool's environment, this keeps the remote cache's credentials from it. */
export const WITHOUT_CREDENTIALS: Environment = {
  RABI_REMOTE_CACHE: undefined,
  RABI_REMOTE_TOKEN: undefined,
  RABI_REMOTE_USER: undefined,
  RABI_REMOTE_PASSWORD: undefined,
};

const originals = new WeakMap<Environment, Environment>();

/** `env`, and the growing set of the names that were looked up in it. */
export function watchEnvironment(env: Environment): { env: Environment; names: Set<string> } {
  const names = new Set<string>();
  const watched = new Proxy(env, {
    get: (target, name) => {
      if (typeof name === "string") names.add(name);
      return target[name as string];
    },
  });
  originals.set(watched, env);
  return { env: watched, names };
}

/** All variables, to hand on to a child. That is no look at any one of them. */
export function wholeEnvironment(env: Environment): Environment {
  return originals.get(env) ?? env;
}

/** A copy of a process's variables. On Windows their names have no case: `PATH` finds `Path`. */
export function copyEnvironment(env: Environment, platform: NodeJS.Platform = process.platform): Environment {
  if (platform !== "win32") return { ...env };
  const spellings = new Map(Object.keys(env).map((name) => [name.toUpperCase(), name]));
  return new Proxy(
    { ...env },
    {
      get: (target, name) => (typeof name === "string" ? target[spellings.get(name.toUpperCase()) ?? name] : undefined),
    },
  );
}

/** Variables laid over others. On Windows a name replaces its other spellings. */
export function mergeEnvironments(
  layers: readonly (Environment | undefined)[],
  platform: NodeJS.Platform = process.platform,
): Environment {
  if (platform !== "win32") return Object.assign({}, ...layers);
  const entries = layers.flatMap((layer) => Object.entries(layer ?? {}));
  const last = new Map(entries.map((entry) => [entry[0].toUpperCase(), entry]));
  return copyEnvironment(Object.fromEntries(last.values()), platform);
}
