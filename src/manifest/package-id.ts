import { pathToFileURL } from "node:url";
import picomatch from "picomatch";
import { memoizeWeakly } from "../base/collections.js";
import type { Package } from "./model.js";

const folderUrl = memoizeWeakly((pkg: Package) => pathToFileURL(pkg.folder).href);

/** Cargo's package ID specification, in the full form of its JSON messages. */
export function packageIdSpec(pkg: Package): string {
  const source = pkg.source?.replace(/#.*/, "") ?? `path+${folderUrl(pkg)}`;
  const lastSegment = source.replace(/\?.*/, "").split("/").at(-1);
  return `${source}#${lastSegment === pkg.name ? "" : `${pkg.name}@`}${pkg.version}`;
}

/** Whether `spec` names `pkg`: as `name`, `name@1.2`, a URL with either, or a pattern with `*` and `?`. */
export function matchesSpec(pkg: Package, spec: string): boolean {
  if (spec.includes("://")) {
    const [url = "", fragment = ""] = spec.split("#");
    const bare = (address: string): string => address.replace(/^\w+\+/, "").replace(/\/?([?#].*)?$/, "");
    if (bare(url) !== bare(packageIdSpec(pkg))) return false;
    return /^\d/.test(fragment) ? matchesVersion(pkg, fragment) : matchesSpec(pkg, fragment || pkg.name);
  }
  const [name = "", version] = spec.split(/[@:]/);
  const named = /[*?[]/.test(name) ? picomatch.isMatch(pkg.name, name) : name === pkg.name;
  return named && (version === undefined || matchesVersion(pkg, version));
}

function matchesVersion({ version }: Package, partial: string): boolean {
  return version === partial || version.startsWith(`${partial}.`) || version.startsWith(`${partial}+`);
}
