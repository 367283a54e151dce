import { readFileSync } from "node:fs";
import path from "node:path";
import { unique } from "../../base/collections.js";
import { statOf } from "../../base/files/stamp.js";
import { warn } from "../../base/host.js";
import { readArchive } from "../../binary/archive.js";
import { elfDebugSections } from "../../binary/elf-debug.js";
import { hasType, runsLto } from "../../compile/crate.js";
import { splitDebugInfoOf, splitDwarfOf } from "../../compile/profile-flags.js";
import { capturePlaces } from "../../compile/rustc/link-capture.js";
import { dsymAction, dsymFiles, dwarfPackageAction } from "../../link/debug-package.js";
import type { Unit } from "../../resolve/unit.js";
import { installAdvice } from "../../toolchain/install-advice.js";
import type { FinalFile } from "../core/final-files.js";
import type { Plan } from "../core/plan.js";
import { gather, rule } from "../core/rule.js";
import { compiledOf } from "../core/upper-rules.js";
import { linkSetOf } from "../link-set/link-set.js";
import { isSeparatelyLinked, unitsIn } from "../link-set/members.js";
import { objectsOf } from "../native/c.js";
import { unstrippedFile } from "./apple.js";
import { rustRootOf } from "./link-inputs.js";
import { finalPdbName, pdbBeside } from "./pdb.js";
import { linkedFileOf } from "./products.js";

/** Gives the packed debug info that goes beside `place`, where the unit's program or shared library is put. */
export async function debugFilesOf(plan: Plan, unit: Unit, place: string): Promise<FinalFile[]> {
  const { context } = plan;
  if (context.tools(unit.platform).style === "msvc") {
    const from = pdbBeside(await linkedFileOf(plan, unit));
    const kept = context.layout.finalFolder(unit) ? path.join(path.dirname(place), finalPdbName(unit)) : from;
    return statOf(from) ? [{ from, path: kept }] : [];
  }
  if (splitDebugInfoOf(unit) !== "packed") return [];
  const linked = await linkedFileOf(plan, unit);
  return (await packedDebugInfoOf(plan, unit)).map((suffix) => ({ from: linked + suffix, path: place + suffix }));
}

/** Packs the debug info, and resolves to the suffixes that turn the linked file's path into those of its files. */
const packedDebugInfoOf = rule(async (plan: Plan, unit: Unit): Promise<string[]> => {
  const { context } = plan;
  const tools = context.tools(unit.platform);
  const linked = await linkedFileOf(plan, unit);
  const isApple = tools.style === "darwin";
  const parts = splitDwarfOf(unit) === "packed" ? await dwarfObjectsOf(plan, unit) : { objects: [], rlibs: [] };
  if (isApple ? unit.profile.debug === "0" : parts.objects.length + parts.rlibs.length === 0) return [];
  const tool = tools.debugPacker();
  if (!tool) {
    warn(
      context.host,
      `\`split-debuginfo = "packed"\` needs \`${isApple ? "dsymutil" : "llvm-dwp"}\`; the debug info stays unpacked`,
      {
        hint: installAdvice("llvm", context.rust.hostTriple),
      },
    );
    return [];
  }
  const versions = unique(parts.objects.flatMap((file) => dwarfVersionOf(file) ?? [])).sort();
  if (versions.length > 1) {
    warn(
      context.host,
      `one \`.dwp\` cannot hold DWARF ${versions.join(" and ")}; the debug info of \`${unit.package.name}\` is not packed`,
      {
        hint: `add \`-gdwarf-${versions[0]}\` beside \`-gsplit-dwarf\``,
      },
    );
    return [];
  }
  const output = `${linked}.dwp`;
  await plan.run(
    unit,
    isApple
      ? dsymAction(context, tool, linked, unstrippedFile(plan, unit, linked) ?? linked)
      : dwarfPackageAction(context, { unit, dwp: tool, output, ...parts }),
  );
  return isApple ? dsymFiles(linked).map((file) => path.join(".dSYM", file)) : [".dwp"];
});

function dwarfVersionOf(file: string): number | undefined {
  return elfDebugSections(readFileSync(file))("info.dwo")?.skip(4).unsigned(2);
}

async function dwarfObjectsOf(plan: Plan, unit: Unit): Promise<{ objects: string[]; rlibs: string[] }> {
  const { layout, host } = plan.context;
  const [rustRoot, members] = await Promise.all([rustRootOf(plan, unit), linkSetOf(plan, unit)]);
  const folder = rustRoot && capturePlaces(layout.work(rustRoot)).raw;
  const own = folder ? host.files.list(folder).map(({ name }) => path.join(folder, name)) : [];
  // C has `.dwo` files too if `-gsplit-dwarf` is among its flags.
  const c = await gather(
    members.filter((member) => !isSeparatelyLinked(member)),
    (member) => objectsOf(plan, member.unit),
  );
  const split = c
    .filter(({ invocation }) => invocation.args.includes("-gsplit-dwarf"))
    .map(({ object }) => object.replace(/\.o$/, ".dwo"));
  // Under LTO all the code is the root's.
  const crates =
    rustRoot && runsLto(rustRoot)
      ? []
      : [...unitsIn(members, "rlib"), ...(rustRoot && rustRoot !== unit && hasType(unit, "lib") ? [unit] : [])];
  await Promise.all(crates.map((crate) => compiledOf(plan, crate)));
  return {
    objects: [...own, ...split].filter((file) => file.endsWith(".dwo") && host.files.isFile(file)).sort(),
    rlibs: crates
      .map((crate) => layout.rlib(crate))
      .filter((file) => readArchive(host.files, file).some(({ name }) => name.endsWith(".dwo"))),
  };
}
