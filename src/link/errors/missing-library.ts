import path from "node:path";
import { type Diagnostic, diagnostic } from "../../base/diagnostic.js";
import { displayPath, isInside } from "../../base/paths.js";
import { nearNames } from "../../base/suggest.js";
import type { BuildContext } from "../../compile/context.js";
import type { Package } from "../../manifest/model.js";
import { rustName } from "../../manifest/names.js";
import type { Unit } from "../../resolve/unit.js";
import { installAdvice, installCLibrary } from "../../toolchain/install-advice.js";
import { libraryNames } from "../../toolchain/platform-rules.js";
import type { MissingLibrary } from "../link-inputs.js";
import { parseLinkLine } from "../link-line.js";

/** Gives the error for a library that the linker could not find. */
export function missingLibrary(
  context: BuildContext,
  unit: Unit,
  known: readonly MissingLibrary[],
  name: string,
): Diagnostic {
  const isNamed = ({ request, search }: MissingLibrary): boolean =>
    [name, ...libraryNames(name)].includes(search.table?.name ?? request.name);
  const missing = known.find(isNamed);
  if (missing) return missingLibraryError(context, unit, missing);
  return diagnostic("error", `cannot find the library \`${name}\``, { hint: "a link argument or pkg-config names it" });
}

export function missingLibraryError(context: BuildContext, unit: Unit, missing: MissingLibrary): Diagnostic {
  const { workspace, layout } = context;
  const { request, search, asked } = missing;
  const { files, pkgConfig } = search.tried;
  const folders = search.tried.folders.filter((folder) => !isInside(folder, layout.work(unit)));
  const asker = asked && `\`${asked.asker.package.name}\``;
  const asksByFlag = ({ settings, folder }: Package): boolean =>
    parseLinkLine(settings.common.linkArgs, folder).some(
      (item) => item.kind === "library" && item.request.name === request.name,
    );
  const flagger = asked ? undefined : workspace.members.find(asksByFlag);
  const shown = folders.map((folder) => displayPath(folder, workspace.root)).join("\n") || "no folder";
  const notes = [
    ...(asked?.origin === "script" ? [`the build script of ${asker} asks for it`] : []),
    ...(asked || flagger ? [] : ["the standard library, a dependency or a link argument asks for it"]),
    files.length > 0
      ? `looked for ${files.join(" and ")} in:\n${shown}`
      : "this platform has no libraries of that kind",
    ...(pkgConfig ? [`asked pkg-config, but: ${pkgConfig}`] : []),
  ];
  const position = asked?.position();
  const labels = [
    ...(position ? [{ position, text: `${asker} asks for it here` }] : []),
    ...(flagger ? [{ position: flagger.position, text: "its `link-args` ask for it" }] : []),
  ];
  const hint = likelyCause(context, unit, missing, folders);
  return diagnostic("error", `cannot find the library \`${request.name}\``, { labels, notes, hint });
}

function likelyCause(
  { workspace, host, rust }: BuildContext,
  unit: Unit,
  missing: MissingLibrary,
  folders: string[],
): string {
  const { request, search, asked } = missing;
  const { triple } = unit.platform;
  if (!asked && triple !== rust.hostTriple)
    return `if it is part of the C library for ${triple}: ${installCLibrary(triple, rust.hostTriple)}`;
  if (/^(std)?c\+\+$/.test(request.name)) {
    return `it is the C++ runtime: ${installAdvice(request.name === "c++" ? "libc++" : "c++", rust.hostTriple)}`;
  }
  const crate = workspace.members.find((member) => rustName(member.name) === request.name);
  if (crate && crate !== asked?.asker.package) {
    return `if the crate \`${crate.name}\` is meant, add \`link = ["${crate.name}"]\` to the crate that needs it`;
  }
  const wanted = libraryNames(search.table?.name ?? request.name)[0] ?? request.name;
  const present = folders.flatMap((folder) =>
    host.files.list(folder).flatMap((entry) => {
      const [name = entry.name] = libraryNames(entry.name.replace(/(?<=\.so)(\.\d+)+$/, ""));
      return name === entry.name ? [] : [{ name, file: displayPath(path.join(folder, entry.name), workspace.root) }];
    }),
  );
  const same = present.filter(({ name }) => name === wanted).sort((a, b) => a.file.length - b.file.length)[0];
  if (same && /\.so\.\d/.test(same.file))
    return `only ${same.file} is there, which serves at run time: install its development package`;
  if (same && missing.isStatic) {
    return `only ${same.file} is there, and a static program can load no shared library: get its \`.a\`, or build without \`crt-static\` and \`-static\``;
  }
  if (same) return `${same.file} is there, but it is not of the kind asked for: check \`kind\``;
  const [near] = nearNames(
    wanted,
    present.map(({ name }) => name),
  );
  const usual = `install its development package, or give its folder as \`search = ["..."]\` under \`[native.${request.name}]\``;
  return near
    ? `did you mean \`${near}\` (${present.find(({ name }) => name === near)?.file})? If not, ${usual}`
    : usual;
}
