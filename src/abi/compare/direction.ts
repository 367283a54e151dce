// Which side gives the other a value, and which side made the memory that a pointer leads to.
import type { Step } from "./difference.js";

/**
 * Gives 0 for the declaration and 1 for the definition. An argument comes from the declaration, and each callback
 * reverses that.
 */
export function giverOf(path: readonly Step[]): 0 | 1 {
  return path.filter(({ kind }) => kind === "parameter").length % 2 === 0 ? 1 : 0;
}

/** Whether the place lies behind a pointer through which its receiver may write. */
export function isWritable(path: readonly Step[]): boolean {
  const last = path.findLast(({ kind }) => kind !== "field" && kind !== "element");
  return last?.kind === "pointee" && Boolean(last.writable);
}

/** Whether the definition made the memory: it hands the pointer over, or stores it through an argument such as `T **out`. */
export function isLentByDefinition(path: readonly Step[]): boolean {
  const steps = path.slice(path.findLastIndex(({ kind }) => kind === "parameter" || kind === "result") + 1);
  const [first, second] = steps;
  return giverOf(path) === 1 || (first?.kind === "pointee" && Boolean(first.writable) && second?.kind === "pointee");
}
