// The headers and data files of a package that was set up for cargo-c.

import { readFileSync } from "node:fs";
import path from "node:path";
import { RabiError } from "../../base/diagnostic.js";
import { glob } from "../../base/files/glob.js";
import { warn } from "../../base/host.js";
import type { Capi, CapiAsset } from "../../manifest/crate/capi.js";
import type { Plan } from "../../plan/core/plan.js";
import { headerOf } from "../../plan/core/upper-rules.js";
import { scriptOf } from "../../plan/source/scripts.js";
import type { Unit } from "../../resolve/unit.js";
import { installAdvice } from "../../toolchain/install-advice.js";
import type { Prefix } from "../prefix.js";
import type { Shipment } from "../write-files.js";
import { cbindgenConfigOf, cbindgenHeader } from "./cbindgen.js";

export async function capiShipments(plan: Plan, prefix: Prefix, unit: Unit, capi: Capi): Promise<Shipment[]> {
  const { host } = plan.context;
  const crate = unit.package.name;
  const outDir = (await scriptOf(plan, unit))?.outDir;
  const shipped = (assets: CapiAsset[], top: string, kind: Shipment["kind"]): Shipment[] =>
    assets.flatMap(({ from, generated, to, position }) => {
      const cwd = generated ? outDir : unit.package.folder;
      const files = cwd ? glob(host.files, [from], { cwd, only: "files" }) : [];
      if (position && files.length === 0) warn(host, `\`${from}\` matches no file to install`, { position });
      // Only `**` keeps the folders below it.
      const base = from.match(/^(.*?)(^|\/)\*\*/)?.[1];
      return files.map((file): Shipment => {
        const name = base === undefined ? path.basename(file) : path.relative(path.resolve(cwd ?? "", base), file);
        return { path: path.join(top, to, name), from: file, kind, crate };
      });
    });
  const { enabled, generation, name, subdirectory } = capi.header;
  const text = enabled && generation ? await generatedHeader(plan, unit, capi) : undefined;
  const headers: Shipment[] = [
    ...(enabled ? shipped(capi.include, prefix.include, "header") : []),
    ...(text
      ? [{ path: path.join(prefix.include, subdirectory, `${name}.h`), text, kind: "header", crate } as const]
      : []),
  ];
  if (enabled && headers.length === 0) {
    warn(host, `\`${crate}\` is installed with no header`, {
      position: unit.package.position,
      hint: `with \`generation = false\`, the header is \`assets/${name}.h\`, or is listed in \`install.include.asset\``,
    });
  }
  const all = [...headers, ...shipped(capi.data, path.join(prefix.root, "share"), "data")];
  // Of two files for one place, the later is installed.
  return [...new Map(all.map((one) => [one.path, one])).values()];
}

async function generatedHeader(plan: Plan, unit: Unit, { header }: Capi): Promise<string | undefined> {
  const own = await headerOf(plan, unit);
  const config = own ? undefined : cbindgenConfigOf(plan.context.host, unit.package);
  const text = config ? await cbindgenHeader(plan, unit, config) : own && readFileSync(own.file, "utf8");
  if (config && text === undefined) {
    throw new RabiError(
      `the header of \`${unit.package.name}\` comes from ${config}, and \`cbindgen\` is not installed`,
      {
        hint: installAdvice("cbindgen", plan.context.rust.hostTriple),
      },
    );
  }
  if (text === undefined || !header.versionMacros) return text;
  const stem = header.name.toUpperCase().replace(/\W/g, "_");
  const macros = ["MAJOR", "MINOR", "PATCH"].map(
    (part) => `#define ${stem}_${part} ${unit.package.variables[`CARGO_PKG_VERSION_${part}`]}\n`,
  );
  const guard = text.match(/^#ifndef (\w+)\r?\n#define \1\r?\n|^#pragma once\r?\n/m);
  const at = guard?.index === undefined ? 0 : guard.index + guard[0].length;
  return `${text.slice(0, at)}\n${macros.join("")}${text.slice(at)}`;
}
