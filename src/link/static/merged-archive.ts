import path from "node:path";
import { RabiError } from "../../base/diagnostic.js";
import type { ArchiveMember } from "../../binary/archive.js";
import type { BuildContext } from "../../compile/context.js";
import { crateName } from "../../compile/crate.js";
import type { Action } from "../../engine/action.js";
import { installAdvice } from "../../toolchain/install-advice.js";
import { archiving } from "../archive-action.js";
import type { LinkedArchive } from "../link-inputs.js";
import { responseFile } from "../response-file.js";
import { type StaticLibraryRequest, staticLibraryAction, WITHOUT_BITCODE, workFolder } from "./action.js";
import type { Portion, Unpacked } from "./unpack.js";
import { objectsIn, unpack } from "./unpack.js";

export interface MergedArchive extends StaticLibraryRequest {
  /**
   * This is rustc's own staticlib. Its `kept` members are merged though nothing refers to them, and those `apart` are
   * left as they are.
   */
  rust: { file: string; kept: ArchiveMember[]; apart: ArchiveMember[] } | undefined;
  merged: LinkedArchive[];
  /** Archives whose members are left as they are. */
  apart: string[];
  exports: string[];
  /** Variables of which a program must have only one, such as a static in a C++ inline function. */
  common: string[];
}

/**
 * Links the code into one object and makes all but the exports local to it. Two such libraries then fit in one
 * program, each with its own standard library, and neither offers its copy of `ceilf` in place of libm's.
 */
export async function mergedArchiveAction(context: BuildContext, request: MergedArchive): Promise<Action> {
  const { unit, output, rust, merged, exports, common } = request;
  const tools = context.tools(unit.platform);
  const [linker, objcopy] = [await tools.linker(), tools.objcopy()];
  if (!linker.core)
    throw new RabiError("cannot find a linker to make a static library with", {
      hint: installAdvice("clang", context.rust.hostTriple),
    });
  const cwd = workFolder(context, unit);
  const object = `${crateName(unit)}.o`;
  const [keptAt, apartAt] = [rust?.kept, rust?.apart].map((members) => new Set(members?.map(({ start }) => start)));
  const fromRust = (takes: (start: number) => boolean | undefined): Portion[] =>
    rust ? [{ archive: rust.file, takes: ({ start }) => takes(start) === true }] : [];
  const unpacked = (name: string, portions: Portion[]): Unpacked =>
    unpack(context, unit.platform, portions, path.join(cwd, name));
  const kept = unpacked(
    "kept",
    fromRust((start) => keptAt?.has(start)),
  );
  const apart = unpacked("apart", [...fromRust((start) => apartAt?.has(start)), ...request.apart.map(objectsIn)]);
  // The linker would take from the whole archive what is to stay apart, so it is then offered the other members.
  const isSplit = rust !== undefined && rust.apart.length > 0;
  const rest = unpacked(
    "rest",
    fromRust((start) => isSplit && !keptAt?.has(start) && !apartAt?.has(start)),
  );
  const near = (files: string[]): string[] => files.map((file) => path.relative(cwd, file));
  const offered = linker.isLld && isSplit ? ["--start-lib", ...near(rest.objects), "--end-lib"] : near(rest.objects);
  const partialLink = [
    // No `--gc-sections`: in a partial link lld would drop the unwind tables. The final link can still collect.
    ...["-r", "@roots", "-o", object],
    ...(unit.profile.strip === "none" ? [] : ["--strip-debug"]),
    "--start-group",
    ...merged.flatMap(({ file, whole }) => (whole ? ["--whole-archive", file, "--no-whole-archive"] : [file])),
    ...(rust && !isSplit ? [rust.file] : []),
    "--end-group",
    "@rest.txt",
  ];
  const hide = [
    ...["--keep-global-symbols=exports", "--weaken-symbols=common", ...WITHOUT_BITCODE],
    // A section group would let the final link throw this library's private copy away for another's.
    "--remove-section=.group",
    // gcc's link would compile these again, with every symbol in view.
    ...["--remove-section=.gnu.lto_*", "--remove-section=*.gnu.debuglto_*"],
  ];
  const archive = archiving(context, unit.platform, output, [path.join(cwd, object), ...apart.objects]);
  return staticLibraryAction(context, request, {
    commands: [
      ...[kept, rest, apart].flatMap(({ commands }) => commands),
      { program: linker.core.program, args: [...linker.core.args, ...partialLink], cwd, env: { LC_ALL: "C" } },
      { program: objcopy.program, args: [...hide, object], cwd },
      ...archive.commands,
    ],
    files: {
      ...Object.assign({}, ...[kept, rest, apart, archive].map(({ files }) => files)),
      [path.join(cwd, "roots")]: responseFile([
        ...exports.map((symbol) => `--undefined=${symbol}`),
        ...near(kept.objects),
      ]),
      [path.join(cwd, "rest.txt")]: responseFile(offered),
      // An empty list would mean that nothing is to be hidden.
      [path.join(cwd, "exports")]: [...exports, ...common, ".none"].join("\n"),
      [path.join(cwd, "common")]: [...common, ".none"].join("\n"),
    },
    inputs: [...(rust ? [rust.file] : []), ...merged.map(({ file }) => file), ...request.apart],
    keyInputs: { "the linker": linker.identity },
  });
}
