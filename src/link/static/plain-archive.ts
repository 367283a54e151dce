import path from "node:path";
import { unique } from "../../base/collections.js";
import type { Command } from "../../base/command.js";
import { type ArchiveMember, archiveSymbols, readArchive } from "../../binary/archive.js";
import { isPlainSymbol, isRustObject, isStandardInternal } from "../../binary/symbols.js";
import type { BuildContext } from "../../compile/context.js";
import type { Action } from "../../engine/action.js";
import { archiving } from "../archive-action.js";
import { type StaticLibraryRequest, staticLibraryAction, WITHOUT_BITCODE, workFolder } from "./action.js";
import { objectsIn, unpack } from "./unpack.js";

export interface PlainArchive extends StaticLibraryRequest {
  /** rustc's own staticlib. */
  rust: string;
  /** Archives of ELF objects, whose members join rustc's. */
  added: string[];
  /** The archive of last resort, for a library without `std`. */
  support: string | undefined;
  /** Whether its Rust runtime is unlike another library's, so that the two cannot share one. */
  ownRuntime: boolean;
}

const PERSONALITY = "rust_eh_personality";

/**
 * Makes the archive that cargo makes, member for member, so that a program takes only what it lacks. Symbols that would
 * get in the way of libm or of another Rust library are renamed.
 */
export function plainArchiveAction(context: BuildContext, request: PlainArchive): Action {
  const { unit, output, rust, support, ownRuntime } = request;
  const tools = context.tools(unit.platform);
  const cwd = workFolder(context, unit);
  const members = readArchive(context.host.files, rust);
  const objcopy = (...args: string[]): Command => ({ program: tools.objcopy().program, args, cwd });
  const archives = [...request.added, ...(support ? [support] : [])];
  const added = unpack(context, unit.platform, archives.map(objectsIn), path.join(cwd, "added"));
  const appended = archiving(context, unit.platform, output, added.objects);
  const last = ["--redefine-syms=renamed", ...(unit.profile.strip === "none" ? [] : ["--strip-debug"])];
  const commands =
    added.objects.length > 0
      ? [objcopy(...WITHOUT_BITCODE, rust, output), ...added.commands, ...appended.commands, objcopy(...last, output)]
      : [objcopy(...WITHOUT_BITCODE, ...last, rust, output)];

  // The standard libraries of two compilers share only the personality function's name, and either copy serves both.
  const std = ownRuntime ? undefined : members.find(({ symbols }) => symbols.includes(PERSONALITY));
  if (std) {
    const { program, args } = tools.archiver();
    commands.push(
      { program, args: [...args, "x", output, std.name], cwd },
      objcopy(`--weaken-symbol=${PERSONALITY}`, `./${std.name}`),
      { program, args: [...args, "rsD", output, `./${std.name}`], cwd },
    );
  }
  // Demanglers leave out a suffix of this form.
  const suffix = BigInt(`0x${unit.id}`);
  const renamed = privateSymbols(context, request, members).map(
    (symbol) => `${symbol} ${symbol}${symbol.includes(".llvm.") ? "" : ".llvm."}${suffix}\n`,
  );
  return staticLibraryAction(context, request, {
    commands,
    files: { ...added.files, ...appended.files, [path.join(cwd, "renamed")]: `# old new\n${renamed.join("")}` },
    inputs: [rust, ...archives],
  });
}

function privateSymbols(
  { host }: BuildContext,
  { added, support, ownRuntime }: PlainArchive,
  members: ArchiveMember[],
): string[] {
  const isBuiltin = ({ name }: ArchiveMember): boolean => name.startsWith("compiler_builtins-");
  const others = [
    ...members.filter((member) => !isBuiltin(member)),
    ...added.flatMap((file) => readArchive(host.files, file)),
  ];
  const defined = new Set(others.flatMap(({ symbols }) => symbols));
  // The helpers that compilers call start with `_`, and a bare target has no other `memcpy`. The rest is mathematics.
  const mathematics = members
    .filter(isBuiltin)
    .flatMap(({ symbols }) => symbols)
    .filter((symbol) => isPlainSymbol(symbol) && !/^(_|mem|bcmp$|strlen$)/.test(symbol));
  const fallbacks = [...mathematics, ...(support ? archiveSymbols(host.files, support) : [])];
  const runtime = ownRuntime ? [...members, ...others].filter(isRustObject).flatMap(({ symbols }) => symbols) : [];
  return unique([
    ...fallbacks.filter((symbol) => !defined.has(symbol)),
    ...runtime.filter((symbol) => !isPlainSymbol(symbol)),
    ...(ownRuntime
      ? members.flatMap((member) => member.symbols.filter((symbol) => isStandardInternal(member, symbol)))
      : []),
  ]);
}
