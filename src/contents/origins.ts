// Finds the crate, source file or library that an input section or a symbol of a link comes from.

import { readFileSync } from "node:fs";
import path from "node:path";
import { addTo, lazy, memoize } from "../base/collections.js";
import { statOf } from "../base/files/stamp.js";
import { isInside } from "../base/paths.js";
import { joinKeepingLinks, realPathOf } from "../base/real-paths.js";
import { memberBytes, readArchive } from "../binary/archive.js";
import { bitcodeSymbols } from "../binary/bitcode.js";
import { withoutLtoSuffix } from "../binary/demangle.js";
import { Elf, isElf } from "../binary/elf.js";
import { placedSymbols } from "../binary/elf-image.js";
import { cratesNamedBy } from "../binary/rust-mangling.js";
import { unmangledRustSymbols } from "../binary/symbols.js";
import type { BuildContext } from "../compile/context.js";
import { crateName, runsLto } from "../compile/crate.js";
import type { MappedInput } from "../link/map/link-map.js";
import { SUPPORT_ARCHIVE } from "../link/runtime-support.js";
import type { Unit } from "../resolve/unit.js";
import type { Inventory, NativeFile } from "./inventory.js";
import { standardRlibs } from "./standard-crates.js";

export type Origin =
  | { kind: "rust"; crate: Unit }
  | { kind: "standard"; name: string }
  /** A source that rabi compiled. */
  | { kind: "c"; crate: Unit; source: string }
  /** `alike` are other libraries that it could come from, since they put a member of the same name into the same rlib. */
  | { kind: "library"; library: NativeFile; member: string | undefined; alike?: NativeFile[] }
  | { kind: "linker" | "merged" | "padding" | "unwind" }
  /** It is part of an object that holds many crates, as after LTO, and nothing tells which one it comes from. */
  | { kind: "unknown" };

const UNKNOWN: Origin = { kind: "unknown" };
/** The standard library's other crates count as `std`, since a project may have dependencies of the same names. */
const OWN_STANDARD_CRATES = ["core", "alloc", "compiler_builtins"];

export class Origins {
  readonly #context: BuildContext;
  readonly #inventory: Inventory;
  readonly #root: Unit;
  readonly #byName = new Map<string, Origin>();
  readonly #byRlib = new Map<string, Unit>();
  readonly #standardRlibs = new Map<string, string>();

  constructor(context: BuildContext, inventory: Inventory, root: Unit) {
    this.#context = context;
    this.#inventory = inventory;
    this.#root = root;
    for (const { name, file } of standardRlibs(context, root.platform)) {
      const shown = OWN_STANDARD_CRATES.includes(name) ? name : "std";
      this.#standardRlibs.set(path.basename(file), shown);
      this.#byName.set(name, { kind: "standard", name: shown });
    }
    for (const crate of inventory.crates.filter(({ target }) => target.root !== undefined).reverse()) {
      this.#byName.set(crateName(crate), { kind: "rust", crate });
      this.#byRlib.set(path.basename(context.layout.rlib(crate)), crate);
    }
  }

  /** Tells whether the linker compiled the object from bitcode. Code of any input may then have been inlined into it. */
  isOptimisedByLinker({ file }: MappedInput): boolean {
    return file !== undefined && !this.#exists(file);
  }

  /** Gives the origin of the bytes in `input` that belong to the symbol `name`. Without a map, `input` is undefined. */
  of(input: MappedInput | undefined, name: string | undefined): Origin {
    const holder = input ? this.#holderOf(input) : UNKNOWN;
    if (holder.kind !== "rust" && holder.kind !== "standard" && holder.kind !== "unknown") return holder;
    if (name === undefined) {
      // Under LTO, the objects that rustc makes for the root hold every crate.
      const isMixed = holder.kind === "unknown" || (input?.member === undefined && runsLto(this.#root));
      return !isMixed ? holder : input?.section === ".eh_frame" ? { kind: "unwind" } : UNKNOWN;
    }
    // A generic function is compiled in the crate that uses it, but counts for the one that defines it, since only
    // that is known under LTO.
    const named = cratesNamedBy(name).flatMap((crate) => this.#byName.get(crate) ?? []);
    if (holder.kind === "standard") return named.find(({ kind }) => kind === "standard") ?? holder;
    const defining = named.find(({ kind }) => kind === "rust") ?? named[0];
    if (defining) return defining;
    const plain = withoutLtoSuffix(name);
    if (holder.kind === "unknown") return this.#cDefiners().get(plain) ?? this.#rustDefiners().get(plain) ?? holder;
    return (input?.member === undefined && this.#rustDefiners().get(plain)) || holder;
  }

  #holderOf({ file, member, section }: MappedInput): Origin {
    if (file !== undefined) return this.#objectOrigins(file)(member);
    return { kind: /^\.rodata|merge/.test(section) ? "merged" : "linker" };
  }

  readonly #exists = memoize(
    (file: string) => statOf(joinKeepingLinks(this.#context.workspace.root, file)) !== undefined,
  );

  readonly #objectOrigins = memoize((file: string) =>
    memoize((member: string | undefined) => this.#objectOrigin(file, member ? path.basename(member) : undefined)),
  );

  /** `written` is the file's path as the map has it. */
  #objectOrigin(written: string, member: string | undefined): Origin {
    const { layout, workspace } = this.#context;
    if (!this.#exists(written)) return UNKNOWN;
    const file = realPathOf(joinKeepingLinks(workspace.root, written));
    const name = path.basename(file);
    const standard = this.#standardRlibs.get(name);
    if (standard) return { kind: "standard", name: standard };
    if (name.endsWith(".rlib")) {
      // Under LTO the line has a copy of the rlib, with only its C. An rlib that is not in the inventory is one that rabi generated.
      const crate = this.#byRlib.get(name) ?? this.#root;
      if (member === undefined || member.endsWith(".rcgu.o")) return { kind: "rust", crate };
      const holders = this.#archivesByMember().get(member) ?? [];
      const own = holders.filter(({ asker }) => asker === crate);
      const [library = { file, shared: false, asker: crate }, ...alike] = own.length > 0 ? own : holders;
      return { kind: "library", library, member, alike };
    }
    const known = this.#librariesByFile().get(file);
    if (known) return { kind: "library", library: known, member };
    const work = realPathOf(layout.workFor(this.#root.platform));
    if (!isInside(file, work) || name === SUPPORT_ARCHIVE)
      return { kind: "library", library: { file, shared: false, asker: undefined }, member };
    return this.#workFileOrigin(file, member);
  }

  readonly #librariesByFile = lazy(
    () => new Map(this.#inventory.libraries.map((library) => [realPathOf(library.file), library])),
  );

  /** The work folder holds rustc's objects, the workspace's C, and the workspace's finished static libraries. */
  #workFileOrigin(file: string, member: string | undefined): Origin {
    const name = path.basename(file);
    const namesakes = this.#objectsByName().get(member ?? name) ?? [];
    const isInSameFolder = ({ object }: { object: string }): boolean =>
      realPathOf(path.dirname(object)) === path.dirname(file);
    const compiled =
      namesakes.find(isInSameFolder) ?? namesakes.find(({ crate }) => file.includes(this.#context.layout.stem(crate)));
    if (compiled) return { kind: "c", crate: compiled.crate, source: compiled.source };
    if (member === undefined) return { kind: "rust", crate: this.#root };
    // rustc unpacks a library that is bundled whole.
    const library = this.#inventory.libraries.find((one) => path.basename(one.file) === name);
    return library ? { kind: "library", library, member } : UNKNOWN;
  }

  readonly #objectsByName = lazy(() => {
    const byName = new Map<string, { crate: Unit; object: string; source: string }[]>();
    for (const [crate, objects] of this.#inventory.objects) {
      for (const { object, source } of objects)
        addTo(byName, path.basename(object), { crate, object, source: source.file });
    }
    return byName;
  });

  /** Lists the static libraries by the names of their members, to find where a C object in an rlib was copied from. */
  readonly #archivesByMember = lazy(() => {
    const archives = new Map<string, NativeFile[]>();
    for (const library of this.#inventory.libraries.filter(({ shared }) => !shared)) {
      for (const { name } of readArchive(this.#context.host.files, library.file))
        addTo(archives, path.basename(name), library);
    }
    return archives;
  });

  /** Maps each symbol of C to the file that defines it. A name that is local to several files has no known origin. */
  readonly #cDefiners = lazy(() => {
    const { host } = this.#context;
    const globals = new Map<string, Origin>();
    const locals = new Map<string, Origin>();
    const note = (bytes: Buffer, origin: Origin): void => {
      for (const { name, isLocal } of definedIn(bytes)) {
        if (isLocal) locals.set(name, (locals.get(name) ?? origin) === origin ? origin : UNKNOWN);
        else if (!globals.has(name)) globals.set(name, origin);
      }
    };
    for (const [crate, objects] of this.#inventory.objects)
      for (const { object, source } of objects) note(readFileSync(object), { kind: "c", crate, source: source.file });
    for (const library of this.#inventory.libraries.filter(({ shared }) => !shared)) {
      for (const member of readArchive(host.files, library.file))
        note(memberBytes(host.files, library.file, member), { kind: "library", library, member: member.name });
    }
    return new Map([...locals, ...globals]);
  });

  /** Maps each unmangled symbol of Rust to the crate that defines it. */
  readonly #rustDefiners = lazy(() => {
    const { host, layout } = this.#context;
    const definers = new Map<string, Origin>();
    for (const crate of [...this.#byRlib.values()].filter((one) => statOf(layout.rlib(one)))) {
      for (const name of unmangledRustSymbols(readArchive(host.files, layout.rlib(crate))))
        definers.set(name, { kind: "rust", crate });
    }
    return definers;
  });
}

function definedIn(bytes: Buffer): { name: string; isLocal: boolean }[] {
  if (isElf(bytes)) return placedSymbols(new Elf(bytes)).filter(({ name, section }) => name && section !== 0);
  const defined = bitcodeSymbols(bytes).filter(({ definition }) => definition !== "none");
  return defined.map(({ name, isGlobal }) => ({ name, isLocal: !isGlobal }));
}
