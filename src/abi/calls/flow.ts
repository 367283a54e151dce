// Where the values in one body come from.

import { addTo, reachable } from "../../base/collections.js";
import { type Body, isPlace, type Operand, type Place, type Projection, type Statement, statementsOf } from "./mir.js";
import { functionName, pointeeOf } from "./mir-names.js";

/** The standard library's functions that give their first argument's address as another type. */
const CASTS = /^(cast|cast_mut|cast_const|from_ref|from_mut|transmute|into_raw|leak|new_unchecked)$/;
/** Those that give an address in what their first argument points to. */
const VIEWS =
  /^(as_(mut_)?(ptr|str|slice)|as_bytes(_mut)?|as_c_str|deref(_mut)?|index(_mut)?|(wrapping_|byte_)?(add|offset))$/;

/** One form that a pointer had on its way. */
export interface Link {
  type: string;
  /** What made this form from the one before it. A parameter has none. */
  made: Statement | undefined;
  /** Set where the form before it pointed to something larger, such as a vector or a struct around it. */
  isPart: boolean;
}

export type Root =
  | { kind: "constant"; text: string }
  /** The pointer is the address of a local, or of a part of one. */
  | { kind: "variable"; place: Place }
  /** The pointer is a parameter, was loaded from memory, or is the result of a call that is not followed. */
  | { kind: "value"; place: Place };

/** One way by which a pointer can have reached a statement. The links run backwards from there. */
export interface Route {
  links: Link[];
  root: Root;
}

/** Real routes are a few dozen links long, and a generated one must not overflow the stack. */
const LONGEST_ROUTE = 500;

export class Flow {
  readonly body: Body;
  readonly statements: Statement[];
  readonly #writes = new Map<number, Statement[]>();
  readonly #reads = new Map<number, Statement[]>();
  readonly #before = new Map<Statement, Statement[]>();
  readonly #after = new Map<Statement, Statement[]>();

  constructor(body: Body) {
    this.body = body;
    this.statements = statementsOf(body);
    for (const { statements, successors } of body.blocks) {
      for (const [at, statement] of statements.entries()) {
        const following = statements[at + 1];
        const next = following ? [following] : successors.flatMap((to) => body.blocks[to]?.statements[0] ?? []);
        this.#after.set(statement, next);
        for (const other of next) addTo(this.#before, other, statement);
        if (statement.target) addTo(this.#writes, statement.target.local, statement);
        for (const { local } of statement.operands.filter(isPlace)) addTo(this.#reads, local, statement);
      }
    }
  }

  /** Gives an empty string where MIR does not say. */
  typeOf({ local, path }: Place): string {
    return path.reduce(
      (type, step) => (step.kind === "field" ? step.type : (step.kind === "deref" && pointeeOf(type)) || ""),
      this.body.localTypes[local] ?? "",
    );
  }

  writesTo(local: number): readonly Statement[] {
    return this.#writes.get(local) ?? [];
  }

  readsOf(local: number): readonly Statement[] {
    return this.#reads.get(local) ?? [];
  }

  /** Gives the statements that can run after this one. */
  following(statement: Statement): Set<Statement> {
    const next = (one: Statement): Statement[] => this.#after.get(one) ?? [];
    return new Set(reachable(next(statement), next));
  }

  /** Gives every statement that has a part in the operands' values, in whatever order they run. */
  contributors(operands: readonly Operand[]): Statement[] {
    const writers = (all: readonly Operand[]): Statement[] =>
      all.filter(isPlace).flatMap(({ local }) => [...this.writesTo(local), ...this.borrowersOf(local)]);
    return reachable(writers(operands), (statement) => writers(statement.operands));
  }

  /** Gives the calls that are lent the local mutably, and so may change it. */
  borrowersOf(local: number): Statement[] {
    const lending = (from: number): Statement[] =>
      this.readsOf(from).filter(({ target }) => target && /^(&mut|\*mut) /.test(this.typeOf(target)));
    const loans = reachable(
      lending(local).filter(({ kind }) => kind === "borrow"),
      ({ target }) => (target ? lending(target.local) : []),
    );
    return loans
      .flatMap(({ target }) => (target ? this.readsOf(target.local) : []))
      .filter(({ kind }) => kind === "call");
  }

  routesTo(operand: Operand, user: Statement): Route[] {
    const routes: Route[] = [];
    const seen = new Set<Statement>();
    const follow = (from: Operand, at: Statement, links: Link[]): void => {
      if (!isPlace(from)) {
        routes.push({ links, root: { kind: "constant", text: from.constant } });
        return;
      }
      const type = this.typeOf(from);
      const isTraceable = from.path.every(({ kind }) => kind === "field") && links.length < LONGEST_ROUTE;
      for (const made of isTraceable ? this.#reaching(from, at) : [undefined]) {
        if (made && seen.has(made)) continue;
        if (made) seen.add(made);
        const source = made && sourceOf(made, from.path.slice(made.target?.path.length));
        const longer = [...links, { type, made, isPart: source?.isPart ?? false }];
        if (!made || !source) routes.push({ links: longer, root: { kind: "value", place: from } });
        else if ("variable" in source)
          routes.push({ links: longer, root: { kind: "variable", place: source.variable } });
        else follow(source.operand, made, longer);
      }
    };
    follow(operand, user, []);
    return routes;
  }

  /**
   * Gives the assignments whose value the place can still have at `user`. `undefined` stands for a parameter's first
   * value.
   */
  #reaching(place: Place, user: Statement): (Statement | undefined)[] {
    const defines = ({ target }: Statement): boolean =>
      target?.local === place.local && target.path.every((step, at) => isSameField(step, place.path[at]));
    const candidates = this.writesTo(place.local).filter(defines);
    if (candidates.length === 0) return [undefined];
    // A temporary is always assigned before it is used.
    if (candidates.length === 1 && !this.body.localNames.has(place.local)) return candidates;
    const before = (statement: Statement): Statement[] => this.#before.get(statement) ?? [];
    const earlier = reachable(before(user), (statement) => (defines(statement) ? [] : before(statement)));
    const first = this.statements[0] as Statement;
    const isInitial = user === first || (earlier.includes(first) && !defines(first));
    return [...earlier.filter(defines), ...(isInitial ? [undefined] : [])];
  }
}

function isSameField(step: Projection, other: Projection | undefined): boolean {
  return step.kind === "field" && other?.kind === "field" && step.index === other.index;
}

type Source = ({ operand: Operand } | { variable: Place }) & { isPart: boolean };

/** Gives what a statement makes its pointer from. `fields` lead from the assigned value to the pointer. */
function sourceOf({ kind, name, operands }: Statement, fields: readonly Projection[]): Source | undefined {
  const [first] = operands;
  const within = (operand: Operand | undefined, path: readonly Projection[]): Source | undefined => {
    if (isPlace(operand)) return { operand: { ...operand, path: [...operand.path, ...path] }, isPart: false };
    return operand && path.length === 0 ? { operand, isPart: false } : undefined;
  };
  const [field, ...deeper] = fields;
  if (kind === "use") return within(first, fields);
  if (field) return kind === "build" && field.kind === "field" ? within(operands[field.index], deeper) : undefined;
  if (kind === "cast" || (kind === "build" && name.endsWith("::Some"))) return within(first, []);
  if (kind === "borrow" && isPlace(first)) {
    const deref = first.path.findLastIndex((step) => step.kind === "deref");
    if (deref < 0) return { variable: first, isPart: false };
    return { operand: { ...first, path: first.path.slice(0, deref) }, isPart: deref < first.path.length - 1 };
  }
  if (kind !== "call" || !first) return undefined;
  const { method, isStandard } = functionName(name);
  const isNonNull = /^<?(std|core)::ptr::NonNull\b/.test(name) && /^(as_ptr|from)$/.test(method);
  if (!isStandard || !(isNonNull || CASTS.test(method) || VIEWS.test(method))) return undefined;
  return { operand: first, isPart: !isNonNull && VIEWS.test(method) };
}
