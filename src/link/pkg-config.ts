import path from "node:path";
import { findProgram } from "../base/process.js";
import type { BuildContext } from "../compile/context.js";
import type { Platform } from "../resolve/unit.js";
import { splitWords, targetVariable } from "../toolchain/c-compiler.js";

export interface PkgConfigAnswer {
  libraries: string[];
  folders: string[];
  /** The rest of `--libs`. */
  flags: string[];
  cflags: string[];
}

const SETTINGS = ["PKG_CONFIG_PATH", "PKG_CONFIG_LIBDIR", "PKG_CONFIG_SYSROOT_DIR"];

/** `module` may carry a version, as in `gmp >= 6`. */
export async function askPkgConfig(
  { host, probes, rust }: BuildContext,
  platform: Platform,
  module: string,
  wantStatic: boolean,
): Promise<PkgConfigAnswer | { failure: string }> {
  const cross = platform.triple !== rust.hostTriple;
  const setting = (name: string): string | undefined => targetVariable(host, name, platform.triple, cross);
  const env = Object.fromEntries(SETTINGS.map((name) => [name, setting(name)]));
  if (cross && !setting("PKG_CONFIG") && !env.PKG_CONFIG_LIBDIR && !env.PKG_CONFIG_SYSROOT_DIR) {
    return { failure: "it knows this machine's libraries only; set `PKG_CONFIG_LIBDIR` for the target" };
  }
  const program = findProgram(host, setting("PKG_CONFIG") ?? "pkg-config") ?? findProgram(host, "pkgconf");
  if (!program) return { failure: "it is not installed" };

  const builtIn = await probes.ask({ program, args: ["--variable=pc_path", "pkg-config"] });
  const watch = [env.PKG_CONFIG_PATH, env.PKG_CONFIG_LIBDIR ?? builtIn.stdout.trim()]
    .flatMap((list) => list?.split(path.delimiter) ?? [])
    .filter(Boolean)
    .map((folder) => path.resolve(host.cwd, folder))
    .flatMap((folder) => host.files.list(folder).map((entry) => path.join(folder, entry.name)));
  const ask = (what: string): ReturnType<typeof probes.ask> =>
    probes.ask({ program, args: [what, ...(wantStatic ? ["--static"] : []), "--", module], env, watch });
  const libs = await ask("--libs");
  if (!libs.succeeded) return { failure: libs.stderr.trim().split("\n")[0] || libs.ending };

  const words = wordsOf(libs.stdout);
  const values = (flag: string): string[] => words.filter((word) => word.startsWith(flag)).map((word) => word.slice(2));
  return {
    libraries: values("-l"),
    folders: values("-L").map((folder) => path.resolve(host.cwd, folder)),
    flags: words.filter((word) => !/^-[lL]/.test(word)),
    cflags: wordsOf((await ask("--cflags")).stdout),
  };
}

/** pkg-config puts a backslash before whatever a shell might mind. */
function wordsOf(output: string): string[] {
  return splitWords(output).map((word) => word.replace(/\\([^\w/])/g, "$1"));
}
