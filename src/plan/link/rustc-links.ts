// The options for links that rustc runs by itself: rustdoc's, and all of them on a host where rabi cannot take them over.

import { rmSync } from "node:fs";
import path from "node:path";
import { unique } from "../../base/collections.js";
import { RabiError } from "../../base/diagnostic.js";
import { statOf } from "../../base/files/stamp.js";
import { warn } from "../../base/host.js";
import { writeIfChanged } from "../../base/write-file.js";
import { hasType } from "../../compile/crate.js";
import { RUSTC_FLAVORS } from "../../compile/rustc/link-capture.js";
import { assembleLink } from "../../link/assemble.js";
import { dialectOf, keepingEntrySections } from "../../link/dialect.js";
import type { FoundLibrary } from "../../link/find-library.js";
import type { Homes } from "../../link/run-paths.js";
import { rustflagsOf } from "../../resolve/rustc-arguments.js";
import type { Unit } from "../../resolve/unit.js";
import { emptyArchive } from "../../toolchain/empty-archive.js";
import { isAtLeast } from "../../toolchain/find-rust.js";
import { fileName, rulesFor } from "../../toolchain/platform-rules.js";
import { codegenOption } from "../../toolchain/rustflags.js";
import type { LinkStyle } from "../../toolchain/target.js";
import type { Plan } from "../core/plan.js";
import { sharedLibraryNames } from "../core/shared-libraries.js";
import { forcedRlibs } from "../link-set/members.js";
import { stubFolder } from "../native/native-options.js";
import { usedCrates, withUsedLibraries } from "../source/crate-items.js";
import { installNameOf } from "./apple.js";
import { driveLink } from "./compiler-runtimes.js";
import { gatherLinkInputs } from "./link-inputs.js";
import { pdbBeside, pdbOptions } from "./pdb.js";
import { homesOf, rustcLinkedFiles, sharedLibrariesFor } from "./products.js";
import { exportsToPlugins } from "./program-exports.js";

export interface RustcLink {
  args: string[];
  inputs: string[];
  /** Further files that the linker writes, by name, each with the place to keep it. */
  byProducts?: Record<string, string>;
}

export const NO_LINK: RustcLink = { args: [], inputs: [] };

/** Gives rustc's options for linking in what it does not know of. `known` are further rlibs that it has been given. */
export async function restOfLink(
  plan: Plan,
  unit: Unit,
  homes: Homes,
  known: readonly Unit[] = [],
): Promise<RustcLink> {
  const { context } = plan;
  const { platform } = unit;
  const named = withUsedLibraries([...usedCrates(unit).filter((other) => hasType(other, "lib")), ...known]);
  const inputs = await gatherLinkInputs(plan, unit, hasType(unit, "cdylib") ? "cdylib" : "program", (crate) =>
    named.includes(crate),
  );
  // Which of these rustc will leave out, as never named, cannot be known beforehand.
  const unnamed = forcedRlibs(inputs.members).filter((crate) => named.includes(crate));
  const offered = withUsedLibraries(unnamed).map((crate) => ({ file: context.layout.rlib(crate), whole: false }));
  const shared = await sharedLibrariesFor(plan, inputs);
  const link = await assembleLink(
    context,
    { ...inputs, archives: [...inputs.archives, ...offered], shared },
    [],
    homes,
  );
  if (link.args.length === 0 && !platform.explicit && platform.linker === undefined) return NO_LINK;

  // rustc asks for each `#[link]` name as it is written. An empty archive answers, and the real file is given by path.
  const stubs = stubFolder(plan, unit);
  for (const { request } of inputs.libraries) {
    if (request.verbatim || !/^[^/\\]+$/.test(request.name)) continue;
    const found = link.found.filter((library) => library.request.name === request.name);
    const isGiven = ({ file }: FoundLibrary): boolean => link.args.some((arg) => arg.includes(path.basename(file)));
    const isLeftToLinker =
      found.some(({ system }) => system) ||
      (found.length > 0 && !found.some(isGiven)) ||
      // rustc knows of folders that rabi does not, such as those of the Windows SDK.
      link.missing.some((library) => library.request.name === request.name);
    const stub = path.join(stubs, fileName(rulesFor(platform.triple).staticLibrary, request.replaces ?? request.name));
    // A stub from an earlier build would take the real library's place.
    if (isLeftToLinker) rmSync(stub, { force: true });
    else writeIfChanged(stub, emptyArchive(platform.triple));
    context.host.files.statOwn(stub);
  }
  const driven = await driveLink(plan, inputs.driving, link);
  const { linker } = driven;
  const { folder } = dialectOf(linker.style);
  const folders = unique(Object.values(link.links).map((file) => path.dirname(file)));
  const words = [
    ...(linker.args[0] === "-flavor" ? [] : linker.args),
    ...driven.args,
    ...keepingEntrySections(linker),
    ...folders.flatMap(folder),
    // The libraries were looked for in these, so the linker must too, whichever Visual Studio rustc has found.
    ...(linker.env?.LIB ? linker.libraryFolders.flatMap(folder) : []),
  ];
  const flavors: Partial<Record<LinkStyle, string>> = linker.isLld ? { "elf-direct": "ld.lld" } : { msvc: "msvc" };
  const flavor = flavors[linker.style] ?? RUSTC_FLAVORS[linker.style];
  const options = [
    `linker=${linker.program}`,
    `linker-flavor=${flavor}`,
    ...(driven.wantsDefaultLibraries ? ["default-linker-libraries=yes"] : []),
    ...words.map((word) => `link-arg=${word}`),
  ];
  return {
    args: [...(statOf(stubs) ? ["-L", `native=${stubs}`] : []), ...options.flatMap((option) => ["-C", option])],
    inputs: link.inputs,
  };
}

/** Gives the options with which a unit's own compile links it. */
export async function linkWhileCompiling(plan: Plan, unit: Unit, known: readonly Unit[]): Promise<RustcLink> {
  const { export: exported, versionScript } = unit.settings;
  const [chosen] = hasType(unit, "cdylib") ? [...exported, versionScript] : [];
  if (exportsToPlugins(unit)) {
    warn(plan.context.host, "`export` on a program needs rabi to run the link, and here rustc runs it", {
      position: exported[0]?.position,
    });
  }
  if (chosen || plan.generated.has(unit)) {
    const what = chosen ? "choosing the exports of a shared library" : "linking Rust into a crate that has none";
    throw new RabiError(`${what} needs rabi to run the link, and here rustc runs it`, {
      position: chosen?.position ?? unit.package.position,
      hint: "build on Linux or macOS with `--target`, or leave `RABI_RUSTC_LINKS` unset",
    });
  }
  const link = await restOfLink(plan, unit, homesOf(plan, unit), known);
  const { style } = plan.context.tools(unit.platform);
  const { loaded } = sharedLibraryNames(unit);
  const [[name, linked] = ["", ""]] = Object.entries(rustcLinkedFiles(plan, unit));
  // The linker would take the name of the scratch file that it writes.
  const naming = { elf: ["-soname", loaded], darwin: ["-install_name", installNameOf(plan, unit, linked)] };
  const isNamed = !hasType(unit, "cdylib") || link.args.some((arg) => /-soname|-install_name/.test(arg));
  const named = !isNamed && (style === "elf" || style === "darwin") ? dialectOf(style).option(...naming[style]) : [];
  const pdb = pdbOptions(plan, unit, linked, debugOptions(plan, unit, link));
  return {
    ...link,
    args: [...link.args, ...[...named, ...(pdb ?? [])].flatMap((word) => ["-C", `link-arg=${word}`])],
    byProducts: pdb ? { [pdbBeside(name)]: pdbBeside(linked) } : {},
  };
}

/** Gives the options that tell Microsoft's linker about debug info: rustc's own choice, then those that are passed on. */
function debugOptions({ context }: Plan, unit: Unit, link: RustcLink): string[] {
  const { profile } = unit;
  const strips = (codegenOption(rustflagsOf(unit), "strip") ?? profile.strip) !== "none";
  const passed = [...link.args, ...rustflagsOf(unit)].flatMap((flag) => {
    const [, plural, value] = flag.match(/^(?:-C|--codegen=)?link[-_]arg(s?)=(.*)$/s) ?? [];
    return value === undefined ? [] : plural ? value.split(/\s+/) : [value];
  });
  // Since Rust 1.79, a `.pdb` is written even for a stripped file.
  return [strips && !isAtLeast(context.rust, 79) ? "/DEBUG:NONE" : "/DEBUG", ...passed];
}
