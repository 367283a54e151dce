// What clangd and rust-analyzer read. Only build scripts and proc-macros are compiled, so the code need not be right.

import path from "node:path";
import { reachable, unique } from "../base/collections.js";
import { warn } from "../base/host.js";
import { compileArguments } from "../compile/c/action.js";
import { crateName, hasType, isLocal } from "../compile/crate.js";
import { rustcInvocation } from "../compile/rustc/invocation.js";
import { knownUnits } from "../plan/core/nodes.js";
import type { Plan } from "../plan/core/plan.js";
import { gather } from "../plan/core/rule.js";
import { linkedFileOf } from "../plan/link/products.js";
import { plannedObjectsOf } from "../plan/native/c.js";
import { scriptWithBindingsOf } from "../plan/source/bindings.js";
import { generatesCode } from "../resolve/mode.js";
import type { Unit } from "../resolve/unit.js";
import { isAtLeast } from "../toolchain/find-rust.js";

/** The content of `compile_commands.json`: one command for each source. */
export async function compileCommands(plan: Plan): Promise<object[]> {
  const units = knownUnits(plan.graph)
    .filter((unit) => isLocal(unit.package))
    .sort((a, b) => Number(a.forHost || a.test) - Number(b.forHost || b.test));
  const commands = new Map<string, object>();
  for (const { source, invocation, object } of await gather(units, (unit) => plannedObjectsOf(plan, unit))) {
    if (source.language === "llvm-ir" || source.dialect === "nasm" || commands.has(source.file)) continue;
    const args = compileArguments({ source, invocation, object }, source.file).filter(
      (arg) => !arg.startsWith("-fdiagnostics-color"),
    );
    commands.set(source.file, {
      directory: invocation.cwd,
      file: source.file,
      arguments: [invocation.driver.program, ...args],
      output: object,
    });
  }
  return [...commands.values()];
}

/** A target as an editor sees it: once, however many ways it is built. */
interface EditorCrate {
  units: Unit[];
  dependencies: Map<string, EditorCrate>;
}

/** Gives the content of `rust-project.json`. `sources` is the folder of the standard library's source. */
export async function rustProject(plan: Plan, sources: string, flags: readonly string[]): Promise<object> {
  const { rust, host } = plan.context;
  const crates = editorCrates(knownUnits(plan.graph).filter(({ target }) => target.root !== undefined));
  const numbers = new Map(crates.map((crate, number) => [crate, number]));
  const hasSources = host.files.isFolder(sources);
  if (!hasSources && crates.length > 0) {
    const message = "the standard library's source is not installed, so rust-analyzer will not know its items";
    const hint =
      "run `rustup component add rust-src` or install your system's package of it, then run `rabi ide` again";
    warn(host, message, { hint });
  }
  const described = crates.map(async ({ units, dependencies }) => ({
    ...(await describeCrate(plan, units)),
    deps: [...dependencies].map(([name, crate]) => ({ crate: numbers.get(crate), name })),
  }));
  return {
    sysroot: rust.sysroot,
    sysroot_src: hasSources ? sources : undefined,
    crates: await Promise.all(described),
    runnables: runnables(plan, flags),
  };
}

/** What the editor runs on save, and for its Run and Test buttons. It fills in the words in braces. */
function runnables({ context: { workspace, rust } }: Plan, flags: readonly string[]): object[] {
  const runnable = (kind: string, [command = "", ...rest]: string[]): object => ({
    kind,
    program: "rabi",
    args: [command, ...flags, ...rest],
    cwd: workspace.root,
  });
  const onSave = runnable("flycheck", [
    "check",
    "--workspace",
    "--all-targets",
    "--keep-going",
    "--message-format=json",
  ]);
  return [
    runnable("check", ["check", "--label={label}"]),
    runnable("run", ["run", "--label={label}"]),
    runnable("testOne", ["test", "--label={label}", "--", "{test_id}", "--exact", "--nocapture", "--include-ignored"]),
    // The rust-analyzer of an older toolchain refuses the whole file for a kind that it does not know.
    ...(isAtLeast(rust, 95) ? [onSave] : []),
  ];
}

function editorCrates(units: readonly Unit[]): EditorCrate[] {
  const crates = new Map<Unit["target"], EditorCrate>();
  const crateOf = ({ target }: Unit): EditorCrate => {
    const crate = crates.get(target) ?? { units: [], dependencies: new Map() };
    crates.set(target, crate);
    return crate;
  };
  // Tests come last: what only they depend on may lead back to the crate, and such an edge is left out.
  for (const unit of units.toSorted(
    (a, b) => Number(a.test) - Number(b.test) || Number(a.forHost) - Number(b.forHost),
  )) {
    const crate = crateOf(unit);
    crate.units.push(unit);
    for (const { unit: other, externName } of unit.dependencies) {
      if (externName === undefined || crate.dependencies.has(externName)) continue;
      const below = unit.test ? reachable([crateOf(other)], (one) => one.dependencies.values()) : [];
      if (!below.includes(crate)) crate.dependencies.set(externName, crateOf(other));
    }
  }
  return [...crates.values()];
}

async function describeCrate(plan: Plan, units: readonly Unit[]): Promise<object> {
  const { context } = plan;
  const unit = units[0] as Unit;
  const { package: owner, target, platform, profile } = unit;
  const root = target.root as string;
  const script = await scriptWithBindingsOf(plan, unit);
  const { args, env } = rustcInvocation(context, unit, { root, externs: [], script, extraInputs: [], primary: false });
  const macro = units.find((one) => hasType(one, "proc-macro") && generatesCode(one));
  const fromProfile = /^(debug_assertions$|panic=)/;
  const folders = unique([owner.folder, path.dirname(root), ...(script ? [script.outDir] : [])]);
  return {
    display_name: crateName(unit),
    root_module: root,
    edition: target.edition,
    version: owner.version,
    is_workspace_member: isLocal(owner),
    build:
      isLocal(owner) && target.kind !== "build-script"
        ? {
            label: `${owner.name}:${target.kind}:${target.name}`,
            build_file: owner.manifestPath,
            target_kind:
              target.kind === "lib" ? "lib" : target.kind === "test" || target.kind === "bench" ? "test" : "bin",
          }
        : undefined,
    source: { include_dirs: folders, exclude_dirs: isLocal(owner) ? [context.layout.target] : [] },
    cfg: unique([
      ...platform.cfg.filter((cfg) => !fromProfile.test(cfg)),
      ...(profile.debugAssertions ? ["debug_assertions"] : []),
      `panic="${profile.panic}"`,
      ...args.filter((_, at) => args[at - 1] === "--cfg"),
      ...(units.some(({ test }) => test) ? ["test"] : []),
    ]),
    target: platform.explicit ? platform.triple : undefined,
    env,
    is_proc_macro: target.crateTypes.includes("proc-macro"),
    proc_macro_dylib_path: macro && (await linkedFileOf(plan, macro)),
  };
}
