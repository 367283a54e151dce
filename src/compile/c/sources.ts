import path from "node:path";
import { TAG_FILE } from "../../base/cache-root.js";
import { RabiError } from "../../base/diagnostic.js";
import { glob } from "../../base/glob.js";
import { warn } from "../../base/host.js";
import type { Located, Package } from "../../manifest/model.js";
import type { Unit } from "../../resolve/unit.js";
import type { Language } from "../../toolchain/native-tools.js";
import type { BuildContext } from "../context.js";

export interface NativeSource {
  file: string;
  language: Language;
  /** The compiler's `-x` name for it. */
  dialect: string;
}

const DIALECTS = new Map<string, [Language, string]>([
  [".c", ["c", "c"]],
  ...[".cc", ".cpp", ".cxx", ".c++", ".C"].map((extension): [string, [Language, string]] => [
    extension,
    ["c++", "c++"],
  ]),
  [".s", ["assembly", "assembler"]],
  [".S", ["assembly", "assembler-with-cpp"]],
  [".sx", ["assembly", "assembler-with-cpp"]],
  [".ll", ["llvm-ir", "ir"]],
]);

/** A package's `sources` belong to its library, or without one to each of its programs. */
export function carriesSources(unit: Unit): boolean {
  const { kind } = unit.target;
  return kind === "lib" || (kind !== "build-script" && !unit.package.targets.some((target) => target.kind === "lib"));
}

/** The files that `sources` names. A wildcard passes over headers and other files that no compiler takes. */
export function nativeSources(context: BuildContext, unit: Unit): NativeSource[] {
  const { sources } = unit.settings;
  const excluded = sources.map(({ value }) => value).filter((pattern) => pattern.startsWith("!"));
  const found = new Map<string, NativeSource>();
  for (const pattern of sources.filter(({ value }) => !value.startsWith("!"))) {
    const matches = matchingFiles(context, unit.package, [pattern.value]).filter((file) =>
      DIALECTS.has(path.extname(file)),
    );
    if (matches.length === 0) complain(context, unit, pattern);
    const kept =
      excluded.length > 0 ? new Set(matchingFiles(context, unit.package, [pattern.value, ...excluded])) : undefined;
    for (const file of matches.filter((match) => kept?.has(match) ?? true)) {
      refuseResponseFile(context, file, pattern);
      const [language = "c", dialect = "c"] = DIALECTS.get(path.extname(file)) ?? [];
      found.set(file, { file, language, dialect });
    }
  }
  return [...found.values()];
}

/** Globs from the manifest. A name such as `a[1].c` means the file of that name, if there is one. */
export function matchingFiles({ host, layout }: BuildContext, owner: Package, patterns: readonly string[]): string[] {
  const cwd = owner.folder;
  const [only] = patterns;
  if (only !== undefined && patterns.length === 1 && host.files.isFile(path.resolve(cwd, only))) {
    return [path.resolve(cwd, only)];
  }
  const isOutput = (folder: string): boolean =>
    folder === layout.target || (path.basename(folder) === "target" && host.files.isFile(`${folder}/${TAG_FILE}`));
  return glob(host.files, patterns, { cwd, only: "files", skip: isOutput });
}

/** Clang hands a source's bare name to a second process, which takes `@x.c` to mean the arguments in `x.c`. */
function refuseResponseFile({ host, workspace }: BuildContext, file: string, { position }: Located<string>): void {
  const name = path.basename(file);
  if (!name.startsWith("@") || !host.files.isFile(path.join(workspace.root, name.slice(1)))) return;
  throw new RabiError(`the compiler would take \`${name}\` for a list of arguments in \`${name.slice(1)}\``, {
    position,
    hint: "rename one of them",
  });
}

function complain({ host }: BuildContext, unit: Unit, { value, position }: Located<string>): void {
  const hint = host.files.isFolder(path.resolve(unit.package.folder, value))
    ? `for all the C in that folder, write \`${path.posix.join(value, "**/*.c")}\``
    : `paths start at ${unit.package.folder}; sources end in ${[...DIALECTS.keys()].join(" ")}`;
  const message = `\`${value}\` matches no source file`;
  if (!/[*?[{]/.test(value)) throw new RabiError(message, { position, hint });
  warn(host, message, { position, hint });
}
