import path from "node:path";
import { unique } from "../base/collections.js";
import { findProgram } from "../base/command.js";
import { RabiError } from "../base/diagnostic.js";
import { digestOf, shortDigest } from "../base/digest.js";
import type { Host } from "../base/host.js";
import type { CLibrary } from "./libc/model.js";
import type { Probes } from "./probes.js";

/** A C compiler's driver, as used to compile or to link. */
export interface CDriver {
  program: string;
  /** What comes before any other argument. */
  args: string[];
  family: "clang" | "gcc";
  /** The first line of `--version`. */
  version: string;
  /** It changes whenever the compiler does. */
  identity: string;
  /** It is set if `args` lead the compiler to the target's C library, or keep it from this machine's. */
  library?: CLibrary | undefined;
}

/** Finds `name`, or else the newest `name-N` on the path. */
export function findVersioned(host: Host, name: string): string | undefined {
  const plain = findProgram(host, name);
  if (plain) return plain;
  const versions = unique((host.env.PATH ?? "").split(path.delimiter))
    .flatMap((folder) => host.files.list(path.resolve(host.cwd, folder)))
    .filter((entry) => entry.name.startsWith(`${name}-`))
    .map((entry) => Number(entry.name.slice(name.length + 1)))
    .filter(Number.isInteger);
  return versions.length > 0 ? findProgram(host, `${name}-${Math.max(...versions)}`) : undefined;
}

/** Reads an environment variable such as `CC` in the spellings that the `cc` crate knows. The target's own comes first. */
export function targetVariable(host: Host, name: string, triple: string, cross: boolean): string | undefined {
  return ownVariable(host, name, triple) ?? firstSet(host, [`${cross ? "TARGET" : "HOST"}_${name}`, name]);
}

/** Reads such a variable in only the spellings that name the target. */
export function ownVariable(host: Host, name: string, triple: string): string | undefined {
  return firstSet(host, [`${name}_${triple}`, `${name}_${triple.replace(/[-.]/g, "_")}`]);
}

function firstSet(host: Host, names: readonly string[]): string | undefined {
  return names.map((name) => host.env[name]?.trim()).find(Boolean);
}

/** Splits a text into the words that make would hand to a tool: at spaces, but not within quotes. Nothing is expanded. */
export function splitWords(text: string | undefined): string[] {
  const words = text?.match(/(?:'[^']*'|"(?:\\.|[^"\\])*"|\\.|\S)+/g) ?? [];
  return words.map((word) =>
    word.replace(
      /'([^']*)'|"((?:\\.|[^"\\])*)"|\\([\s"'\\])/g,
      (_, single?: string, double?: string, escaped?: string) =>
        single ?? double?.replace(/\\(["\\])/g, "$1") ?? escaped ?? "",
    ),
  );
}

/** Gives the program and arguments that a setting such as `CC="ccache gcc"` names. */
export function namedCommand(host: Host, setting: string, text: string): [string, ...string[]] {
  const whole = findProgram(host, text);
  if (whole) return [whole];
  const [first = text, ...args] = splitWords(text);
  const program = findProgram(host, first);
  if (program) return [program, ...args];
  throw new RabiError(`cannot find \`${first}\`, which ${setting} names`, { hint: `correct or remove ${setting}` });
}

const XCODE_SELECTION = "/var/db/xcode_select_link";
const COMMAND_LINE_TOOLS = "/Library/Developer/CommandLineTools/usr/bin/clang";

export async function identifyDriver(
  host: Host,
  probes: Probes,
  [program, ...args]: [string, ...string[]],
): Promise<CDriver> {
  // In `ccache gcc`, the second word is a tool too.
  const tools = [program, ...args.flatMap((word) => (word.startsWith("-") ? [] : (findProgram(host, word) ?? [])))];
  // On macOS /usr/bin/clang only leads to the selected Xcode's, and stays the same when that changes.
  const xcode = process.platform === "darwin" ? [host.env.DEVELOPER_DIR ?? XCODE_SELECTION, COMMAND_LINE_TOOLS] : [];
  const result = await probes.ask({
    program,
    args: [...args, "--version"],
    watch: [...tools, ...xcode],
    given: host.env.PATH,
  });
  if (!result.succeeded) {
    throw new RabiError(`\`${program} --version\` failed with ${result.ending}`, {
      notes: [result.stderr.trim()].filter(Boolean),
      hint: "rabi needs a compiler that takes the options of clang or gcc",
    });
  }
  const version = result.stdout.split("\n")[0] ?? "";
  const family = /clang/i.test(result.stdout) ? "clang" : "gcc";
  const identity = shortDigest([result.stdout, args, tools.map((tool) => programIdentity(host, tool))]);
  return { program, args, family, version, identity };
}

/** Says what to do about a failed compile, if a header is missing and the target's C library may be the reason. */
export function missingHeaderAdvice({ library }: Pick<CDriver, "library">, output: string): string | undefined {
  return /' file not found|: No such file or directory/.test(output) ? library?.advice : undefined;
}

export function clangMajor({ version }: Pick<CDriver, "version">): string | undefined {
  return version.match(/clang version (\d+)/)?.[1];
}

export function gccMajor({ family, version }: CDriver): string | undefined {
  return family === "gcc" ? version.match(/\) (\d+)\.\d+/)?.[1] : undefined;
}

/** These are the first releases with `-ffile-prefix-map`, without which an object would name its checkout. */
const OLDEST = { clang: 10, gcc: 8 };

/** Refuses a compiler that is too old to compile with. Such a one may still drive a link. */
export function requireRecentCompiler(driver: CDriver): void {
  const { family, program, version } = driver;
  if (!(Number(clangMajor(driver) ?? gccMajor(driver)) < OLDEST[family])) return;
  throw new RabiError(`rabi compiles C with clang ${OLDEST.clang} or later, or gcc ${OLDEST.gcc} or later`, {
    notes: [`found ${version} at ${program}`],
    hint: "name a newer compiler in `CC`",
  });
}

const LARGEST_SCRIPT = 256 * 1024;

/** Identifies a script by its text, and a compiled tool by its size and mtime, which a package keeps on every machine. */
export function programIdentity(host: Host, program: string): string {
  const stats = host.files.stat(program);
  const small = stats && stats.size <= LARGEST_SCRIPT ? host.files.read(program) : undefined;
  return small ? digestOf(small) : `${stats?.size}:${stats?.mtimeMs}`;
}
