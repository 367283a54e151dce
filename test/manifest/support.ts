import path from "node:path";
import { expect } from "vitest";
import { RabiError } from "../../src/base/diagnostic.js";
import { renderDiagnostic } from "../../src/base/render-diagnostic.js";
import { loadWorkspace } from "../../src/manifest/workspace.js";
import { scratchFolder } from "../support/folder.js";
import { testHost } from "../support/host.js";

export function cargoManifest(name, more = "") {
  return `[package]\nname = "${name}"\nversion = "0.1.0"\nedition = "2021"\n${more}`;
}

/** The files of a Cargo package with an empty library. */
export function cargoLibrary(folder, name, more = "") {
  return { [`${folder}/Cargo.toml`]: cargoManifest(name, more), [`${folder}/src/lib.rs`]: "" };
}

export function shown(diagnostics, cwd) {
  return diagnostics.map((diagnostic) => renderDiagnostic(diagnostic, { cwd, color: false })).join("");
}

export function warningsOf(host) {
  const diagnostics = host.events.flatMap((event) => event.diagnostic ?? []);
  return shown(diagnostics, host.cwd);
}

export function loadAt(root, from = ".", options = {}) {
  const host = testHost(path.join(root, from));
  const workspace = loadWorkspace(host, options);
  const crate = (name) => [...workspace.packages.values()].find((pkg) => pkg.name === name);
  const targets = (name) =>
    crate(name).targets.map(
      (target) => `${target.kind} ${target.name} ${target.root ? path.relative(root, target.root) : "-"}`,
    );
  return { ...workspace, crate, targets, warnings: warningsOf(host) };
}

export function load(files) {
  return loadAt(scratchFolder(files));
}

/** The error that `attempt` must end in, as the user sees it. */
export async function errorOf(cwd, attempt) {
  const error = await Promise.resolve()
    .then(attempt)
    .then(
      () => undefined,
      (thrown) => thrown,
    );
  expect(error).toBeInstanceOf(RabiError);
  return shown(error.diagnostics, cwd);
}

export function loadError(files, from) {
  const root = scratchFolder(files);
  return errorOf(root, () => loadAt(root, from));
}

export function expectWords(text, words) {
  for (const word of words) expect(text).toContain(word);
}
