import type { Type, Unaliased } from "../types.js";
import { below, type Comparer, type Pair, type Site } from "./difference.js";
import { kindDifference } from "./scalars.js";
import { essence, innermostElement, isByte, isOpaque } from "./shapes.js";

/** Compares a symbol that at least one side takes for a variable. */
export function compareStatics(comparer: Comparer, types: Pair<Type>, site: Site): void {
  const [a, b] = [essence(types[0]), essence(types[1])];
  const isOpen = (type: Unaliased): boolean => type.kind === "array" && type.count === 0;
  if (isOpen(a) && isByte(innermostElement(a)) && pointsToText(b)) {
    comparer.report(kindDifference(types, site));
  } else if (a.size === 0 && isFormless(innermostElement(a))) {
    // Declared only for its address.
  } else if (a.kind === "function" || b.kind === "function") {
    const phrase = ({ kind }: Type): string => (kind === "function" ? "a function" : "a variable");
    comparer.report({ code: "kind", severity: "error", path: [], verb: "is", phrases: [phrase(a), phrase(b)] });
  } else if (!isFormless(b) || b.size > 0) {
    const byElement = isOpen(a) || isOpen(b) || (b.kind === "array" && a.kind !== "array" && a.size < b.size);
    if (byElement) comparer.value([innermostElement(a), innermostElement(b)], below(site, { kind: "element" }));
    else if (a.kind === "pointer" && b.kind === "array") comparer.report(kindDifference(types, site));
    else comparer.value(types, site);
  }
}

function isFormless(type: Unaliased): boolean {
  return type.kind === "void" || isOpaque(type) || isByte(type);
}

/** Whether it is `char *`, or Rust's `&str` or the like. */
function pointsToText(type: Unaliased): boolean {
  return type.kind === "pointer" ? isByte(innermostElement(type.target)) : /^&(str|\[u8\]|.*::CStr)$/.test(type.name);
}
