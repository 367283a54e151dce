import path from "node:path";
import { UsageError } from "../base/diagnostic.js";
import type { Host } from "../base/host.js";
import { isInside } from "../base/paths.js";

/** Where things will be used from. Every path is absolute. */
export interface Prefix {
  root: string;
  bin: string;
  lib: string;
  include: string;
  /** `DESTDIR`: the folder that stands in for `/` while files are written. */
  stage: string | undefined;
  /** Whether no installed file may name `root`. */
  isRelocatable: boolean;
}

export interface PrefixOptions {
  /** The folder that gets `bin`, `lib` and `include`. */
  prefix: string;
  /** The libraries' folder, absolute or from the prefix; by default `lib`. */
  libdir?: string | undefined;
  /** The `.pc` file and the run paths find the prefix by their own place, so that it can be moved. */
  relocatable?: boolean | undefined;
}

export function prefixOf({ cwd, env }: Host, { prefix, libdir = "lib", relocatable = false }: PrefixOptions): Prefix {
  for (const [name, value] of Object.entries({ prefix, libdir })) {
    if (!value) throw new UsageError(`\`--${name}\` needs a folder`, { hint: "try `--prefix /usr/local`" });
    // A `.pc` file cannot hold a control character.
    if (/\p{Cc}/u.test(value)) {
      throw new UsageError(`\`--${name}\` holds a control character`, { hint: "choose a folder with a plainer name" });
    }
    if (/^~(\/|$)/.test(value)) {
      const hint = `the shell leaves \`~\` alone after \`=\`: write \`--${name} ${value}\`, or \`./${value}\` if you mean it`;
      throw new UsageError(`\`--${name}\` starts with a folder named \`~\``, { hint });
    }
  }
  const root = path.resolve(cwd, prefix);
  const lib = path.resolve(root, libdir);
  if (relocatable && !isInside(lib, root)) {
    throw new UsageError(`\`--relocatable\` needs the libraries in the prefix, and ${lib} lies outside it`, {
      hint: "give `--libdir` as a path from the prefix, such as `lib64`",
    });
  }
  return {
    root,
    bin: path.join(root, "bin"),
    lib,
    include: path.join(root, "include"),
    stage: env.DESTDIR ? path.resolve(cwd, env.DESTDIR) : undefined,
    isRelocatable: relocatable,
  };
}
