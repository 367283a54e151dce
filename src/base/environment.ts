import { existsSync, readFileSync } from "node:fs";
import os from "node:os";
import type { Environment } from "./host.js";

/** Laid over a tool's environment, this keeps the remote cache's credentials from it. */
export const WITHOUT_CREDENTIALS: Environment = {
  RABI_REMOTE_CACHE: undefined,
  RABI_REMOTE_TOKEN: undefined,
  RABI_REMOTE_USER: undefined,
  RABI_REMOTE_PASSWORD: undefined,
};

/** Stands for the whole environment, among the names of the environment variables that something depends on. */
export const ALL_VARIABLES = "*";

/** What a program can ask the system itself. Each name holds `=`, so no environment variable can have it. */
export const SYSTEM_FACTS = {
  kernel: "=the kernel's version",
  host: "=the host name",
  user: "=the user",
  limits: "=the umask, a resource limit or being root",
} as const;

/**
 * These environment variables describe only the terminal, the login or rabi's own way of running. They are left out of
 * `ALL_VARIABLES`, and each still counts by itself wherever something is seen to read it.
 */
export const SESSION_VARIABLES: readonly string[] = `
  _ PWD OLDPWD SHLVL TERM TERMCAP TERM_PROGRAM TERM_PROGRAM_VERSION TERM_SESSION_ID TERMINAL_EMULATOR COLORTERM COLORFGBG
  LS_COLORS COLUMNS LINES WINDOW WINDOWID WINDOWPATH DISPLAY WAYLAND_DISPLAY XAUTHORITY XDG_SESSION_ID XDG_SESSION_TYPE
  XDG_SESSION_CLASS XDG_RUNTIME_DIR XDG_ACTIVATION_TOKEN XDG_VTNR DESKTOP_STARTUP_ID DBUS_SESSION_BUS_ADDRESS SESSION_MANAGER
  SSH_AGENT_PID SSH_AUTH_SOCK SSH_CLIENT SSH_CONNECTION SSH_TTY GPG_TTY TMUX TMUX_PANE STY ZELLIJ_PANE_ID ZELLIJ_SESSION_NAME
  KITTY_PID KITTY_WINDOW_ID KITTY_PUBLIC_KEY KITTY_LISTEN_ON ALACRITTY_LOG ALACRITTY_SOCKET ALACRITTY_WINDOW_ID WEZTERM_PANE
  WEZTERM_UNIX_SOCKET ITERM_SESSION_ID WT_SESSION WSL_INTEROP VTE_VERSION GNOME_TERMINAL_SCREEN GNOME_TERMINAL_SERVICE
  KONSOLE_DBUS_SERVICE KONSOLE_DBUS_SESSION KONSOLE_DBUS_WINDOW SHELL_SESSION_ID VSCODE_PID VSCODE_CWD VSCODE_INJECTION
  VSCODE_IPC_HOOK VSCODE_IPC_HOOK_CLI VSCODE_GIT_IPC_HANDLE JOURNAL_STREAM INVOCATION_ID SYSTEMD_EXEC_PID
  MAKEFLAGS CARGO_MAKEFLAGS MAKELEVEL MFLAGS MAKE_TERMOUT MAKE_TERMERR RUST_LOG RUST_BACKTRACE
  RABI_CACHE_DIR RABI_CACHE_SIZE RABI_FORK RABI_RESIDENT RABI_TRACE RABI_WATCHED RABI_REMOTE_EXECUTOR RABI_REMOTE_UPLOAD
  ${Object.keys(WITHOUT_CREDENTIALS).join(" ")}`
  .trim()
  .split(/\s+/);

/** The value of an environment variable, of `ALL_VARIABLES`, or of one of `SYSTEM_FACTS`. */
export function environmentValue(env: Environment, name: string): string | undefined {
  // The lookup comes first, so that a watched environment learns of every name.
  const value = env[name];
  if (name === ALL_VARIABLES) return environmentText(wholeEnvironment(env), SESSION_VARIABLES);
  if (name === SYSTEM_FACTS.kernel) return `${os.release()} ${os.version()} ${os.machine()}`;
  if (name === SYSTEM_FACTS.host) return os.hostname();
  if (name === SYSTEM_FACTS.user) return `${process.geteuid?.()} ${process.getegid?.()}`;
  if (name === SYSTEM_FACTS.limits) return limitsOfProcess();
  // `constructor` is in every object, and in no environment.
  return typeof value === "string" ? value : undefined;
}

/** The limits on processes and open files are left out, since they follow the size of the machine. */
function limitsOfProcess(): string {
  const texts = existsSync("/proc/self/limits")
    ? ["status", "limits"].map((name) => readFileSync(`/proc/self/${name}`, "latin1"))
    : [];
  const lines = texts.join("").match(/^(Umask|Max (cpu time|file size|data size|stack size|address space))\b.*/gm);
  return JSON.stringify([process.geteuid?.() === 0, lines]);
}

/** All environment variables but the `ignored` ones, in a fixed order. */
export function environmentText(env: Environment, ignored: readonly string[]): string {
  const entries = Object.entries(env).filter(([name, value]) => value !== undefined && !ignored.includes(name));
  return entries
    .map(([name, value]) => `${name}=${value}\0`)
    .sort()
    .join("");
}

const originals = new WeakMap<Environment, Environment>();

/** Gives a view of `env`, and the growing set of the names that are looked up through that view. */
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

/** Gives all environment variables, to hand on to a child. This does not count as a lookup of any of them. */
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

/** Lays each set of environment variables over those before it. On Windows a name replaces its other spellings. */
export function mergeEnvironments(
  layers: readonly (Environment | undefined)[],
  platform: NodeJS.Platform = process.platform,
): Environment {
  if (platform !== "win32") return Object.assign({}, ...layers);
  const entries = layers.flatMap((layer) => Object.entries(layer ?? {}));
  const last = new Map(entries.map((entry) => [entry[0].toUpperCase(), entry]));
  return copyEnvironment(Object.fromEntries(last.values()), platform);
}
