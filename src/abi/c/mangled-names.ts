/** What goes before the name of a function, a variable, or a class's own data such as its vtable or a thunk. */
const ITANIUM_START = /^_Z(?:T[VTISHW]|T[hv](?:n?\d+_)+|GV)?Z?(N[rVK]*[RO]?)?/;

/**
 * Gives the namespaces, classes and name that a C++ symbol starts with, up to any template arguments. An operator outside a
 * class gives the first type that it takes. It gives none for a symbol that is not mangled, or that belongs to `std`.
 */
export function namesInMangled(symbol: string): string[] {
  if (symbol.startsWith("?")) {
    const path = /^\?(?:\?_?[\dA-Z]|\?\$)?([\w@]*?)@@/.exec(symbol)?.[1] ?? "";
    const names = path.split("@").filter(Boolean);
    return names.at(-1) === "std" ? [] : names.reverse();
  }
  const start = ITANIUM_START.exec(symbol);
  if (!start) return [];
  const operator = start[1] ? null : /^[a-z]{2}(?:[RPKOa-z]|S[a-z])*(N?)/.exec(symbol.slice(start[0].length));
  const isNested = Boolean(start[1] || operator?.[1]);
  const names: string[] = [];
  let rest = symbol.slice(start[0].length + (operator?.[0].length ?? 0));
  for (let digits = /^\d+/.exec(rest)?.[0]; digits; digits = isNested ? /^\d+/.exec(rest)?.[0] : undefined) {
    const end = digits.length + Number(digits);
    names.push(rest.slice(digits.length, end));
    rest = rest.slice(end);
  }
  return names;
}
