// The links: programs, proc-macros and shared libraries.
import path from "node:path";
import { isInside } from "../base/paths.js";
import { hasType } from "../compile/crate.js";
import { assembleLink, type Homes } from "../link/assemble.js";
import { cLine, rustLine } from "../link/base-line.js";
import { linkAction } from "../link/link-action.js";
import type { BuiltSharedLibrary } from "../link/link-inputs.js";
import { standInAction } from "../link/small-links.js";
import type { Unit } from "../resolve/unit.js";
import { gatherLinkInputs, rustRootOf } from "./link-inputs.js";
import { isSealed, linkSetOf, waitsFor } from "./link-set.js";
import { stubFolder } from "./native-options.js";
import { type Plan, step } from "./plan.js";
import { compiledOf } from "./rust.js";
import { interfaceOptions, sharedLibraryFile } from "./shared-libraries.js";
import { linkFailure } from "./suspects.js";

/** The linked program, or a proc-macro's library. */
export const programOf = step((plan: Plan, unit: Unit): Promise<string> => {
  const { layout } = plan.context;
  const isMacro = hasType(unit, "proc-macro");
  const output = isMacro ? layout.macroLibrary(unit) : layout.program(unit);
  const final = isMacro ? undefined : layout.finalFolder(unit);
  return link(plan, unit, output, { linked: final ? undefined : path.dirname(output), final });
});

export const sharedLibraryOf = step((plan: Plan, unit: Unit): Promise<string> => {
  const output = sharedLibraryFile(plan, unit);
  return link(plan, unit, output, { linked: path.dirname(output), final: plan.context.layout.finalFolder(unit) });
});

/** The workspace's shared libraries that come to be loaded with a unit, all built. */
export async function loadedLibraries(plan: Plan, root: Unit): Promise<{ unit: Unit; file: string }[]> {
  const sealed = new Set([root]);
  const shared = new Set<Unit>();
  for (const from of sealed) {
    for (const { unit, form } of (await linkSetOf(plan, from)).filter(isSealed)) {
      sealed.add(unit);
      if (form === "cdylib" && unit !== root) shared.add(unit);
    }
  }
  return Promise.all([...shared].map(async (unit) => ({ unit, file: await sharedLibraryOf(plan, unit) })));
}

export async function builtSharedLibrary(plan: Plan, unit: Unit, user: Unit): Promise<BuiltSharedLibrary> {
  const { context } = plan;
  const library = { file: sharedLibraryFile(plan, unit), finalFolder: context.layout.finalFolder(unit) };
  const linked = sharedLibraryOf(plan, unit);
  if (!(await waitsFor(plan, unit, user))) return linked.then(() => library);
  const standIn = context.layout.work(unit, "stand-in", path.basename(library.file));
  await plan.run(user, await standInAction(context, unit.platform, standIn));
  return { ...library, standIn };
}

async function link(plan: Plan, unit: Unit, output: string, homes: Homes): Promise<string> {
  const { context } = plan;
  const { layout, workspace } = context;
  const pendingLinker = plan.engine.track(context.tools(unit.platform).linker());
  const rustRoot = await rustRootOf(plan, unit);
  const words = rustRoot && (await compiledOf(plan, rustRoot)).linkLine;
  const known = new Set(words?.map((word) => path.basename(word)));
  const isCdylib = hasType(unit, "cdylib");
  const inputs = await gatherLinkInputs(plan, unit, isCdylib ? "cdylib" : "program", (crate) =>
    known.has(path.basename(layout.rlib(crate))),
  );
  const line = words ? rustLine(words, workspace.root, inputs.runtime) : cLine(isCdylib, unit.profile, inputs.runtime);
  const rustScript = line.find(
    (item) => item.kind === "version-script" && rustRoot && isInside(item.file, layout.work(rustRoot)),
  );
  const base = line.filter(
    (item) => !(isCdylib && item === rustScript) && !(item.kind === "folder" && item.folder === stubFolder(plan, unit)),
  );
  const shared = await Promise.all(inputs.sharedUnits.map((library) => builtSharedLibrary(plan, library, unit)));
  const assembled = await assembleLink(context, { ...inputs, shared }, base, homes);
  const rlibs = inputs.members.filter(({ form }) => form === "rlib").map((member) => layout.rlib(member.unit));
  const archives = [...inputs.archives, ...assembled.found.filter(({ shared }) => !shared)]
    .map(({ file }) => file)
    .concat(rlibs);
  const scriptFile = rustScript?.kind === "version-script" ? rustScript.file : undefined;
  const options = isCdylib ? await interfaceOptions(plan, inputs, scriptFile, archives) : { args: [], files: {} };
  const action = linkAction(context, {
    ...options,
    unit,
    linker: await pendingLinker,
    link: assembled,
    output,
    chosen: [...unit.settings.linkArgs, ...unit.platform.rustflags],
    explain: (text) => linkFailure(plan, inputs.members, assembled, text),
  });
  const text = await plan.run(unit, action);
  if (text) context.host.emit({ type: "tool-output", text, failed: false });
  return output;
}
