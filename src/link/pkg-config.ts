import path from "node:path";
import { findProgram } from "../base/command.js";
import type { BuildContext } from "../compile/context.js";
import type { Platform } from "../resolve/unit.js";
import { targetVariable } from "../toolchain/c-compiler.js";
import { pkgConfigVariables } from "../toolchain/libc/scripts.js";
import { choosesCLibrary, hasOwnLibraries } from "../toolchain/target.js";
import { isStateOption, type LineItem, parseLinkLine } from "./link-line.js";

export interface PkgConfigAnswer {
  /** These are the items of `--libs`, in order. Each library has the kind and the modifiers that the options before it give. */
  items: LineItem[];
  cflags: string[];
}

export interface PkgConfigFailure {
  failure: string;
  /** Whether the module is described, or a version is asked of it. Another library of its name must then not be taken. */
  isRefusal: boolean;
}

const SETTINGS = ["PKG_CONFIG_PATH", "PKG_CONFIG_LIBDIR", "PKG_CONFIG_SYSROOT_DIR"];

/** Gives the environment variables that say where the platform's modules are: the user's, else those of its sysroot. */
export async function pkgConfigSettings(
  { host, rust, tools }: BuildContext,
  platform: Platform,
): Promise<Record<string, string | undefined>> {
  const cross = platform.triple !== rust.hostTriple;
  const given = Object.fromEntries(SETTINGS.map((name) => [name, targetVariable(host, name, platform.triple, cross)]));
  const isOpen = choosesCLibrary(platform) && !given.PKG_CONFIG_LIBDIR && !given.PKG_CONFIG_SYSROOT_DIR;
  const library = isOpen ? await tools(platform).cLibrary() : undefined;
  return { ...given, ...(library && pkgConfigVariables(library)) };
}

/** `module` may carry a version, as in `gmp >= 6`. `builtFolders` hold the modules of a library that this build has made. */
export async function askPkgConfig(
  context: BuildContext,
  platform: Platform,
  module: string,
  wantStatic: boolean,
  builtFolders: readonly string[] = [],
): Promise<PkgConfigAnswer | PkgConfigFailure> {
  const { host, probes, rust } = context;
  const failed = (failure: string, isDescribed = false): PkgConfigFailure => ({
    failure,
    isRefusal: isDescribed || /[<>=]/.test(module),
  });
  const cross = platform.triple !== rust.hostTriple;
  const setting = (name: string): string | undefined => targetVariable(host, name, platform.triple, cross);
  const env = await pkgConfigSettings(context, platform);
  const knowsTarget =
    !hasOwnLibraries(platform, rust) || setting("PKG_CONFIG") || env.PKG_CONFIG_LIBDIR || env.PKG_CONFIG_SYSROOT_DIR;
  if (builtFolders.length > 0) {
    env.PKG_CONFIG_PATH = [...builtFolders, env.PKG_CONFIG_PATH].filter(Boolean).join(path.delimiter);
    // pkg-config would put the sysroot before the built library's own folders too.
    env.PKG_CONFIG_SYSROOT_DIR = undefined;
    if (!knowsTarget) env.PKG_CONFIG_LIBDIR = builtFolders[0];
  } else if (!knowsTarget) {
    return failed("it knows this machine's libraries only; set `PKG_CONFIG_LIBDIR` for the target");
  }
  const program = findProgram(host, setting("PKG_CONFIG") ?? "pkg-config") ?? findProgram(host, "pkgconf");
  if (!program) return failed("it is not installed");

  const builtIn = await probes.ask({ program, args: ["--variable=pc_path", "pkg-config"] });
  const watch = [env.PKG_CONFIG_PATH, env.PKG_CONFIG_LIBDIR ?? builtIn.stdout.trim()]
    .flatMap((list) => list?.split(path.delimiter) ?? [])
    .filter(Boolean)
    .map((folder) => path.resolve(host.cwd, folder))
    .flatMap((folder) => host.files.list(folder).map((entry) => path.join(folder, entry.name)));
  const ask = (what: string): ReturnType<typeof probes.ask> =>
    probes.ask({ program, args: [what, ...(wantStatic ? ["--static"] : []), "--", module], env, watch, asBytes: true });
  const libs = await ask("--libs");
  if (!libs.succeeded) {
    const isDescribed = watch.some((file) => path.basename(file) === `${module.trim()}.pc`);
    return failed(libs.stderr.trim().split("\n")[0] || libs.ending, isDescribed);
  }
  return { items: libraryItems(wordsOf(libs.stdout), host.cwd), cflags: wordsOf((await ask("--cflags")).stdout) };
}

/**
 * `output` has one character for each byte, since pkgconf puts a backslash before each byte beyond ASCII, as it does
 * before whatever a shell might mind. Only in a Windows path does a backslash before a letter stand for itself.
 */
export function wordsOf(output: string): string[] {
  const words = output.match(/(?:\\.|'[^']*'|"(?:\\.|[^"\\])*"|[^ \t\r\n])+/gs) ?? [];
  const unescaped = (text: string): string => text.replace(/\\([^\w/])/gs, "$1");
  return words
    .map((word) =>
      word.replace(/'([^']*)'|"((?:\\.|[^"\\])*)"|\\./gs, (whole, single?: string, double?: string) =>
        single === undefined ? unescaped(double ?? whole) : single,
      ),
    )
    .map((word) => Buffer.from(word, "latin1").toString());
}

/** These options are dropped, since rabi's links take archives in any order already. */
const GROUPING = /^(--?(start|end)-group|-[()])$/;
const LIBRARY_FILE = /^[^-].*\.(a|so(\.\d+)*|dylib)$/s;

/** Libraries and folders in one `-Wl,` list get words of their own, and a library's path counts as `-l:PATH`. */
export function libraryItems(words: readonly string[], cwd: string): LineItem[] {
  const isSpent = (option: string): boolean => isStateOption(option) || GROUPING.test(option);
  const asLibrary = (word: string): string => (LIBRARY_FILE.test(word) ? `-l:${path.resolve(cwd, word)}` : word);
  const separate = words.flatMap((word, at) => {
    if (word === "-Xlinker" && isStateOption(words[at + 1] ?? "")) return [];
    if (words[at - 1] === "-Xlinker") return [isStateOption(word) ? `-Wl,${word}` : word];
    if (!word.startsWith("-Wl,")) return [asLibrary(word)];
    const parts: string[] = [];
    let isOpen = false;
    for (const option of word.split(",").slice(1)) {
      // After an option of unknown meaning, a file's name may be its value.
      const isOwnWord: boolean = /^-[lL]./.test(option) || (!isOpen && LIBRARY_FILE.test(option));
      const isKnown: boolean = isOwnWord || isSpent(option);
      if (isOpen && !isKnown) parts.push(`${parts.pop()},${option}`);
      else parts.push(isOwnWord ? asLibrary(option) : `-Wl,${option}`);
      isOpen = !isKnown;
    }
    return parts;
  });
  return parseLinkLine(separate, cwd).filter(({ kind, words: [first = ""] }) => {
    return kind !== "flag" || !first.startsWith("-Wl,") || !isSpent(first.slice("-Wl,".length));
  });
}
