import path from "node:path";
import { type Position, RabiError } from "../../base/diagnostic.js";
import type { FileView } from "../../base/files/file-view.js";
import { warn } from "../../base/host.js";
import { isInside } from "../../base/paths.js";
import { didYouMean, nearNames } from "../../base/suggest.js";
import { isHeader, SOURCE_EXTENSIONS, type SourceKind, sourceKindOf } from "../../manifest/crate/source-kinds.js";
import type { Step } from "../../manifest/crate/step-model.js";
import type { Located } from "../../manifest/model.js";
import type { Unit } from "../../resolve/unit.js";
import type { BuildContext } from "../context.js";
import { cratesBelow } from "../crate.js";
import { matchingFiles } from "../matching-files.js";

export interface NativeSource extends SourceKind {
  file: string;
  /** Where the manifest names it. */
  position: Position;
  /** Its `file-flags`. */
  flags: string[];
}

/** A package's `sources` belong to its library, or without one to each of its programs. */
export function carriesSources(unit: Unit): boolean {
  const { kind } = unit.target;
  return kind === "lib" || (kind !== "build-script" && !unit.package.targets.some((target) => target.kind === "lib"));
}

/** The unit that has the package's `sources` in a build of this one. */
export function sourceCarrier(unit: Unit): Unit {
  const isOwnLibrary = (other: Unit): boolean => other.package === unit.package && other.target.kind === "lib";
  return (carriesSources(unit) ? undefined : cratesBelow(unit).find(isOwnLibrary)) ?? unit;
}

/** Whether a unit may have C or assembly, written or generated. */
export function hasNativeSources({ settings, target }: Unit): boolean {
  const isWritten = settings.sources.length > 0 || target.native !== undefined;
  return isWritten || settings.bindings !== undefined || settings.steps.some(mayMakeSources);
}

export function mayMakeSources({ compile, outputs }: Step): boolean {
  return compile && outputs.some(({ value }) => value.endsWith("/") || sourceKindOf(value));
}

/** The rest of a pattern that starts with `{out}/`. */
export function inOutDir(pattern: string): string | undefined {
  return pattern.match(/^\{out\}\/(.*)$/s)?.[1];
}

/** Moves a path from the manifest to `outDir` if it was written with `{out}`. */
export function placedPath({ package: owner }: Unit, file: string, outDir: string | undefined): string {
  const written = path.join(owner.folder, "{out}");
  return outDir && isInside(file, written) ? path.join(outDir, path.relative(written, file)) : file;
}

/**
 * The files that `patterns` name. A wildcard passes over headers and other files that no compiler takes.
 * With `{out}/`, a pattern starts in `outDir`.
 */
export function matchingSources(
  context: BuildContext,
  unit: Unit,
  patterns: readonly Located<string>[],
  outDir: string | undefined,
): Located<string>[] {
  const excluded = patterns.map(({ value }) => value).filter((pattern) => pattern.startsWith("!"));
  return patterns.flatMap((pattern) => {
    if (pattern.value.startsWith("!")) return [];
    const generated = inOutDir(pattern.value);
    const from = generated === undefined ? unit.package : outDir && { folder: outDir };
    // Microsoft's assembler uses `.asm` too, so a bare wildcard does not take such a file for nasm's.
    const isMeant = (file: string): boolean =>
      sourceKindOf(file) !== undefined && (!file.endsWith(".asm") || /[.{,(|]asm\b[^/]*$/.test(pattern.value));
    const match = (...more: string[]): string[] =>
      from ? matchingFiles(context, from, [generated ?? pattern.value, ...more]).filter(isMeant) : [];
    const matches = match();
    if (matches.length === 0) reportUnmatched(context, unit, pattern);
    const kept = excluded.length > 0 ? match(...excluded) : matches;
    for (const file of kept) refuseResponseFile(context, file, pattern);
    return kept.map((file) => ({ value: file, position: pattern.position }));
  });
}

/** Gives the files that a pattern of `file-flags` could mean. A generated file matches with or without `{out}/`. */
export function flaggedFiles(context: BuildContext, unit: Unit, pattern: string, outDir: string | undefined): string[] {
  const generated = inOutDir(pattern);
  return [
    ...(generated === undefined ? matchingFiles(context, unit.package, [pattern]) : []),
    ...(outDir ? matchingFiles(context, { folder: outDir }, [generated ?? pattern]) : []),
  ].filter(sourceKindOf);
}

/** Gives each file once, with its language and its own flags. */
export function nativeSources(
  context: BuildContext,
  unit: Unit,
  files: readonly Located<string>[],
  outDir: string | undefined,
): NativeSource[] {
  const flagged = unit.settings.fileFlags.map(({ pattern, flags }) => ({
    files: new Set(flaggedFiles(context, unit, pattern.value, outDir)),
    flags,
  }));
  return [...new Map(files.map(({ value, position }) => [value, position]))].flatMap(([file, position]) => {
    const kind = sourceKindOf(file);
    const flags = flagged.flatMap((entry) => (entry.files.has(file) ? entry.flags : []));
    return kind ? [{ ...kind, file, position, flags }] : [];
  });
}

export function missingFileError(files: FileView, { value: file, position }: Located<string>): RabiError {
  const neighbours = files.list(path.dirname(file)).map((entry) => entry.name);
  const hint = didYouMean(path.basename(file), neighbours) ?? "paths start at the crate's folder";
  return new RabiError(`there is no file ${file}`, { position, hint });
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

function reportUnmatched({ host }: BuildContext, unit: Unit, { value, position }: Located<string>): void {
  const { files } = host;
  const file = path.resolve(unit.package.folder, value);
  const hint = files.isFolder(file)
    ? `for all the C in that folder, write \`${path.posix.join(value, "**/*.c")}\``
    : isHeader(value)
      ? "leave headers out of `sources`, since rabi sees which ones each compile reads; the public ones go in `headers`"
      : `paths start at ${unit.package.folder}; sources end in ${SOURCE_EXTENSIONS.join(" ")}`;
  const message = `\`${value}\` matches no source file`;
  if (/[*?[{]/.test(value)) {
    warn(host, message, { position, hint });
    return;
  }
  const sources = (files.stat(file) ? [] : files.list(path.dirname(file)))
    .map(({ name }) => name)
    .filter((name) => SOURCE_EXTENSIONS.includes(path.extname(name)));
  const [near] = nearNames(path.basename(file), sources);
  const meant = near && `did you mean \`${path.posix.join(path.posix.dirname(value), near)}\`?`;
  throw new RabiError(message, { position, hint: meant ?? hint });
}
