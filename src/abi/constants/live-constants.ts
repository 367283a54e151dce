// Which constants count: those that a crate exports or uses. Bindings often hold every processor's, and export one set.
import { addTo, reachable } from "../../base/collections.js";
import { useLeaves } from "../../scan/item-parts.js";
import { type Node, type Syntax, walk } from "../../scan/syntax.js";
import { nameOf, type Token, withoutRawPrefix } from "../../scan/tokens.js";

interface Module {
  parent: Module | undefined;
  /** By name; the globs are under `*`. */
  members: Map<string, Member[]>;
}

/** A constant, a module, or a leaf of a `use`. */
type Member = { public: boolean } & ({ target: Target } | { path: string[] });
type Target = Node | Module;

/** Only the constants in modules are looked at. Where a path may mean several, all of them count. */
export function liveConstants({ tokens, items }: Syntax): Set<Node> {
  const root: Module = { parent: undefined, members: new Map() };
  const modules = new Map<Node | undefined, Module>([[undefined, root]]);
  const [constants, scoped]: [Node[], Node[]] = [[], []];
  walk(items, (node, { parent, nested }) => {
    const around = modules.get(parent) as Module;
    const own = node.kind === "mod" ? { parent: around, members: new Map() } : around;
    modules.set(node, own);
    const isConstant = node.kind === "const" && !nested && node.name !== "_";
    if (isConstant) constants.push(node);
    if (isConstant || node.kind === "mod" || node.kind === "use") scoped.push(node);
    if (isConstant || node.kind === "mod") {
      addTo(around.members, node.name, { public: node.public, target: isConstant ? node : own });
    }
    for (const { path, binding = "*" } of node.kind === "use" ? useLeaves(tokens, node) : []) {
      addTo(around.members, withoutRawPrefix(binding), { public: node.public, path: path.map(withoutRawPrefix) });
    }
  });
  const names = new Names(root);
  const live = new Set([...names.exported(), ...constants.filter((node) => modules.get(node) === root)]);
  const doubtful = new Set(constants.filter((node) => !live.has(node)).map(({ name }) => name));
  if (doubtful.size === 0) return live;

  // An inner item comes later, and so has the last word on its tokens.
  const owners = new Array<Node | undefined>(tokens.length);
  for (const node of scoped) owners.fill(node, node.from, node.to);
  const uses = new Map<Node | undefined, Node[]>();
  for (const [index, token] of tokens.entries()) {
    const owner = owners[index];
    if (token.kind !== "word" || !doubtful.has(nameOf(token)) || owner?.nameIndex === index) continue;
    // An import is no use by itself, but what it renames is not followed.
    if (owner?.kind === "use" && tokens[index + 1]?.text !== "as") continue;
    const meant = names.resolve(modules.get(owner) as Module, pathEndingAt(tokens, index)).filter(isConstant);
    const all = owner?.kind === "use" ? constants.filter(({ name }) => name === nameOf(token)) : meant;
    for (const node of all) addTo(uses, owner?.kind === "const" ? owner : undefined, node);
  }
  return new Set(reachable([...live, ...(uses.get(undefined) ?? [])], (node) => uses.get(node) ?? []));
}

function isConstant(target: Target): target is Node {
  return "kind" in target;
}

function isModule(target: Target): target is Module {
  return "members" in target;
}

function pathEndingAt(tokens: readonly Token[], index: number): string[] {
  const path = [nameOf(tokens[index] as Token)];
  for (let at = index; tokens[at - 1]?.text === "::"; at -= 2) {
    const before = tokens[at - 2];
    if (before?.kind !== "word") return ["", ...path];
    path.unshift(nameOf(before));
  }
  return path;
}

/** The names of a crate's modules and constants, through its imports. */
class Names {
  readonly #root: Module;
  readonly #imports = new Map<Member, Target[]>();

  constructor(root: Module) {
    this.#root = root;
  }

  exported(): Node[] {
    const offered = (module: Module): Target[] =>
      [...module.members.values()].flat().flatMap((member) => (member.public ? this.#targets(module, member) : []));
    return reachable<Target>([this.#root], (target) => (isModule(target) ? offered(target) : [])).filter(isConstant);
  }

  resolve(from: Module, path: readonly string[]): Target[] {
    const follow = (start: Module): Target[] =>
      path.reduce<Target[]>((found, name) => found.filter(isModule).flatMap((one) => this.#find(one, name)), [start]);
    const found = follow(from);
    // In the edition of 2015, an import starts at the root.
    return found.length > 0 || from === this.#root ? found : follow(this.#root);
  }

  #find(module: Module, name: string, seen = new Set<Module>()): Target[] {
    if (name === "crate" || name === "") return [this.#root];
    if (name === "self" || name === "super") return [name === "self" ? module : (module.parent ?? module)];
    if (seen.has(module)) return [];
    seen.add(module);
    const named = (key: string): Target[] =>
      (module.members.get(key) ?? []).flatMap((member) => this.#targets(module, member));
    const own = named(name);
    if (own.length > 0) return own;
    return named("*")
      .filter(isModule)
      .flatMap((other) => this.#find(other, name, seen));
  }

  #targets(module: Module, member: Member): Target[] {
    if ("target" in member) return [member.target];
    if (!this.#imports.has(member)) {
      // An import does not resolve through itself.
      this.#imports.set(member, []);
      this.#imports.set(member, this.resolve(module, member.path));
    }
    return this.#imports.get(member) ?? [];
  }
}
