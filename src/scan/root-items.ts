// What a name means at a crate's root, through `pub use`.
import { unique } from "../base/collections.js";
import type { CrateItems, Definition } from "./items.js";

/** `Crate` is whatever the caller knows a crate by; equal crates are the same value. */
export interface ScannedCrate<Crate> {
  crate: Crate;
  items: CrateItems;
}

/** The dependency that `from` calls `externName`; undefined when there is none, or it is not to be looked into. */
export type OpenCrate<Crate> = (from: Crate, externName: string) => Promise<ScannedCrate<Crate> | undefined>;

export interface RootItem<Crate> {
  /** The crate that defines it. */
  crate: Crate;
  definition: Definition;
}

/** Gives the `pub` function or static that `name` means at the root of `start`. */
export function rootItem<Crate>(
  start: ScannedCrate<Crate>,
  name: string,
  open: OpenCrate<Crate>,
): Promise<RootItem<Crate> | undefined> {
  return new Resolver(open).value({ ...start, path: [] }, name);
}

/** Gives every name for which `rootItem` has an answer. */
export async function rootItemNames<Crate>(start: ScannedCrate<Crate>, open: OpenCrate<Crate>): Promise<string[]> {
  const root = { ...start, path: [] };
  const names: string[] = [];
  for (const name of unique(await new Resolver(open).names(root))) {
    if (await rootItem(start, name, open)) names.push(name);
  }
  return names.sort();
}

/**
 * Each item that a module of `start` offers, with the name that it has there and the module's depth. A module of another
 * crate counts where it is re-exported whole.
 */
export async function publicItems<Crate>(
  start: ScannedCrate<Crate>,
  open: OpenCrate<Crate>,
): Promise<(RootItem<Crate> & { name: string; depth: number })[]> {
  const found: (RootItem<Crate> & { name: string; depth: number })[] = [];
  const queue: { module: Module<Crate>; depth: number }[] = [];
  const enter = (top: Module<Crate>, depth: number): void => {
    for (const path of [[], ...top.items.modules].filter((one) => samePath(one.slice(0, top.path.length), top.path))) {
      if (queue.some(({ module }) => module.crate === top.crate && samePath(module.path, path))) continue;
      queue.push({ module: { ...top, path }, depth: depth + path.length - top.path.length });
    }
  };
  enter({ ...start, path: [] }, 0);
  for (const { module, depth } of queue) {
    for (const name of unique(await new Resolver(open).names(module, true))) {
      const item = await new Resolver(open).value(module, name);
      const inner = item ? undefined : await new Resolver(open).module(module, name);
      if (item) found.push({ ...item, name, depth });
      if (inner) enter(inner, depth + 1);
    }
  }
  return found;
}

interface Module<Crate> extends ScannedCrate<Crate> {
  path: readonly string[];
}

function samePath(a: readonly string[], b: readonly string[]): boolean {
  return a.length === b.length && a.every((segment, index) => segment === b[index]);
}

function within<Found extends { module: string[] }>(module: Module<unknown>, all: readonly Found[]): Found[] {
  return all.filter((found) => samePath(found.module, module.path));
}

async function first<Item, Result>(
  items: Iterable<Item>,
  attempt: (item: Item) => Promise<Result | undefined>,
): Promise<Result | undefined> {
  for (const item of items) {
    const result = await attempt(item);
    if (result) return result;
  }
  return undefined;
}

class Resolver<Crate> {
  readonly #open: OpenCrate<Crate>;
  readonly #asked = new Map<Crate, Map<string, unknown>>();

  constructor(open: OpenCrate<Crate>) {
    this.#open = open;
  }

  value(module: Module<Crate>, name: string): Promise<RootItem<Crate> | undefined> {
    return this.#once(module, `value ${name}`, async () => {
      const own = within(module, module.items.definitions).find((item) => item.name === name && !item.nested);
      if (own) return own.public ? { crate: module.crate, definition: own } : undefined;
      const imports = within(module, module.items.imports);
      for (const named of imports.filter((item) => item.name === name)) {
        const source = await this.#follow(module, named.path.slice(0, -1));
        const found = source && (await this.value(source, named.path.at(-1) ?? ""));
        // A private import hides what a glob would bring.
        if (found) return named.public ? found : undefined;
      }
      return first(await this.#globs(module, true), (source) => this.value(source, name));
    });
  }

  module(parent: Module<Crate>, name: string): Promise<Module<Crate> | undefined> {
    return this.#child(parent, name);
  }

  /** Gives all the names that `value` accepts, and may give more. */
  async names(module: Module<Crate>, withModules = false): Promise<string[]> {
    const names = await this.#once(module, "names", async () => {
      const own = [...within(module, module.items.definitions), ...within(module, module.items.imports)];
      const lists = [own.flatMap((item) => (item.public && item.name ? [item.name] : []))];
      for (const source of await this.#globs(module, true)) lists.push(await this.names(source, withModules));
      const children = module.items.modules.filter((path) => samePath(path.slice(0, -1), module.path));
      if (withModules) lists.push(children.flatMap((path) => path.at(-1) ?? []));
      return lists.flat();
    });
    return names ?? [];
  }

  async #globs(module: Module<Crate>, onlyPublic: boolean): Promise<Module<Crate>[]> {
    const sources: Module<Crate>[] = [];
    for (const item of within(module, module.items.imports)) {
      if (item.name !== undefined || (onlyPublic && !item.public)) continue;
      const source = await this.#follow(module, item.path);
      if (source) sources.push(source);
    }
    return sources;
  }

  /** Gives the module that a `use` path leads to. */
  async #follow(from: Module<Crate>, [head, ...rest]: readonly string[]): Promise<Module<Crate> | undefined> {
    const root = { ...from, path: [] };
    if (head === undefined) return root;
    if (head === "") {
      const [name, ...others] = rest;
      if (name === undefined) return root;
      return this.#descend((await this.#extern(from, name)) ?? (await this.#child(root, name)), others);
    }
    if (head === "crate") return this.#descend(root, rest);
    // Edition 2015 starts at the root, where later ones would have found no such name.
    const start =
      (await this.#child(from, head, false)) ??
      (await this.#extern(from, head)) ??
      (await this.#child(from, head)) ??
      (await this.#child(root, head));
    return this.#descend(start, rest);
  }

  async #descend(start: Module<Crate> | undefined, path: readonly string[]): Promise<Module<Crate> | undefined> {
    let module = start;
    for (const segment of path) module = module && (await this.#child(module, segment));
    return module;
  }

  async #extern(from: Module<Crate>, name: string): Promise<Module<Crate> | undefined> {
    const renamed = from.items.externCrates.find((item) => item.module.length === 0 && item.name === name);
    return this.#crateRoot(from, renamed?.crate ?? name);
  }

  async #crateRoot(from: Module<Crate>, externName: string): Promise<Module<Crate> | undefined> {
    const opened = externName === "self" ? from : await this.#open(from.crate, externName);
    return opened && { ...opened, path: [] };
  }

  async #child(module: Module<Crate>, name: string, throughGlobs = true): Promise<Module<Crate> | undefined> {
    if (name === "self") return module;
    if (name === "super") return { ...module, path: module.path.slice(0, -1) };
    const path = [...module.path, name];
    if (module.items.modules.some((known) => samePath(known, path))) return { ...module, path };
    const crate = within(module, module.items.externCrates).find((item) => item.name === name);
    if (crate) return this.#crateRoot(module, crate.crate);
    const named = within(module, module.items.imports).filter((item) => item.name === name);
    const imported = await this.#once(module, `import ${name}`, () =>
      first(named, (item) => this.#follow(module, item.path)),
    );
    if (imported || !throughGlobs) return imported;
    return this.#once(module, `glob ${name}`, async () =>
      first(await this.#globs(module, false), (source) => this.#child(source, name)),
    );
  }

  /** Imports may form cycles: a question that is still being answered has no answer. */
  async #once<Answer>(
    module: Module<Crate>,
    question: string,
    answer: () => Promise<Answer | undefined>,
  ): Promise<Answer | undefined> {
    const asked = this.#asked.get(module.crate) ?? new Map<string, unknown>();
    this.#asked.set(module.crate, asked);
    const key = `${module.path.join("::")} ${question}`;
    if (!asked.has(key)) {
      asked.set(key, undefined);
      asked.set(key, await answer());
    }
    return asked.get(key) as Answer | undefined;
  }
}
