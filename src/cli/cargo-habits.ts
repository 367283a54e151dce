// What people type out of habit from cargo, and what to do here.

const LEFT_TO_CARGO = "fix login package publish rustdoc search vendor yank";

const COMMAND_HINTS = new Map([
  ...LEFT_TO_CARGO.split(" ").map(
    (name) => [name, `\`cargo ${name}\` does that, for a project with a Cargo.toml`] as const,
  ),
  ["generate-lockfile", "`rabi update` writes Cargo.lock"],
  ["uninstall", "remove the files that `rabi install --json` lists"],
]);

export const NO_UNSTABLE_FLAGS = "rabi has none of cargo's unstable `-Z` flags";

export function cargoCommandHint(command: string): string | undefined {
  return COMMAND_HINTS.get(command);
}

export function cargoFlagHint(command: string, flag: string): string | undefined {
  if (flag === "Z") return NO_UNSTABLE_FLAGS;
  if (flag === "future-incompat-report")
    return "rabi shows these lints for your own crates, and keeps no report on downloaded ones";
  if (command !== "install" || !["root", "path", "git"].includes(flag)) return undefined;
  return "unlike `cargo install`, it installs the project in this folder: `rabi install --prefix DIR`";
}
