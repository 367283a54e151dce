// Loads the parts of the command that the entry point leaves out. V8 takes longer to compile one than a small build
// takes to plan, and Node 20 keeps no compiled code by itself. The kept code is right as long as the script's name holds
// a digest of its text, and Node's version and the processor's architecture are the same.

import { readFileSync } from "node:fs";
import path from "node:path";
import { fileURLToPath } from "node:url";
import type { Script } from "node:vm";
import { startupFolder } from "../base/cache-root.js";
import { digestOf, shortDigest } from "../base/digest.js";
import { tryWriteAnew } from "../base/write-file.js";
import type { CommandLine } from "../noop/entry.js";

/** V8 keeps only the functions that have run, so the first few builds each add theirs. */
const MOST_ROUNDS = 4;
const DIGEST_LENGTH = 64;

/** The bundler gives the files' names, each with a digest of the code. */
declare const SCRIPTS: Record<"commands" | "progress", string>;

/** Loads a script without the kept code, whose files other runs rewrite. */
export function loadScriptAfresh<Exports>(part: keyof typeof SCRIPTS): Exports {
  return compile<Exports>(SCRIPTS[part], undefined).exports;
}

/** `cacheCode` keeps what V8 has compiled of the script by then. */
export function loadScript<Exports>(
  commandLine: CommandLine,
  part: keyof typeof SCRIPTS,
): { exports: Exports; cacheCode(): void } {
  const name = SCRIPTS[part];
  const id = shortDigest([name, process.version, process.arch]);
  const [own, installed] = [
    path.join(startupFolder(commandLine), id),
    fileURLToPath(new URL(`compiled-${id}`, import.meta.url)),
  ];
  const ownCode = readCached(own);
  const cached = ownCode ?? readCached(installed);
  // The code goes into rabi's own folder if that can be written, so that a CI job with an empty cache has it too.
  const files = ownCode ? [own] : [installed, own];
  const { script, exports } = compile<Exports>(name, cached?.subarray(1));

  let rounds = script.cachedDataRejected ? 0 : (cached?.[0] ?? 0);
  const cacheCode = (): void => {
    if (rounds >= MOST_ROUNDS) return;
    const body = Buffer.concat([Buffer.of(++rounds), script.createCachedData()]);
    const content = Buffer.concat([Buffer.from(digestOf(body)), body]);
    files.some((file) => tryWriteAnew(file, content));
  };
  return { exports, cacheCode };
}

function compile<Exports>(name: string, cachedData: Buffer | undefined): { script: Script; exports: Exports } {
  const vm = process.getBuiltinModule("node:vm");
  const url = new URL(name, import.meta.url);
  // The bundler leaves nothing but ASCII in the script.
  const source = `(function (module, require, importMetaUrl) {${readFileSync(url, "latin1")}\n})`;
  const script = new vm.Script(source, { filename: name, cachedData });
  const module = { exports: {} as Exports };
  script.runInThisContext()(module, process.getBuiltinModule("node:module").createRequire(url), url.href);
  return { script, exports: module.exports };
}

/** Gives undefined for a missing or damaged file. V8 does not check for damage, and would crash on it. */
function readCached(file: string): Buffer | undefined {
  try {
    const bytes = readFileSync(file);
    const body = bytes.subarray(DIGEST_LENGTH);
    return bytes.toString("latin1", 0, DIGEST_LENGTH) === digestOf(body) ? body : undefined;
  } catch {
    return undefined;
  }
}
