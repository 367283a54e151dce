import { readdirSync, readFileSync } from "node:fs";
import path from "node:path";
import { REPOSITORY } from "./steps.mjs";

/** The licence of each package that one of the bundled files belongs to. */
export function licenceNotices(bundledFiles) {
  const folders = bundledFiles.flatMap((file) => file.match(/^.*node_modules\/(?:@[^/]+\/)?[^/]+/) ?? []);
  const notices = new Set(folders.map((folder) => noticeOf(path.resolve(REPOSITORY, folder))));
  return ["The files in this folder include the packages below.\n", ...[...notices].sort()].join(
    `\n${"-".repeat(80)}\n\n`,
  );
}

function noticeOf(folder) {
  const { name, version, license } = JSON.parse(readFileSync(path.join(folder, "package.json"), "utf8"));
  // Lists of data under Creative Commons give their terms and their credit in the README.
  const terms = /^CC(0|-BY)-/.test(license) ? /^(licen[cs]e|readme)/i : /^(licen[cs]e|copying|notice)/i;
  const texts = readdirSync(folder)
    .filter((file) => terms.test(file))
    .map((file) => readFileSync(path.join(folder, file), "utf8").trim());
  if (texts.length === 0) throw new Error(`${name} has no licence file to ship with the bundle`);
  return `${name} ${version}${license ? ` (${license})` : ""}\n\n${texts.join("\n\n")}\n`;
}
