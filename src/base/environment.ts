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
