import path from "node:path";
import { type BuiltLibrary, compareFiles, readBuiltLibrary, versionsOf } from "../abi/baseline/built-library.js";
import { type AbiChange, compareInterfaces } from "../abi/baseline/compare.js";
import { type Baseline, baselineText, isBaselineText, parseBaseline } from "../abi/baseline/format.js";
import { RabiError } from "../base/diagnostic.js";
import { decodeText } from "../base/files/decode.js";
import { type Host, warn } from "../base/host.js";
import { displayPath } from "../base/paths.js";
import { shortList } from "../base/text.js";
import { writeIfChanged } from "../base/write-file.js";
import { isElf } from "../binary/elf.js";
import { hasType } from "../compile/crate.js";
import { linkerScriptInputs } from "../link/linker-script.js";
import { libraryOf } from "../manifest/targets.js";
import type { Plan } from "../plan/core/plan.js";
import { sharedLibraryNames } from "../plan/core/shared-libraries.js";
import { baselineOf, type CurrentLibrary } from "../ship/interface.js";

/** Reads what the libraries are compared with: a saved file, or a shared library. */
export function readBaseline({ cwd, files }: Host, name: string): Baseline | BuiltLibrary {
  const file = path.resolve(cwd, name);
  const bytes = files.isFolder(file) ? undefined : files.read(file);
  if (!bytes) throw new RabiError(`there is no baseline ${name}`, { hint: "record one with `rabi abi --save`" });
  if (isElf(bytes)) return readBuiltLibrary(files, file, name, bytes);
  const text = decodeText(bytes);
  if (!isBaselineText(text) && /^!<(arch|thin)>|[\0-\b\uFFFD]/.test(text.slice(0, 1024))) {
    throw new RabiError(`${name} is neither an ABI baseline nor an ELF shared library`, {
      hint: "for a library of another kind, build its sources with rabi and record them with `rabi abi --save`",
    });
  }
  const [linked] = linkerScriptInputs(files, file) ?? [];
  if (linked) throw new RabiError(`${name} is a linker script`, { hint: `give the library that it names, ${linked}` });
  return parseBaseline(text, file);
}

/** Gives the path to write a baseline to, and refuses to overwrite a file of another kind. */
export function baselineDestination({ cwd, files }: Host, name: string): string {
  const file = files.realPath(path.resolve(cwd, name));
  const text = files.isFolder(file) ? undefined : files.text(file);
  if (text === "" || (text !== undefined && isBaselineText(text))) return file;
  throw new RabiError(`${name || "."} is there already, and is not an ABI baseline`, { hint: "choose another name" });
}

export function saveBaseline(host: Host, file: string, baseline: Baseline): void {
  writeIfChanged(file, baselineText(baseline));
  host.emit({ type: "status", verb: "Saved", text: displayPath(file, host.cwd) });
}

export function changesSince(
  plan: Plan,
  old: Baseline | BuiltLibrary,
  libraries: ReadonlyMap<string, CurrentLibrary>,
): AbiChange[] {
  return "libraries" in old
    ? changesSinceSaved(plan, old, libraries)
    : changesSinceBuilt(plan.context.host, old, libraries);
}

function changesSinceBuilt(host: Host, old: BuiltLibrary, libraries: ReadonlyMap<string, CurrentLibrary>): AbiChange[] {
  const [name, { unit, recorded, shared, recordOther }] = successorOf(old, libraries);
  if (!shared || shared.machine !== old.machine) {
    const isStatic = !hasType(unit, "cdylib");
    throw new RabiError(
      isStatic
        ? `\`${name}\` makes no shared library to compare with ${old.name}`
        : `${old.name} is for another machine than ${unit.platform.triple}`,
      { hint: isStatic ? 'add "cdylib" to its `type`' : "choose that machine with `--target`" },
    );
  }
  const untyped = [...old.types].filter(([, { kind }]) => kind === "unknown").map(([symbol]) => symbol);
  if (old.untyped) {
    const hint = "for the types, give a build with `-g`, or install the library's package of debug symbols";
    warn(host, `only names, versions and sizes are compared with ${old.name}: ${old.untyped}`, { hint });
  } else if (untyped.length > 0) {
    warn(
      host,
      `the types of ${shortList(untyped)} are not compared, since ${old.name} has no DWARF of C or C++ on them`,
    );
  }
  const changes = compareInterfaces(name, { ...recordOther(old.types), versions: versionsOf(old) }, recorded);
  const broken = new Set(changes.flatMap(({ breaking, symbols }) => (breaking ? symbols : [])));
  return [
    ...changes,
    ...compareFiles(name, old, shared).filter(({ symbols }) => !symbols.some((one) => broken.has(one))),
  ];
}

/** Gives, of several libraries, the one that has the old one's soname, or else its name. */
function successorOf(old: BuiltLibrary, libraries: ReadonlyMap<string, CurrentLibrary>): [string, CurrentLibrary] {
  const stemOf = (file: string): string => path.basename(file).replace(/(-[\d.]+)?\.so(\..*)?$/, "");
  const all = [...libraries];
  const namesakes = all.filter(
    ([, { unit }]) => stemOf(sharedLibraryNames(unit).plain) === stemOf(old.soname ?? old.name),
  );
  const sameSoname = all.filter(([, { shared }]) => old.soname !== undefined && shared?.soname === old.soname);
  const successor = [sameSoname, namesakes, all].find(({ length }) => length === 1)?.[0];
  if (successor) return successor;
  throw new RabiError(`cannot tell which of ${shortList([...libraries.keys()])} is to take the place of ${old.name}`, {
    hint: "choose it with `-p`",
  });
}

function changesSinceSaved(plan: Plan, old: Baseline, after: ReadonlyMap<string, CurrentLibrary>): AbiChange[] {
  const current = baselineOf(after);
  if (old.target !== current.target) {
    throw new RabiError(`the baseline is for ${old.target}, and this build for ${current.target}`, {
      hint: `add \`--target ${old.target}\`, or keep one baseline for each target`,
    });
  }
  const before = new Map(Object.entries(old.libraries));
  const unselected = plan.context.workspace.members
    .filter((member) => !plan.primary.has(member))
    .map((member) => libraryOf(member)?.name);
  const whole = (library: string, kind: AbiChange["kind"], state: string): AbiChange => {
    return {
      library,
      kind,
      breaking: kind === "removed",
      symbols: [],
      message: `the library \`${library}\` is ${state}`,
    };
  };
  return [
    ...[...before].flatMap(([name, library]) => {
      const now = after.get(name);
      if (now) return compareInterfaces(name, library, now.recorded, now.asDefined);
      return unselected.includes(name)
        ? whole(name, "unchecked", "not among the chosen crates")
        : whole(name, "removed", "gone");
    }),
    ...[...after.keys()].filter((name) => !before.has(name)).map((name) => whole(name, "added", "new")),
  ];
}
