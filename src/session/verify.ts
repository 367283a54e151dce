// `--verify`: builds again from nothing and compares. Outputs may hold their own path, so the second build takes the
// place of the first, which waits in a scratch folder. If rabi is killed meanwhile, the next build finds outputs that
// it does not know, and makes them again.

import { readFileSync, renameSync } from "node:fs";
import path from "node:path";
import { unique } from "../base/collections.js";
import { diagnostic, RabiError } from "../base/diagnostic.js";
import { digestOf } from "../base/digest.js";
import { FileView } from "../base/files/file-view.js";
import { displayPath, isInside } from "../base/paths.js";
import { counted } from "../base/text.js";
import { makeFolder, remove } from "../base/write-file.js";
import { readArchive } from "../binary/archive.js";
import type { BuildContext } from "../compile/context.js";
import { WORK_FOLDER } from "../compile/layout.js";
import type { Action } from "../engine/action.js";
import type { Engine } from "../engine/engine.js";
import { declaredOutputs } from "../engine/outputs.js";

/** `rebuild` runs the same work with no cache, and with its state in the given folder. */
export async function verifyBuild(
  context: BuildContext,
  first: Engine,
  rebuild: (stateFolder: string) => Promise<Engine>,
): Promise<void> {
  const { host, layout, workspace } = context;
  const scratch = path.join(first.options.stateFolder, "verify");
  const outputs = [...first.completed.values()].flatMap(({ action }) => declaredOutputs(action));
  const folders = unique(outputs.flatMap((file) => profileFolderOf(layout.target, file) ?? []));
  const asideOf = (folder: string): string => path.join(scratch, String(folders.indexOf(folder)));
  const keptPlace = (file: string): string | undefined => {
    const folder = profileFolderOf(layout.target, file);
    return folder && asideOf(folder) + file.slice(folder.length);
  };

  host.emit({
    type: "status",
    verb: "Verifying",
    text: `${counted(first.completed.size, "action")} against a build from nothing`,
  });
  // The same command is to verify again, even if it has nothing else to do.
  host.files.distrust();
  remove(scratch);
  makeFolder(scratch);
  const moved: string[] = [];
  try {
    for (const folder of folders) {
      renameSync(folder, asideOf(folder));
      moved.push(folder);
    }
    const second = await rebuild(path.join(scratch, "state"));
    const problems = firstDifferences(first, second, keptPlace).map(({ action: { label }, what }) =>
      diagnostic("error", `the kept result of "${label.verb} ${label.subject}" differs from one made from nothing`, {
        notes: [`it differs in ${what.map((file) => displayPath(file, workspace.root)).join(", ")}`],
        hint: "either it is stale, which `rabi clean && rabi cache clear` cures, or its tool never gives the same bytes twice",
      }),
    );
    if (problems.length > 0) throw new RabiError(problems);
  } finally {
    for (const folder of moved) {
      remove(folder);
      renameSync(asideOf(folder), folder);
    }
    remove(scratch);
  }
}

/** Such as `target/debug`. */
function profileFolderOf(target: string, file: string): string | undefined {
  const names = isInside(file, target) ? path.relative(target, file).split(path.sep) : [];
  const at = names.findIndex((name, depth) => depth > 0 && ["deps", "build", WORK_FOLDER].includes(name));
  return at < 0 ? undefined : path.join(target, ...names.slice(0, at));
}

interface Difference {
  action: Action<unknown>;
  what: string[];
}

/** The actions whose results differ though nothing before them does. */
function firstDifferences(
  first: Engine,
  second: Engine,
  keptPlace: (file: string) => string | undefined,
): Difference[] {
  const differing = new Map<string, Difference & { read: string[]; isSameWork: boolean }>();
  for (const [id, { action, record }] of second.completed) {
    const kept = first.completed.get(id)?.record;
    if (!kept) continue;
    const what = Object.keys({ ...kept.outputs, ...record.outputs }).filter((file) => {
      const [before, now] = [kept.outputs[file], record.outputs[file]];
      return (
        JSON.stringify(before) !== JSON.stringify(now) && !(before && now && haveSameMembers(keptPlace(file), file))
      );
    });
    if (JSON.stringify(kept.value) !== JSON.stringify(record.value)) what.push("what it reported");
    const read = [...action.inputs, ...Object.keys(record.found.files ?? {})];
    // A key input or an argument may come from another action's result too.
    const isSameWork =
      kept.parts.command === record.parts.command &&
      JSON.stringify(kept.parts.keyInputs) === JSON.stringify(record.parts.keyInputs);
    if (what.length > 0) differing.set(id, { action, what, read, isSameWork });
  }
  const isMadeDifferently = (file: string): boolean =>
    differing.get(second.producerOf(file)?.id ?? "")?.what.includes(file) ?? false;
  const causes = [...differing.values()].filter(({ read, isSameWork }) => isSameWork && !read.some(isMadeDifferently));
  return causes.length > 0 ? causes : [...differing.values()];
}

/** An incremental rustc gives an archive's members names of their own in every run. */
function haveSameMembers(kept: string | undefined, made: string): boolean {
  if (!kept || !/\.(rlib|a|lib)$/.test(made)) return false;
  const [before, now] = [kept, made].map((file) => {
    const bytes = readFileSync(file);
    return readArchive(new FileView(), file)
      .map(({ start, size }) => digestOf(bytes.subarray(start, start + size)))
      .join();
  });
  return before !== "" && before === now;
}
