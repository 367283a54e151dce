// What the engine may ignore in the trace of a test. The table in docs/testing.md lists the same. A test's verdict can
// depend on anything, so this ignores less than a build's policy. It does ignore the clock, and the test's own
// temporary files.

import path from "node:path";
import { unique } from "../base/collections.js";
import type { Command } from "../base/command.js";
import { SESSION_VARIABLES, SYSTEM_FACTS } from "../base/environment.js";
import type { Policy } from "../engine/observe/policy.js";
import { TREE_MARK } from "../process/signals.js";
import { isDoctest } from "../resolve/mode.js";
import type { Unit } from "../resolve/unit.js";
import type { BuildContext } from "./context.js";
import { CI_COMMIT_VARIABLES, inBothSpellings, LOADER_VARIABLES, toolPolicy } from "./policy.js";

/** These describe the terminal or the session, and yet change what many programs do. */
export const TELLING_VARIABLES =
  `TERM COLORTERM COLUMNS LINES LS_COLORS DISPLAY WAYLAND_DISPLAY XDG_RUNTIME_DIR SSH_AUTH_SOCK
  DBUS_SESSION_BUS_ADDRESS RUST_LOG RUST_BACKTRACE`.split(/\s+/);

/** The loader's cache decides which library a name means, and nothing else shows that another has been installed. */
const TELLING_PATHS = ["/etc/ld.so.cache"];

/** glibc reads these through calls within itself, which no hook sees. */
const LIBC_VARIABLES = `GLIBC_TUNABLES LD_BIND_NOW MALLOC_CHECK_ MALLOC_PERTURB_ POSIXLY_CORRECT TZ TZDIR DATEMSK LANG
  LANGUAGE LC_ALL LC_COLLATE LC_CTYPE LC_MESSAGES LC_MONETARY LC_NUMERIC LC_TIME LOCPATH NLSPATH GCONV_PATH HOSTALIASES
  LOCALDOMAIN RES_OPTIONS`.split(/\s+/);

export function suitePolicy(context: BuildContext, unit: Unit, command: Command, ownPrograms: string[]): Policy {
  const { host, layout } = context;
  const usual = toolPolicy(context);
  const variable = (name: string): string | undefined => command.env?.[name] ?? host.env[name];
  const home = variable("HOME");
  return {
    ...usual,
    command: isDoctest(unit) ? "tool" : "other",
    ownPrograms,
    loadsOwnCode: true,
    ignoredPaths: usual.ignoredPaths.filter((file) => !TELLING_PATHS.includes(file)),
    // Only rustdoc's action has the toolchain's identity in its key.
    keyedFiles: isDoctest(unit) ? usual.keyedFiles : [],
    // A suite starts only once all that it may use has been built.
    targetRegion: () => "complete",
    ignoredVariables: [TREE_MARK, "TMPDIR"],
    variablesIgnoredInTools: [...usual.variablesIgnoredInTools, ...usual.ignoredVariables],
    sessionVariables: unique([...SESSION_VARIABLES, ...usual.sessionVariables, ...CI_COMMIT_VARIABLES]).filter(
      (name) => !TELLING_VARIABLES.includes(name),
    ),
    // The loader and the C library read these where no hook sees it, and resource limits apply without being asked for.
    requiredVariables: [...LOADER_VARIABLES, ...LIBC_VARIABLES, SYSTEM_FACTS.limits],
    unseenCountsOnlyInCaches: [],
    clockIgnoredIn: ["tool", "wrapper", "own", "other"],
    check: {
      temporaryFolders: inBothSpellings([
        path.resolve(command.cwd, variable("TMPDIR") || "/tmp"),
        layout.scratch(unit.platform),
      ]),
      temporaryVariable: "TMPDIR",
      lastingFolders: home ? inBothSpellings([path.resolve(home)]) : [],
    },
  };
}
