// biome-ignore-all lint/suspicious/noTemplateCurlyInString: pkg-config's variables look like these.
import path from "node:path";
import { isInside, relativePath } from "../base/paths.js";
import type { Library } from "./library.js";
import type { Prefix } from "./prefix.js";

export function pkgConfigFolder(prefix: Prefix): string {
  return path.join(prefix.lib, "pkgconfig");
}

export function pkgConfigFile(library: Library, prefix: Prefix): string {
  const from = (variable: string, top: string, folder: string): string =>
    [`\${${variable}}`, word(relativePath(top, folder))].filter(Boolean).join("/");
  const below = (folder: string): string =>
    isInside(folder, prefix.root) ? from("prefix", prefix.root, folder) : word(folder);
  const { folders = [], flags = [] } = library.static ?? {};
  const needs = [
    ...folders.filter((folder) => folder !== prefix.lib).map((folder) => `-L${below(folder)}`),
    ...flags.flat().map(word),
  ];
  const cflags = [
    ...library.includeFolders.map((folder) => `-I${from("includedir", prefix.include, folder)}`),
    ...[...library.defines].map(([name, text]) => word(`-D${name}=${text}`)),
  ];
  const own = [`-L${from("libdir", prefix.lib, library.folder)}`, `-l${word(library.name)}`];
  const fields = {
    Name: prose(library.pkgConfig.name),
    Description: prose(library.description) || `The ${library.name} library`,
    URL: prose(library.homepage),
    Version: prose(library.pkgConfig.version),
    Requires: prose(library.pkgConfig.requires),
    "Requires.private": prose(library.pkgConfig.requiresPrivate),
    Cflags: cflags.join(" "),
    // Without a shared library every link is a static one, whether or not pkg-config is told so.
    Libs: [...own, ...(library.shared ? [] : needs)].join(" "),
    "Libs.private": needs.join(" "),
  };
  const root = prefix.isRelocatable ? from("pcfiledir", pkgConfigFolder(prefix), prefix.root) : word(prefix.root);
  return [
    `prefix=${root}`,
    `libdir=${below(prefix.lib)}`,
    `includedir=${below(prefix.include)}`,
    "",
    ...Object.entries(fields).flatMap(([key, value]) => (value ? [`${key}: ${value}`] : [])),
    "",
  ].join("\n");
}

/** Escapes one word. pkg-config cuts off comments, replaces `${name}`, and then splits flags as a shell would. */
function word(text: string): string {
  return text.replace(/[\s"'\\#{}]/g, "\\$&");
}

/** Makes one line of a text, in which nothing starts a comment or a variable, or runs on into the next. */
function prose(text: string): string {
  const line = text.replace(/[\s\p{Cc}]+/gu, " ").trim();
  return line
    .replace(/\\+(?=#|$)/g, "$& ")
    .replaceAll("#", "\\#")
    .replaceAll("${", "$ {");
}
