import path from "node:path";
import { crateName } from "../compile/crate.js";
import type { Unit } from "../resolve/unit.js";
import { fileName, rulesFor } from "../toolchain/platform-rules.js";
import type { Plan } from "./plan.js";

export interface SharedLibraryNames {
  /** `libx.so`, by which a link finds it. */
  plain: string;
  /** `libx.so.2`, by which a program finds it. */
  loaded: string;
  /** `libx.so.2.3.4` */
  full: string;
}

/** The soname keeps the part of the version that changes with a breaking release. */
export function sharedLibraryNames(unit: Unit): SharedLibraryNames {
  const rules = rulesFor(unit.platform.triple);
  const plain = fileName(rules.sharedLibrary, crateName(unit));
  const { versioned, strictLink, version } = unit.package;
  if (!versioned || !strictLink || rules.flavor !== "elf") return { plain, loaded: plain, full: plain };
  const parts = version.replace(/[-+].*/, "").split(".");
  const breaking = parts.findIndex((part) => part !== "0");
  const stable = parts.slice(0, breaking < 0 ? undefined : breaking + 1);
  return { plain, loaded: [plain, ...stable].join("."), full: [plain, ...parts].join(".") };
}

export function sharedLibraryFile({ context }: Plan, unit: Unit): string {
  return context.layout.work(unit, "lib", sharedLibraryNames(unit).loaded);
}

/** The file beside a DLL that others link against. */
export function importLibraryOf(unit: Unit, library: string): string | undefined {
  const { importLibrary } = rulesFor(unit.platform.triple);
  return importLibrary && path.join(path.dirname(library), fileName(importLibrary, crateName(unit)));
}
