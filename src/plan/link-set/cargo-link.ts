// A plain Cargo package gets the program that cargo makes. rabi adds a definition to its link only where that link would
// fail without one. These functions tell whether it would. In doubt they say no, so that the worst outcome is cargo's own error.

import path from "node:path";
import { memoize, reachable, unique } from "../../base/collections.js";
import { hasType } from "../../compile/crate.js";
import { flaggedFolders } from "../../compile/search-order.js";
import { rustflagsOf } from "../../resolve/rustc-arguments.js";
import type { Unit } from "../../resolve/unit.js";
import { rulesFor } from "../../toolchain/platform-rules.js";
import type { Plan } from "../core/plan.js";
import { searchFoldersOf } from "../source/scripts.js";
import { linkArguments } from "./link-arguments.js";
import { type Member, rootOf } from "./members.js";

const IGNORES_UNDEFINED =
  /unresolved-symbols|allow-undefined|noinhibit-exec|dynamic_lookup|\bundefs\b|\/FORCE\b|[=,](-r|-shared)$|^-(r|shared)$/i;
/** A linker of up to this size may be a wrapper script, and is searched for the symbols too. */
const LARGEST_WRAPPER = 256 * 1024;

/** Tells whether cargo's product may leave a symbol to the program that takes it in, or to the host of a module. */
export function allowsUndefined(root: Unit): boolean {
  if (root.package.strictLink) return false;
  const { flavor } = rulesFor(root.platform.triple);
  const isShared = hasType(root, "cdylib") || hasType(root, "dylib") || hasType(root, "proc-macro");
  return flavor === "wasm" || (isShared ? flavor === "elf" : hasType(root, "staticlib"));
}

/** Gives those of `symbols` that the link's own arguments, or the scripts and objects that these name, could define. */
export async function suppliedByArguments(plan: Plan, members: Member[], symbols: string[]): Promise<string[]> {
  const { host, workspace } = plan.context;
  const root = rootOf(members);
  const { linker } = root.platform;
  const rustflags = rustflagsOf(root);
  const words = [...(await linkArguments(plan, members, hasType(root, "cdylib"))), ...rustflags];
  if (words.some((word) => IGNORES_UNDEFINED.test(word))) return symbols;

  const folders = unique([
    workspace.root,
    ...flaggedFolders(rustflags, workspace.root),
    ...words.flatMap((word) => word.match(/^(?:-Wl,)?-L,?(.+)$/s)?.[1] ?? []),
    ...(await searchFoldersOf(plan, root)),
  ]);
  const filesNamedBy = (names: readonly string[]): string[] =>
    unique(names)
      .flatMap((name) => (name.startsWith("-l") ? [`lib${name.slice(2)}.a`, `lib${name.slice(2)}.so`] : [name]))
      .flatMap((name) => folders.map((folder) => path.resolve(workspace.root, folder, name.replace(/^(-T|@)/, ""))))
      .filter((file) => host.files.isFile(file));
  const contentOf = memoize((file: string): Buffer => host.files.read(file) ?? Buffer.alloc(0));
  const isScript = linker !== undefined && (host.files.stat(linker)?.size ?? Infinity) <= LARGEST_WRAPPER;
  const named = filesNamedBy(words.flatMap((word) => [word, ...word.split(/[,=]/), ...word.split(/[,=\s]/)]));
  // A linker script or a response file may name further files.
  const files = reachable([...named, ...(isScript ? [linker] : [])], (file) =>
    contentOf(file).includes(0)
      ? []
      : filesNamedBy(
          contentOf(file)
            .toString()
            .match(/-l\w+|[^\s"'(),;=]+\.\w+/g) ?? [],
        ),
  );
  const contents = files.map(contentOf);
  return symbols.filter((symbol) => [...words, ...contents].some((text) => text.includes(symbol)));
}
