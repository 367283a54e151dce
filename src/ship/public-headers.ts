import { readFileSync } from "node:fs";
import path from "node:path";
import { filesBelow } from "../base/files/walk.js";
import { warn } from "../base/host.js";
import { isInside } from "../base/paths.js";
import { placedPath } from "../compile/c/sources.js";
import { outputName } from "../compile/output-name.js";
import { isHeader } from "../manifest/crate/source-kinds.js";
import type { Plan } from "../plan/core/plan.js";
import { headerOf } from "../plan/core/upper-rules.js";
import { includesOf } from "../plan/native/c.js";
import { publicHeadersOf } from "../plan/native/public-headers.js";
import { publicFolders } from "../plan/source/includes.js";
import { scriptOf } from "../plan/source/scripts.js";
import type { Unit } from "../resolve/unit.js";
import { installAdvice } from "../toolchain/install-advice.js";
import { isLeftBehind } from "./binaries.js";
import { cbindgenConfigOf, cbindgenHeader } from "./capi/cbindgen.js";
import type { Prefix } from "./prefix.js";
import type { Shipment } from "./write-files.js";

const INCLUDE = /^[ \t]*#[ \t]*include[ \t]*([<"])([^>"\n]+)[>"]/gm;

/**
 * Ships the generated header, those that `headers` names or else all in the crate's `include` folders, and the workspace's
 * headers that these include.
 */
export async function headerShipments(plan: Plan, prefix: Prefix, unit: Unit): Promise<Shipment[]> {
  const { host, layout } = plan.context;
  const isOurs = (folder: string): boolean => isLeftBehind(plan, folder) || isInside(folder, unit.package.folder);
  const [generated, includes, named, script] = await Promise.all([
    headerOf(plan, unit),
    includesOf(plan, unit),
    publicHeadersOf(plan, unit),
    scriptOf(plan, unit),
  ]);
  const placed = (folders: string[]): string[] => folders.map((folder) => placedPath(unit, folder, script?.outDir));
  const searched = includes.filter(isOurs);
  // A folder that is listed as both public and private counts as public.
  const closed = placed(unit.settings.privateInclude.filter((folder) => !publicFolders(unit).includes(folder)));
  const isPrivate = (file: string): boolean => {
    const [nearest] = searched.filter((folder) => isInside(file, folder)).sort((a, b) => b.length - a.length);
    return nearest !== undefined && closed.includes(nearest);
  };

  const headers = new Map<string, { file: string; name: string }>();
  const add = (file: string, name: string): void => void headers.set(`${name}\0${file}`, { file, name });
  // cargo-c's rules place the generated header themselves.
  if (generated && !unit.package.capi) add(generated.file, generated.name);
  for (const { file, name } of named) add(file, name);
  for (const folder of named.length > 0 ? [] : placed(unit.settings.include).filter(isOurs)) {
    const files = filesBelow(host.files, folder, { onePackage: true, except: layout.target });
    // With the prefix inside the folder, the last installation would be installed again below itself.
    const earlier = [prefix.include, prefix.stage ?? []].flat().filter((top) => !isInside(folder, top));
    for (const file of files.filter(
      (one) => isHeader(one) && !isPrivate(one) && !earlier.some((top) => isInside(one, top)),
    )) {
      add(file, path.relative(folder, file));
    }
  }
  for (const { file, name } of headers.values()) {
    for (const [, quote, written = ""] of readFileSync(file, "utf8").matchAll(INCLUDE)) {
      const beside = { file: path.join(file, "..", written), name: path.join(name, "..", written) };
      const elsewhere = searched.map((folder) => ({ file: path.join(folder, written), name: path.normalize(written) }));
      const found = [...(quote === '"' ? [beside] : []), ...elsewhere].find((one) => host.files.isFile(one.file));
      if (!found) continue;
      if (isPrivate(found.file) && !named.some((one) => one.file === found.file)) {
        const hint = "move that file out of `private-include`, or keep the `#include` from the library's users";
        warn(host, `${name} includes "${written}", which is private and is not installed`, { hint });
      } else if (isInside(path.join(prefix.include, found.name), prefix.include)) add(found.file, found.name);
      else {
        const message = `${name} includes "${written}", which has no place in ${prefix.include}`;
        const hint = "move that file into one of the crate's `include` folders";
        warn(host, message, { hint });
      }
    }
  }
  if (headers.size === 0 && !unit.package.capi) return cbindgenShipments(plan, prefix, unit);
  return [...headers.values()].map(({ file, name }) => ({
    path: path.join(prefix.include, name),
    from: file,
    kind: "header",
    crate: unit.package.name,
  }));
}

/** Ships cbindgen's header, for a library that names no header and has a `cbindgen.toml`. */
async function cbindgenShipments(plan: Plan, prefix: Prefix, unit: Unit): Promise<Shipment[]> {
  const { host } = plan.context;
  const crate = unit.package.name;
  const config = unit.target.root && unit.settings.header !== false && cbindgenConfigOf(host, unit.package);
  const text = config && (await cbindgenHeader(plan, unit, config));
  if (text) return [{ path: path.join(prefix.include, `${outputName(unit)}.h`), text, kind: "header", crate }];
  if (config)
    warn(host, `\`${crate}\` is installed with no header, since \`cbindgen\` is missing`, {
      hint: installAdvice("cbindgen", plan.context.rust.hostTriple),
    });
  return [];
}
