// Arranges the old build's products as crates. Each library is one, and takes in the programs and tests that link it.

import { distinct, reachable, unique } from "../../../base/collections.js";
import { rustName } from "../../../manifest/names.js";
import { freeName, isCrateName } from "../../crate-name.js";
import { type Compile, type Flag, flagKey, isAlike } from "../model.js";
import type { Library, Products, Program } from "../products.js";
import { roleByFolder } from "../roles.js";
import type { Project } from "./project.js";
import { type Target, targetsOf } from "./targets.js";
import type { Table } from "./text.js";

export interface Crate {
  name: string;
  library?: Library | undefined;
  /** This is set if the crate is one program and no more. */
  program?: Target | undefined;
  dependencies: Library[];
  /** The libraries that only its tests and examples link, such as a test framework. */
  devDependencies: Library[];
  linkArgs: Flag[];
  targets: Target[];
  /** The tests that are commands. */
  commands: Table[];
}

export interface Naming {
  /** The project's name, which its principal crate takes if the user chose it or the product has none. */
  name: string;
  isChosen: boolean;
}

/** rabi links these parts of the C library wherever they are used. */
const IMPLIED = ["-lm", "-lc", "-ldl", "-lrt", "-lpthread", "-pthread"];

/** The principal crate comes first. */
export function arrangeCrates(project: Project, { libraries, programs }: Products, naming: Naming): Crate[] {
  const { targets, commands } = targetsOf(project, programs, naming.name);
  const plain = (name: string): string => rustName(name).toLowerCase().replace(/^lib/, "");
  const isNamesake = ({ name = naming.name }: Library): boolean => plain(name) === plain(naming.name);
  const byImportance = (a: Library, b: Library): number =>
    Number(isAuxiliary(project, a)) - Number(isAuxiliary(project, b)) ||
    Number(isNamesake(b)) - Number(isNamesake(a)) ||
    closureOf([a]).length - closureOf([b]).length ||
    b.compiles.length - a.compiles.length;
  const crates = libraries.toSorted(byImportance).map((library): Crate => {
    const { name = naming.name, uses, linkArgs } = library;
    return { name, library, dependencies: uses, devDependencies: [], linkArgs, targets: [], commands: [] };
  });
  const [principal] = crates;
  for (const target of targets) {
    const holder = crates.find((crate) => canHold(project, crate, target));
    if (holder) {
      holder.targets.push(target);
      holder.devDependencies = unique([...holder.devDependencies, ...lackedBy(holder, target.program)]);
    } else crates.push(crateFor(target, crates[0]?.name ?? naming.name));
  }
  // A project of programs is named after one of them, even if it has small libraries.
  const isProgram = ({ program, targets }: Crate): boolean => [program, ...targets].some((one) => one?.role === "bin");
  const first =
    principal?.library && !isAuxiliary(project, principal.library) ? principal : (crates.find(isProgram) ?? crates[0]);
  const ordered = unique([...(first ? [first] : []), ...crates]);
  if (first && naming.isChosen) first.name = naming.name;
  nameApart(ordered, naming);

  for (const { keys, programs: named } of commands) {
    const holder = ordered.find(
      (crate) =>
        crate.targets.some(({ program }) => named.includes(program)) ||
        (crate.program && named.includes(crate.program.program)),
    );
    (holder ?? first)?.commands.push(keys);
  }
  return ordered;
}

/** Whether a library serves only the project's own programs or tests. */
export function isAuxiliary({ survey, isInstalled }: Project, library: Library): boolean {
  const installed = library.forms.map(isInstalled);
  return (
    library.isVariant === true ||
    installed.every((one) => one === false) ||
    library.compiles.every(({ source }) => roleByFolder(survey, source))
  );
}

function closureOf(libraries: readonly Library[]): Library[] {
  return reachable(libraries, ({ uses }) => uses);
}

function offeredBy({ library, dependencies }: Crate): Library[] {
  return closureOf(library ? [library] : dependencies);
}

function lackedBy(crate: Crate, program: Program): Library[] {
  return program.uses.filter((library) => !offeredBy(crate).includes(library));
}

/**
 * Whether a target can go into a crate. The crate must link what the program does and no more. A file that both have
 * must have the same flags, since `file-flags` gives it only one set.
 */
function canHold(project: Project, crate: Crate, { program, role }: Target): boolean {
  const needed = closureOf(program.uses);
  const linked = [...IMPLIED, ...[crate, ...needed].flatMap(({ linkArgs }) => linkArgs.map(flagKey))];
  const compiled = crate.targets.flatMap((target) => target.program.compiles);
  const lacked = lackedBy(crate, program);
  // All of a crate's tests get its `dev-dependencies`, and two frameworks might define the same names.
  const mayBeForTests = (library: Library): boolean =>
    role !== "bin" &&
    !library.isVariant &&
    isAuxiliary(project, library) &&
    (crate.devDependencies.length === 0 || crate.devDependencies.includes(library));
  return (
    !crate.program &&
    (crate.library !== undefined || role !== "bin") &&
    offeredBy(crate).every((library) => needed.includes(library)) &&
    lacked.every(mayBeForTests) &&
    program.linkArgs.every((flag) => linked.includes(flagKey(flag))) &&
    program.compiles.every(
      (compile) =>
        !crate.library?.compiles.some(({ source }) => source === compile.source) &&
        compiled.every((other) => other.source !== compile.source || isSame(compile, other)),
    )
  );
}

function isSame(a: Compile, b: Compile): boolean {
  return (
    isAlike(a, b) && a.includes.join("\0") === b.includes.join("\0") && a.defines.get("PIC") === b.defines.get("PIC")
  );
}

function crateFor(target: Target, principal: string): Crate {
  const { program, role } = target;
  const crate = { dependencies: program.uses, devDependencies: [], linkArgs: distinct(program.linkArgs), commands: [] };
  return role === "bin"
    ? { ...crate, name: target.name, program: target, targets: [] }
    : { ...crate, name: `${principal}-${role === "bench" ? "benches" : `${role}s`}`, targets: [target] };
}

function nameApart(crates: readonly Crate[], naming: Naming): void {
  const taken = new Set<string>();
  for (const [at, crate] of crates.entries()) {
    const isUsers = at === 0 && naming.isChosen;
    const plain = isUsers ? crate.name : crate.name.replace(/[^\w-]+/g, "-").slice(0, 56);
    // rustc would warn of a library's name that is not in snake case.
    const cased = isUsers || crate.program ? plain : plain.toLowerCase();
    crate.name = freeName(isCrateName(cased) ? cased : `c-${cased}`, taken);
  }
}
