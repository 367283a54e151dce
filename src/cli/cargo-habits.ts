// What people type out of habit from cargo, and what to do here.

const LEFT_TO_CARGO = "clippy doc fetch fix fmt generate-lockfile login metadata package publish search vendor yank";

const COMMAND_HINTS = new Map([
  ...LEFT_TO_CARGO.split(" ").map(
    (name) => [name, `\`cargo ${name}\` does that, for a project with a Cargo.toml`] as const,
  ),
  ...["add", "remove"].map(
    (name) => [name, `edit \`dependencies\` in the manifest; a Cargo.toml also takes \`cargo ${name}\``] as const,
  ),
  ["update", "remove Cargo.lock to choose all versions anew; a Cargo.toml also takes `cargo update`"],
  ["uninstall", "remove the files that `rabi install --json` lists"],
  ["version", "write `rabi --version`"],
]);

export function cargoCommandHint(command: string): string | undefined {
  return COMMAND_HINTS.get(command);
}

export function cargoFlagHint(command: string, flag: string): string | undefined {
  if (command !== "install" || !["root", "path", "git"].includes(flag)) return undefined;
  return "unlike `cargo install`, it installs the project in this folder: `rabi install --prefix DIR`";
}
