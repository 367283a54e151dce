// Events in the form of cargo's `--message-format json`.

import { stripVTControlCharacters } from "node:util";
import { cargoTarget } from "../../base/cargo-target.js";
import type { Diagnostic } from "../../base/diagnostic.js";
import type { Artifact, BuildEvent, CrateDescription, RustcMessage } from "../../base/events.js";

export function jsonMessage(event: BuildEvent): object | undefined {
  if (event.type === "artifact") return artifactMessage(event.artifact);
  if (event.type !== "build-script") return undefined;
  return {
    reason: "build-script-executed",
    package_id: event.crate.packageId,
    linked_libs: event.libraries,
    linked_paths: event.searchPaths,
    cfgs: event.cfgs,
    env: Object.entries(event.env),
    out_dir: event.outDir,
  };
}

export function compilerMessage(
  crate: CrateDescription,
  message: RustcMessage,
  rendered: string,
  color: boolean,
): object {
  const shown = message.rendered === null ? null : color ? rendered : stripVTControlCharacters(rendered);
  return { reason: "compiler-message", ...crateFields(crate), message: { ...message, rendered: shown } };
}

/** Gives one of rabi's own messages. It has a `reason` of its own, so tools that know only cargo's pass over it. */
export function rabiMessage(
  { severity, code, message, labels = [], notes = [], hint, suggestions = [] }: Diagnostic,
  rendered: string,
): object {
  const places = labels.map(({ position, text }) => ({ ...position, label: text ?? null }));
  return {
    reason: "rabi-message",
    message: {
      level: severity,
      code: code ?? null,
      message,
      places,
      notes,
      hint: hint ?? null,
      suggestions: suggestions.map(({ position, replacement }) => ({
        ...position,
        replacement,
        applicability: "MachineApplicable",
      })),
      rendered: stripVTControlCharacters(rendered),
    },
  };
}

function artifactMessage({ crate, profile, features, files, executable, fresh }: Artifact): object {
  return {
    reason: "compiler-artifact",
    ...crateFields(crate),
    profile: {
      opt_level: profile.optLevel,
      debuginfo: /^\d$/.test(profile.debug) ? Number(profile.debug) : profile.debug,
      debug_assertions: profile.debugAssertions,
      overflow_checks: profile.overflowChecks,
      // Tools such as cargo-nextest take this for a promise that the program has the options of Rust's harness.
      test: profile.test && crate.root !== undefined,
    },
    features,
    filenames: files,
    executable: executable ?? null,
    fresh,
  };
}

function crateFields(crate: CrateDescription): object {
  return { package_id: crate.packageId, manifest_path: crate.manifestPath, target: cargoTarget(crate) };
}
