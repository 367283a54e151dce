// Loads the long way's code, which takes V8 longer to compile than a small build takes to plan. Node 20 keeps no
// compiled code by itself.
import { readFileSync } from "node:fs";
import path from "node:path";
import { cacheRoot, STORE, SUMMARIES } from "../base/cache-root.js";
import { digestOf, shortDigest } from "../base/digest.js";
import { writeAtomically } from "../base/write-file.js";
import type * as CommandLine from "./command-line.js";
import type { Exit, Terminal } from "./terminal.js";

/** The bundler gives this file's name, in which is a digest of its content. */
declare const COMMAND_LINE_SCRIPT: string;

/** V8 keeps only the functions that have run, so the first few builds each add theirs. */
const MOST_ROUNDS = 4;
const DIGEST_LENGTH = 64;

export function runLongWay(terminal: Terminal): Promise<Exit> {
  const { Script } = process.getBuiltinModule("node:vm");
  const url = new URL(COMMAND_LINE_SCRIPT, import.meta.url);
  const name = shortDigest([COMMAND_LINE_SCRIPT, process.version, process.arch]);
  const file = path.join(cacheRoot(terminal), STORE, SUMMARIES, name);
  const kept = readKept(file);
  const source = `(function (module, require, importMetaUrl) {${readFileSync(url, "utf8")}\n})`;
  const script = new Script(source, { filename: COMMAND_LINE_SCRIPT, cachedData: kept?.subarray(1) });
  const module = { exports: {} as typeof CommandLine };
  script.runInThisContext()(module, process.getBuiltinModule("node:module").createRequire(url), url.href);

  const rounds = script.cachedDataRejected ? 0 : (kept?.[0] ?? 0);
  const keepCode = (): void => {
    if (rounds >= MOST_ROUNDS) return;
    const body = Buffer.concat([Buffer.of(rounds + 1), script.createCachedData()]);
    try {
      writeAtomically(file, Buffer.concat([Buffer.from(digestOf(body)), body]));
    } catch {
      // The next run only takes longer.
    }
  };
  return module.exports.runCommandLine({ ...terminal, keepCode });
}

/** V8 does not check for damage, and would crash on it. */
function readKept(file: string): Buffer | undefined {
  try {
    const bytes = readFileSync(file);
    const body = bytes.subarray(DIGEST_LENGTH);
    return bytes.toString("latin1", 0, DIGEST_LENGTH) === digestOf(body) ? body : undefined;
  } catch {
    return undefined;
  }
}
