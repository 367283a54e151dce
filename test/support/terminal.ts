import path from "node:path";
import { execaSync } from "execa";
import { onTestFinished } from "vitest";
import { RABI } from "./project.js";
import { script } from "./tools.js";

/** Takes away the variables that would decide on colour and live progress. */
export const NO_OPINION = { CI: undefined, NO_COLOR: undefined, FORCE_COLOR: undefined, CARGO_TERM_COLOR: undefined };

/** Runs shell in a real terminal, 60 columns wide, with rabi in `$RABI`. Its status is printed at the end. */
export function inTerminal(project, command, env = {}) {
  const socket = path.join(project.scratch, "tmux");
  const tmux = (...args) =>
    execaSync("tmux", ["-u", "-f", "/dev/null", "-S", socket, ...args], {
      env: { ...project.env, ...NO_OPINION, TMUX: undefined, RABI, ...env },
    }).stdout;
  const session = script(project, "session", `${command}\necho "status $?"; read _`);
  tmux("new-session", "-d", "-x", "60", "-y", "40", "-c", project.root, session);
  onTestFinished(() => void tmux("kill-server"));
  return { screen: (...flags) => tmux("capture-pane", "-p", ...flags), tmux };
}
