// The caching peers. They are installed once, outside the repository.
import { existsSync, rmSync } from "node:fs";
import { homedir } from "node:os";
import path from "node:path";
import { execaSync } from "execa";

const HOME = process.env.RABI_BENCH_TOOLS || path.join(homedir(), ".cache", "rabi-bench");

const PEERS = {
  sccache: {
    env: (cache) => ({ SCCACHE_DIR: cache, SCCACHE_SERVER_UDS: `${cache}.socket` }),
    start: ["--start-server"],
    stop: ["--stop-server"],
  },
  kache: {
    install: (folder) => {
      const build = `${folder}-build`;
      // Its own profile, with full LTO in one unit, takes several times as long to build.
      const env = { CARGO_PROFILE_RELEASE_LTO: "off", CARGO_PROFILE_RELEASE_CODEGEN_UNITS: "16" };
      execaSync("cargo", ["install", "--root", folder, "--target-dir", build, "kache@2.0.0"], {
        env,
        stdio: "inherit",
      });
      rmSync(build, { recursive: true, force: true });
    },
    env: (cache) => ({ KACHE_CACHE_DIR: cache, KACHE_RUNTIME_DIR: `${cache}-run`, KACHE_LOCAL_ONLY: "1" }),
    stop: ["daemon", "stop"],
  },
};

/** kache takes long to build, so `RABI_BENCH_PEERS` can name fewer, with commas between them. */
export const PEER_NAMES = Object.keys(PEERS).filter(
  (name) => process.env.RABI_BENCH_PEERS?.split(",").includes(name) ?? true,
);

/** A peer with no `install` comes with the system's packages. */
export function installPeer(name) {
  if (!PEERS[name].install) return name;
  const program = path.join(HOME, name, "bin", name);
  if (!existsSync(program)) PEERS[name].install(path.join(HOME, name));
  return program;
}

/** Calls `work` with the variables that put the peer in front of rustc, with an empty cache in `cache`. */
export function withPeer(name, cache, work) {
  const { start, stop, env: variables } = PEERS[name];
  const program = installPeer(name);
  const env = { ...variables(cache), RUSTC_WRAPPER: program };
  if (start) execaSync(program, start, { env });
  try {
    return work(env);
  } finally {
    execaSync(program, stop, { env, reject: false });
  }
}
