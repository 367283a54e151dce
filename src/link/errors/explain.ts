import path from "node:path";
import { unique } from "../../base/collections.js";
import { type Diagnostic, diagnostic, type Label, type Position, RabiError } from "../../base/diagnostic.js";
import { displayPath } from "../../base/paths.js";
import { quotedList } from "../../base/text.js";
import { readableName } from "../../binary/symbols.js";
import type { BuildContext } from "../../compile/context.js";
import { unitLabel } from "../../compile/crate.js";
import type { Package } from "../../manifest/model.js";
import type { Unit } from "../../resolve/unit.js";
import { locate } from "../../scan/locate.js";
import { rulesFor, symbolPrefix } from "../../toolchain/platform-rules.js";
import type { AssembledLink } from "../link-inputs.js";
import { cPosition } from "./c-text.js";
import { type CandidateCrate, likelyFix, type Surroundings } from "./likely-fix.js";
import { parseLinkerOutput, type SymbolComplaint } from "./linker-output.js";
import { missingLibrary } from "./missing-library.js";
import { gccLtoArchives, missingRuntimes } from "./missing-runtime.js";

const MOST_PLACES = 4;

export interface FailedLink extends Surroundings {
  unit: Unit;
  link: Pick<AssembledLink, "missing" | "found">;
  /** The rlibs that may hold C. */
  bundles: { file: string; owner: Package }[];
}

/** Puts a linker's failure into words: what is wrong, the source lines involved, and the likely fix. */
export function explainLinkFailure(context: BuildContext, failed: FailedLink, output: string): RabiError {
  const { undefinedSymbols, duplicates, missingLibraries, rest } = parseLinkerOutput(output);
  const { cxxLibrary } = rulesFor(failed.unit.platform.triple);
  const runtimes = missingRuntimes(undefinedSymbols, cxxLibrary, (complaints) =>
    neededBy(
      failed,
      complaints.flatMap(({ places }) => places),
    ),
  );
  const archives = [
    ...failed.link.found
      .filter(({ shared }) => !shared)
      .map(({ file }) => ({ file, shown: displayPath(file, context.workspace.root) })),
    ...failed.bundles.map(({ file, owner }) => ({ file, shown: `the C of \`${owner.name}\`` })),
  ];
  const problems = [
    ...unique(missingLibraries).map((name) => missingLibrary(context, failed.unit, failed.link.missing, name)),
    ...(undefinedSymbols.length > 0 ? gccLtoArchives(archives) : []),
    ...runtimes.problems,
    ...runtimes.others.map((complaint) => undefinedSymbol(context, failed, complaint)),
    ...duplicates.map((complaint) => duplicateSymbol(context, failed, complaint)),
  ];
  const details = {
    notes: rest.length > 0 ? [`the linker said:\n${rest.join("\n")}`] : [],
    ...(problems.length === 0 && { hint: "`-v` shows the linker's command" }),
  };
  return new RabiError([...problems, { ...failureToLink(failed.unit), ...details }]);
}

export function failureToLink(unit: Unit): Diagnostic {
  return diagnostic("error", `could not link ${unitLabel("", unit).subject}`);
}

function undefinedSymbol(context: BuildContext, failed: FailedLink, { name, places }: SymbolComplaint): Diagnostic {
  const shown = readableName(name, symbolPrefix(failed.unit.platform.triple));
  const users = places.map((place) => ({ place, crate: ownerOf(failed.linked, place) }));
  const declared = unique(users.map(({ crate }) => crate)).flatMap((crate) => {
    const position = crate && locate(context.host.files, crate.rustSources, { kind: "declaration", name: shown });
    return position ? [{ position, text: "declared here" }] : [];
  });
  const used = users.flatMap(({ place, crate }) => {
    const position = linePosition(context, place, crate, shown) ?? cPlace(context, place, crate, shown, false);
    return position ? [{ position, text: "used here" }] : [];
  });
  const fix = likelyFix(context, failed, shown);
  const needers = neededBy(failed, places);
  const searched = unique([
    ...failed.linked.filter((crate) => crate.local).map((crate) => crate.owner.name),
    ...failed.link.found.map(({ file }) => path.basename(file)),
  ]);
  return diagnostic("error", `undefined symbol \`${shown}\``, {
    labels: [...distinctLines([...declared, ...used]).slice(0, MOST_PLACES), ...(fix.label ? [fix.label] : [])],
    notes: [
      ...(needers ? [needers] : []),
      `searched ${quotedList(searched)}, ${searched.length === 1 ? "its" : "their"} dependencies, and the system's C library`,
    ],
    hint: fix.hint,
  });
}

/** Gives an empty text if the linker named no place. */
function neededBy({ linked }: FailedLink, places: readonly string[]): string {
  const names = unique(
    places.map((place) => ownerOf(linked, place)?.owner.name ?? path.basename(place.split(/[:\n]/)[0] ?? "")),
  );
  return names.length > 0 ? `needed by ${quotedList(names)}` : "";
}

const ENTRY_POINT_HINTS = new Map([
  ["_start", 'a program with its own `_start` needs `runtime = "none"` in the manifest'],
  [
    "main",
    'a program has one `main`: leave the other file out of `sources` with "!FILE", or put `#![no_main]` in the Rust',
  ],
]);

export function duplicateSymbol(
  context: BuildContext,
  failed: FailedLink,
  { name, places }: SymbolComplaint,
): Diagnostic {
  const shown = readableName(name, symbolPrefix(failed.unit.platform.triple));
  const labels: Label[] = [];
  const notes: string[] = [];
  for (const place of places) {
    const crate = ownerOf(failed.linked, place);
    const position =
      cPlace(context, place, crate, shown, true) ??
      linePosition(context, place, crate, shown) ??
      (crate && locate(context.host.files, crate.rustSources, { kind: "definition", name: shown }));
    if (position) labels.push({ position, text: crate ? `defined here, in \`${crate.owner.name}\`` : "defined here" });
    else notes.push(`defined in ${crate ? `\`${crate.owner.name}\`` : place.replaceAll("\n", " ")}`);
  }
  const hint =
    ENTRY_POINT_HINTS.get(shown) ??
    "rename one, or keep it to its own file: `static` in C, or without `no_mangle` in Rust";
  return diagnostic("error", `the symbol \`${shown}\` is defined more than once`, {
    labels: distinctLines(labels),
    notes,
    hint,
  });
}

function ownerOf(crates: readonly CandidateCrate[], place: string): CandidateCrate | undefined {
  // A shared library is named by a path that leads through the folder of the crate that uses it.
  const isFile = ({ sharedFile }: CandidateCrate): boolean =>
    sharedFile !== undefined && place.includes(`/${sharedFile}`);
  return crates.find(isFile) ?? crates.find((crate) => crate.marks.some((mark) => place.includes(mark)));
}

/** Gives the line that the linker took from debug info, if it is in the user's code. */
function linePosition(
  context: BuildContext,
  place: string,
  crate: CandidateCrate | undefined,
  name: string,
): Position | undefined {
  const [, written = "", line] =
    place.match(/\((.+):(\d+)\)$/m) ?? place.match(/^(?:\S*ld: )?([^\n]+?):(\d+)(?::|$)/m) ?? [];
  const file = [context.workspace.root, crate?.owner.folder]
    .flatMap((folder) => (folder ? [path.resolve(folder, written)] : []))
    .find((candidate) => context.host.files.isFile(candidate));
  if (!file || !Number(line)) return undefined;
  const text = context.host.files.read(file)?.toString().split("\n")[Number(line) - 1] ?? "";
  const word = name.match(/(\w+)(?:\(.*)?$/)?.[1] ?? name;
  const at = text.search(new RegExp(`\\b${word.replace(/\W/g, ".")}\\b`));
  return {
    file,
    line: Number(line),
    column: (at < 0 ? text.search(/\S|$/) : at) + 1,
    length: at < 0 ? 1 : word.length,
  };
}

function cPlace(
  context: BuildContext,
  place: string,
  crate: CandidateCrate | undefined,
  name: string,
  definition: boolean,
): Position | undefined {
  const source = crate?.cSources.find(({ object }) => object && place.includes(path.basename(object)));
  return source && cPosition(context.host.files, source.file, name.replace(/\(.*/, ""), definition);
}

function distinctLines(labels: Label[]): Label[] {
  const keyOf = ({ position }: Label): string => `${position.file}:${position.line}`;
  return labels.filter((label, at) => labels.findIndex((other) => keyOf(other) === keyOf(label)) === at);
}
