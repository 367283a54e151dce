import { wholeEnvironment } from "../base/environment.js";
import type { Environment } from "../base/host.js";

/** Stands for all variables, among the names of those that something depends on. */
export const ALL_VARIABLES = "*";

/** These differ from one terminal or command to the next, and describe only that. */
const SESSION =
  /^(_|OLDPWD|PWD|SHLVL|TERM.*|COLOR.*|LS_COLORS|COLUMNS|LINES|WINDOW.*|DISPLAY|WAYLAND_.*|XAUTHORITY|XDG_(SESSION|RUNTIME|ACTIVATION).*|DBUS_.*|SSH_.*|GPG_TTY|TMUX.*|STY|KITTY_.*|VSCODE_.*|GNOME_.*|JOURNAL_STREAM|INVOCATION_ID|.*MAKEFLAGS|MAKELEVEL|MFLAGS|RUST_(LOG|BACKTRACE)|RABI_.*)$/;

/** The value of `ALL_VARIABLES`. */
export function allVariables(env: Environment): string {
  const entries = Object.entries(wholeEnvironment(env)).filter(
    ([name, value]) => value !== undefined && !SESSION.test(name),
  );
  return entries
    .map(([name, value]) => `${name}=${value}`)
    .sort()
    .join("\n");
}
