// The header of a package with a `cbindgen.toml`. Its C users compile against cbindgen's names, so cbindgen writes it.

import { readFileSync } from "node:fs";
import path from "node:path";
import { findProgram } from "../../base/command.js";
import { RabiError } from "../../base/diagnostic.js";
import type { Host } from "../../base/host.js";
import { shortList } from "../../base/text.js";
import { toolchainVariables } from "../../compile/package-env.js";
import type { Package } from "../../manifest/model.js";
import type { Plan } from "../../plan/core/plan.js";
import { prescanOf } from "../../plan/source/crate-items.js";
import type { Unit } from "../../resolve/unit.js";
import { programIdentity } from "../../toolchain/c-compiler.js";

export function cbindgenConfigOf({ files }: Host, owner: Package): string | undefined {
  const file = path.join(owner.folder, "cbindgen.toml");
  return files.isFile(file) ? file : undefined;
}

/** Gives undefined when cbindgen is not installed. */
export async function cbindgenHeader(plan: Plan, unit: Unit, config: string): Promise<string | undefined> {
  const { context } = plan;
  const { host, layout } = context;
  const program = findProgram(host, "cbindgen");
  if (!program) return undefined;
  const owner = unit.package;
  const output = layout.work(unit, "cbindgen.h");
  // Given a folder, cbindgen asks cargo about every dependency. Only these settings need that.
  const needsCargo = /^[^#]*(parse_deps\s*=\s*true|package_version\s*=\s*true|\bexpand\b\s*[\].=])/m.test(
    host.files.text(config),
  );
  const input = needsCargo ? ["--crate", owner.name, owner.folder] : [unit.target.root as string];
  const { cargo } = context.rust;
  await plan.run(unit, {
    id: `cbindgen ${path.relative(layout.target, output)}`,
    label: { verb: "Generating", subject: `the header of ${owner.name} (cbindgen)` },
    commands: [{ program, args: ["--config", config, "--output", output, ...input], cwd: owner.folder }],
    unkeyedEnv: { ...toolchainVariables(context), CARGO: cargo },
    inputs: [config, ...(await prescanOf(plan, unit)).files],
    keyInputs: { cbindgen: programIdentity(host, program) },
    outputs: [output],
    cacheable: !needsCargo,
    parseResult: ({ succeeded, ending, stderr }) => {
      if (succeeded) return { value: undefined };
      throw new RabiError(`cbindgen ended with ${ending} on \`${owner.name}\``, {
        notes: [stderr.trim()].filter(Boolean),
        hint: "an old cbindgen cannot read newer Rust; `cargo install cbindgen` brings the latest",
      });
    },
  });
  const text = readFileSync(output, "utf8");
  await refuseOmissions(plan, unit, text);
  return text;
}

/** cbindgen before 0.28 does not know `#[unsafe(no_mangle)]`, and leaves such functions out with no more than a log line. */
async function refuseOmissions(plan: Plan, unit: Unit, header: string): Promise<void> {
  const declared = new Set(header.match(/\w+/g));
  const sources = (await prescanOf(plan, unit)).files.map((file) => plan.prescanner.text(file));
  const marked = sources.flatMap((text) =>
    [...text.matchAll(/^\s*#\[unsafe\(no_mangle\)\][^;{]*?\bpub\b[^;{]*?\bextern\b[^;{]*?\bfn\s+(\w+)/gm)].map(
      ([, name = ""]) => name,
    ),
  );
  if (marked.length === 0 || marked.some((name) => declared.has(name))) return;
  throw new RabiError(`cbindgen declared none of the \`#[unsafe(no_mangle)]\` functions of \`${unit.package.name}\``, {
    notes: [`they are ${shortList(marked)}`],
    hint: "that attribute needs cbindgen 0.28 or later: `cargo install cbindgen`",
  });
}
