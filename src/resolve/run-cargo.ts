// Starts cargo, and turns what it says into rabi's events and errors.

import { RabiError } from "../base/diagnostic.js";
import { type Host, warn } from "../base/host.js";
import type { Dependency } from "../manifest/model.js";
import { runTool } from "../process/run.js";
import type { RustToolchain } from "../toolchain/rust-toolchain.js";

export interface CargoOptions {
  toolchain: RustToolchain;
  locked?: boolean | undefined;
  offline?: boolean | undefined;
  ignoreRustVersion?: boolean | undefined;
  /** The manifest to start from, if cargo can read it; by default the root's. */
  start?: string | undefined;
}

interface RunOptions extends CargoOptions {
  /** More values for `--config`. */
  settings?: readonly string[];
  /** Takes the paths of a synthetic workspace out of what cargo says. */
  inUsersTerms?(text: string): string;
  /** A dependency that makes cargo necessary. */
  wanted?: Dependency | undefined;
}

const STATUS = /^ +(Updating|Locking|Adding|Removing|Downgrading|Unchanged|Downloading|Downloaded|Blocking) (.*)/;

/** Gives cargo's standard output. Its progress and its warnings about versions become events. */
export async function runCargo(host: Host, given: readonly string[], options: RunOptions): Promise<string> {
  const { toolchain, wanted, inUsersTerms = String } = options;
  if (!toolchain.cargo) {
    const cause = wanted ? `\`${wanted.name}\` has to be downloaded, which` : "this command";
    throw new RabiError(`${cause} takes cargo, and cargo is not installed`, {
      position: wanted?.position,
      hint: "install it with `rustup component add cargo` or your system's package manager",
    });
  }
  const settings = [
    ...(host.config ?? []),
    ...(options.settings ?? []),
    ...(options.ignoreRustVersion ? ['resolver.incompatible-rust-versions="allow"'] : []),
  ];
  const args = [
    ...settings.map((setting) => `--config=${setting}`),
    ...["--color=never", ...(options.locked ? ["--locked"] : []), ...(options.offline ? ["--offline"] : [])],
    ...given,
  ];
  const env = {
    ...toolchain.env,
    RUSTC: toolchain.rustc,
    CARGO_CACHE_RUSTC_INFO: "0",
    CARGO_TERM_PROGRESS_WHEN: "never",
    CARGO_TERM_QUIET: "false",
    CARGO_TERM_VERBOSE: "false",
  };
  const remarks: string[] = [];
  const onStderrLine = (line: string): void => {
    const [, verb, text] = STATUS.exec(line) ?? [];
    if (verb && text) host.emit({ type: "status", verb, text: inUsersTerms(text) });
    else remarks.push(line);
  };
  // cargo finds its configuration from the folder that it starts in.
  const result = await runTool(
    host,
    { program: toolchain.cargo, args, cwd: host.cwd, env },
    { keepTerminal: true, onStderrLine },
  );
  const said = inUsersTerms(remarks.join("\n").trim());
  if (!result.succeeded) throw downloadError(said || result.ending, options);
  for (const [, warning = ""] of said.matchAll(
    /^warning: ((?:patch |path override |package replacement |not updating ).*)/gim,
  ))
    warn(host, warning);
  return result.stdout;
}

function downloadError(said: string, options: CargoOptions): RabiError {
  return new RabiError("could not get the dependencies", {
    notes: [`cargo says: ${said.replace(/^error: /m, "")}`, "Cargo.lock is as it was"],
    hint: downloadHint(said, options),
  });
}

function downloadHint(said: string, { locked, offline }: CargoOptions): string {
  if (locked && /--locked|--frozen/.test(said))
    return "build once without `--locked` or `--frozen` to bring Cargo.lock up to date";
  if (offline) return "run `rabi fetch` with the network, so that the packages are on this machine";
  if (/feature/.test(said)) return "check the names of the features";
  if (/did not match any packages/.test(said)) return "`rabi tree` shows the packages in use";
  if (/invalid (character|package name)/.test(said)) return "give a package's name, or its folder with `--path`";
  return "check the dependency's name, version and address, and the network; `--offline` uses what is here already";
}
