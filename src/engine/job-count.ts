import { availableParallelism } from "node:os";
import { UsageError } from "../base/diagnostic.js";

/** A negative number counts down from the number of processors. */
export function jobCount(asked: number | undefined): number {
  if (asked === 0 || !Number.isInteger(asked ?? 1)) {
    throw new UsageError("the number of jobs must be a whole number other than 0", { hint: "try `-j 1`" });
  }
  return asked !== undefined && asked > 0 ? asked : Math.max(1, availableParallelism() + (asked ?? 0));
}
