// What one crate's MIR says of its calls into C. It is plain data, and stored as the result of the run that prints MIR.

import { Flow, type Link, type Route } from "./flow.js";
import { isPlace, type Operand, type SourceSpan, type Statement, type UnreadBody } from "./mir.js";
import { foreignSignature, functionName, isInteger, isString, isUntyped, pointeeOf, pointerOf } from "./mir-names.js";
import { readMir } from "./read-mir.js";
import { literalValue, Terminators } from "./terminators.js";

/** A form that a pointer had on its way to a call. */
export interface Origin {
  /** What it pointed to. */
  type: string;
  span: SourceSpan | undefined;
}

export interface SharedOrigin extends Origin {
  /** Whether it refers to a variable that holds only zeros or nothing yet, as one does that waits for a result. */
  isBlank: boolean;
  /** Whether the body goes on to read that variable. */
  isReadLater: boolean;
  /** Whether it refers to the whole of a `&mut` parameter, which the caller lends in order to have it changed. */
  isLent: boolean;
  /** Whether it refers to an element, as `&values[0]` does to stand for the array. */
  isElement: boolean;
}

export interface Argument {
  type: string;
  /** For a number, the name of the variable that it comes from. */
  name: string;
  span: SourceSpan | undefined;
  /** The types that the pointer was cast from. */
  casts: Origin[];
  /** Set where it points into a string that has no terminating zero. */
  unterminated?: Origin | undefined;
  /** Set where it was made from a shared reference. */
  shared?: SharedOrigin | undefined;
  /** Set where it is a length or an end. It lists the arguments that it measures, and is empty if none is known. */
  measures?: number[] | undefined;
  /** By custom, a negative length tells C to look for the terminator. */
  isNegative?: boolean | undefined;
}

export interface CallSite {
  /** The function's path, or the name of the variable that points to it. */
  callee: string;
  isIndirect: boolean;
  /** How many of the arguments the function declares. */
  fixed: number;
  arguments: Argument[];
  span: SourceSpan | undefined;
}

/** A cast whose result no call in its own body takes. */
export interface LooseCast {
  from: Origin;
  /** What the result points to. */
  to: string;
}

export interface CrateCalls {
  calls: CallSite[];
  casts: LooseCast[];
  unread: UnreadBody[];
}

/** A variable that a loop assigns may be made from itself. */
const DEEPEST_VALUE = 8;
const BLANK_CONSTANT = /^(-?0(_\w+|f\d+)|false|\(\))$/;
const BLANK_RESULT = /^(null|null_mut|zeroed|uninit|uninitialized|default|new|with_capacity|from_elem|assume_init)$/;

export function readCalls(text: string): CrateCalls {
  const { bodies, unread } = readMir(text);
  const ownFunctions = new Set(bodies.map(({ name }) => name));
  const isForeign = ({ signature = "", name }: Statement): boolean =>
    foreignSignature(signature) !== undefined && !ownFunctions.has(name);
  if (!bodies.some(({ blocks }) => blocks.some(({ statements }) => statements.some(isForeign)))) {
    return { calls: [], casts: [], unread };
  }
  const flows = bodies.map((body) => new Flow(body));
  const terminators = new Terminators(flows);
  const readers = flows.map((flow) => new SiteReader(flow, terminators, flow.statements.filter(isForeign)));
  const calls = readers.flatMap((reader) => reader.calls());
  const taken = new Set(calls.flatMap((call) => call.arguments.map(({ type }) => pointeeOf(type))));
  const casts = readers.flatMap((reader) => reader.looseCasts((type) => taken.has(type) && !isUntyped(type)));
  return { calls, casts, unread };
}

class SiteReader {
  readonly #flow: Flow;
  readonly #terminators: Terminators;
  /** For each call into C, the routes of each argument. */
  readonly #routes: Map<Statement, Route[][]>;
  /** The statements that make those arguments. */
  readonly #onRoutes: Set<Statement | undefined>;

  constructor(flow: Flow, terminators: Terminators, calls: readonly Statement[]) {
    this.#flow = flow;
    this.#terminators = terminators;
    this.#routes = new Map(calls.map((call) => [call, call.operands.map((operand) => flow.routesTo(operand, call))]));
    this.#onRoutes = new Set([...this.#routes.values()].flat(2).flatMap(({ links }) => links.map(({ made }) => made)));
  }

  calls(): CallSite[] {
    return [...this.#routes].map(([call, routes]) => {
      const { parameters = [] } = foreignSignature(call.signature ?? "") ?? {};
      const roots = routes.map((own) => own.map(rootKey));
      const described = call.operands.map((operand, index): Argument => {
        const own = routes[index] ?? [];
        const type = isPlace(operand) ? this.#flow.typeOf(operand) : (parameters[index] ?? "");
        const pointee = pointeeOf(type);
        const pointers = pointee === undefined ? [] : own;
        return {
          type,
          name: isInteger(type) ? this.#nameOf(own) : "",
          span: own[0]?.links[0]?.made?.span,
          casts: pointers.flatMap((route) => castOrigin(route) ?? []).filter((from) => from.type !== pointee),
          unterminated: pointers.map((route) => this.#unterminated(route)).find(Boolean),
          shared: pointers.map((route) => this.#shared(route, call)).find(Boolean),
          measures: this.#measured(operand, type, own)?.flatMap((key) =>
            roots.flatMap((keys, other) => (other !== index && keys.includes(key) ? [other] : [])),
          ),
          isNegative: own.some(({ root }) => root.kind === "constant" && root.text.startsWith("-")) || undefined,
        };
      });
      const { name, pointer, span } = call;
      const callee = pointer ? this.#nameOf(this.#flow.routesTo(pointer, call)) : name;
      return { callee, isIndirect: pointer !== undefined, fixed: parameters.length, arguments: described, span };
    });
  }

  looseCasts(isWanted: (pointee: string) => boolean): LooseCast[] {
    return this.#flow.statements.flatMap((cast) => {
      const [operand] = cast.operands;
      const to = cast.target && pointeeOf(this.#flow.typeOf(cast.target));
      if (!operand || !to || !isWanted(to) || this.#onRoutes.has(cast)) return [];
      if (cast.kind !== "cast" && !/_ptr::<impl \*.*>::cast::/.test(cast.name)) return [];
      if (isPlace(operand) && pointeeOf(this.#flow.typeOf(operand)) === to) return [];
      const origins = this.#flow.routesTo(operand, cast).flatMap((route) => castOrigin(route) ?? []);
      return origins.filter(({ type }) => type !== to).map(({ type }) => ({ from: { type, span: cast.span }, to }));
    });
  }

  #nameOf([route]: readonly Route[]): string {
    const places = [
      ...(route?.links ?? []).map(({ made }) => made?.target),
      route && "place" in route.root ? route.root.place : undefined,
    ];
    const names = places.map((place) =>
      place?.path.length === 0 ? this.#flow.body.localNames.get(place.local) : undefined,
    );
    return names.find(Boolean) ?? "";
  }

  #unterminated(route: Route): Origin | undefined {
    const { links, root } = route;
    const isLiteral = root.kind === "constant" && literalValue(root.text) !== undefined;
    const text = links.findLast(({ type }) => isString(pointeeOf(type) ?? ""));
    const link = text ?? (isLiteral ? links.at(-1) : undefined);
    return link && !this.#terminators.mayBeTerminated(this.#flow, route) ? originAt(route, link) : undefined;
  }

  #shared(route: Route, call: Statement): SharedOrigin | undefined {
    const link = route.links.find(({ type }) => pointerOf(type)?.kind === "&");
    if (!link) return undefined;
    const { root } = route;
    const isField = route.links.some(({ made, isPart }) => isPart && made?.kind === "borrow");
    const first = route.links.at(-1);
    const isLent = root.kind === "value" && !isField && !first?.made && pointerOf(first?.type ?? "")?.kind === "&mut";
    const origin = {
      ...originAt(route, link),
      isLent,
      isElement: route.links.some(({ made }) => made && indexes(made)),
    };
    if (root.kind !== "variable") return { ...origin, isBlank: false, isReadLater: false };
    const { local } = root.place;
    const later = this.#flow.following(call);
    const isReadLater = this.#flow
      .readsOf(local)
      .some((read) => later.has(read) && read.name !== "drop" && !(read.kind === "borrow" && this.#onRoutes.has(read)));
    return { ...origin, isBlank: this.#isBlank(local, later), isReadLater };
  }

  #isBlank(local: number, later: ReadonlySet<Statement>): boolean {
    const flow = this.#flow;
    const isBlankValue = (operand: Operand, depth: number): boolean => {
      if (!isPlace(operand)) return BLANK_CONSTANT.test(operand.constant);
      const writes = flow.writesTo(operand.local);
      return writes.length > 0 && depth < DEEPEST_VALUE && writes.every((write) => isBlankWrite(write, depth + 1));
    };
    const isBlankWrite = ({ kind, name, operands }: Statement, depth: number): boolean => {
      if (kind === "borrow") return false;
      if (kind !== "call") return operands.every((operand) => isBlankValue(operand, depth));
      const { method, isStandard } = functionName(name);
      // The other arguments of `vec![0; n]` and `with_capacity(n)` are sizes.
      const content = method === "with_capacity" ? [] : operands.slice(0, 1);
      return isStandard && BLANK_RESULT.test(method) && content.every((operand) => isBlankValue(operand, depth));
    };
    const leavesBlank = (call: Statement): boolean => later.has(call) || /::(set_len|reserve|clear)$/.test(call.name);
    return isBlankValue({ local, path: [] }, 0) && flow.borrowersOf(local).every(leavesBlank);
  }

  /** Gives the roots of what an argument gives the length or the end of. */
  #measured(operand: Operand, type: string, routes: readonly Route[]): string[] | undefined {
    const pointee = pointeeOf(type);
    if (pointee !== undefined && (isUntyped(pointee) || !isInteger(pointee))) {
      const ends = routes.filter(({ links }) =>
        links.some(({ made }) => /::(\w+_)?(add|offset)$/.test(made?.name ?? "")),
      );
      return ends.length > 0 ? ends.map(rootKey) : undefined;
    }
    const lengths = this.#flow
      .contributors([operand])
      .filter(({ name }) => /(::len|^Len|^PtrMetadata|::size_of(_val)?::.*)$/.test(name));
    if (lengths.length === 0) return undefined;
    return lengths.flatMap((length) =>
      length.operands.flatMap((whole) => this.#flow.routesTo(whole, length).map(rootKey)),
    );
  }
}

function indexes({ name, operands: [first] }: Statement): boolean {
  return name.endsWith("::index") || (isPlace(first) && first.path.some(({ kind }) => kind === "element"));
}

/** Gives the same key for two routes that start at the same value. */
function rootKey({ root, links }: Route): string {
  const parts = links.flatMap(({ made, isPart }) => (isPart && made?.kind === "borrow" ? made.operands : []));
  return JSON.stringify([
    root.kind === "constant" ? root.text : root.place.local,
    parts.map((part) => isPlace(part) && part.path),
  ]);
}

/** Gives what the address was first taken for. A `void` or byte pointer on the way says nothing of that. */
function castOrigin(route: Route): Origin | undefined {
  const end = route.links.findIndex(({ isPart }) => isPart);
  const first = route.links.slice(0, end < 0 ? undefined : end + 1).findLast(({ type }) => {
    const pointee = pointeeOf(type);
    return pointee !== undefined && !isUntyped(pointee);
  });
  return first && originAt(route, first);
}

/** A parameter has no statement of its own, so the first use of it stands in. */
function originAt({ links }: Route, link: Link): Origin {
  const made = links.slice(0, links.indexOf(link) + 1).findLast((one) => one.made)?.made;
  return { type: pointeeOf(link.type) ?? link.type, span: made?.span };
}
