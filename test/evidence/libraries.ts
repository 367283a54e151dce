import { execaSync } from "execa";

/** What an object, an archive or a shared library defines. `nm` tells it, so a share does not rest on rabi's word. */
export function definedIn(file, ...flags) {
  const { stdout } = execaSync("nm", ["--defined-only", "--extern-only", "--print-file-name", ...flags, file]);
  return stdout
    .split("\n")
    .map((line) => ({ place: line.split(" ")[0], name: line.split(" ").at(-1).replace(/@.*/, "") }));
}

/** `names` are like `z.so`, with spaces between them. */
export function definedInSystem(names) {
  const files = names.split(" ").map((name) => execaSync("cc", [`-print-file-name=lib${name}`]).stdout);
  return files.flatMap((file) => definedIn(file, "--dynamic"));
}
