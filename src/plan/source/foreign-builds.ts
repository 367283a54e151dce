// The `[native]` libraries that have a build of their own.

import path from "node:path";
import { memoizeWeakly } from "../../base/collections.js";
import { RabiError } from "../../base/diagnostic.js";
import { shortDigest } from "../../base/digest.js";
import { displayPath } from "../../base/paths.js";
import { writeIfChanged } from "../../base/write-file.js";
import { toolchainSettings } from "../../compile/c/toolchain-settings.js";
import { foreignBuildAction, logFileOf } from "../../compile/foreign/action.js";
import type { BuiltLibrary } from "../../compile/foreign/installed.js";
import { BUILD_FILES, type ForeignRequest } from "../../compile/foreign/systems.js";
import { BUILD_SYSTEMS, type ForeignBuild, type NativeLibrary } from "../../manifest/native-model.js";
import type { Platform, UnitGraph } from "../../resolve/unit.js";
import { splitWords, targetVariable } from "../../toolchain/c-compiler.js";
import { instrumentingCFlags } from "../../toolchain/instrumentation.js";
import { isDirect } from "../../toolchain/linker.js";
import type { Plan } from "../core/plan.js";
import { rule } from "../core/rule.js";

type Wanted = Pick<ForeignRequest, "name" | "build" | "isShared" | "platform">;

/** One build may install several libraries, and the tables that describe it alike share it. */
const buildsOf = memoizeWeakly((_: UnitGraph) => new Map<string, Wanted>());

/** Resolves once the library is installed in the target folder. Gives undefined for a table that names no build. */
export async function builtLibraryOf(
  plan: Plan,
  platform: Platform,
  table: NativeLibrary,
): Promise<BuiltLibrary | undefined> {
  const { build } = table;
  if (!build) return undefined;
  const identity = ({ build, kind }: NativeLibrary): string =>
    shortDigest([build?.system, build?.path?.value, build?.args, kind === "dylib"]);
  const [name = ""] = [...platform.native].find(([, other]) => identity(other) === identity(table)) ?? [];
  const known = buildsOf(plan.graph);
  const key = plan.context.layout.workFor(platform, name);
  const wanted = known.get(key) ?? { name, build, isShared: table.kind === "dylib", platform };
  known.set(key, wanted);
  return built(plan, wanted);
}

const built = rule(async (plan: Plan, wanted: Wanted): Promise<BuiltLibrary> => {
  const { context, graph } = plan;
  const { name, build, platform } = wanted;
  const source = sourceFolderOf(plan, build);
  const isTarget = graph.roots.some((root) => root.platform === platform);
  const profile = { ...graph.profile, crossLanguageLto: graph.profile.crossLanguageLto && isTarget };
  // The build may link C++, if only to try the compiler.
  await (await context.tools(platform).cLibrary())?.zig?.buildCxxLibrary();
  const [toolchain, linkFlags] = await Promise.all([
    toolchainSettings(context, { platform, profile }),
    linkFlagsOf(plan, platform),
  ]);
  const folder = context.layout.workFor(
    platform,
    `native-${name.replace(/[^\w.-]/g, "_")}-${shortDigest(name).slice(0, 4)}`,
  );
  const request = { ...wanted, source, profile, toolchain, linkFlags, folder };
  const log: string[] = [];
  // The build starts first, since it mostly takes longest, and all C waits for its headers.
  const action = { ...foreignBuildAction(context, request, log), priority: () => Number.MAX_SAFE_INTEGER };
  try {
    return (await plan.startAction(action).done).value;
  } finally {
    // The log is emptied, since the engine keeps the action and would keep this text with it.
    if (log.length > 0) writeIfChanged(logFileOf(request), log.splice(0).join(""));
  }
});

/** The build links its trial programs and tools with the linker that rabi uses. */
async function linkFlagsOf({ context }: Plan, platform: Platform): Promise<string[]> {
  const { host, rust } = context;
  const tools = context.tools(platform);
  const stated = splitWords(targetVariable(host, "LDFLAGS", platform.triple, platform.triple !== rust.hostTriple));
  if (isDirect(tools.style)) return stated;
  const [{ program, args, isNamed }, compiler] = await Promise.all([tools.linker(), tools.compiler("c")]);
  const own = isNamed || program !== compiler.program ? [] : args.filter((arg) => !compiler.args.includes(arg));
  return [...own, ...instrumentingCFlags(platform.instrumentation), ...stated];
}

function sourceFolderOf({ context }: Plan, { system, path: stated, position }: ForeignBuild): string {
  const { files } = context.host;
  if (!stated) throw new RabiError(`\`${system}\` has no \`path\``, { position, hint: 'add `path = "vendor/NAME"`' });
  const has = (name: string): boolean => files.isFile(path.join(stated.value, name));
  if (has(BUILD_FILES[system])) return stated.value;
  const other = BUILD_SYSTEMS.find((one) => has(BUILD_FILES[one]));
  const hint =
    system === "configure" && has("configure.ac")
      ? "run `autoreconf -i` there, or take the sources of a release"
      : other
        ? `it has a ${BUILD_FILES[other]}, so write \`${other}\` for \`${system}\``
        : files.isFolder(stated.value) && files.list(stated.value).length === 0
          ? "the folder is empty; for a submodule, run `git submodule update --init`"
          : "`path` names the library's folder, from that of the manifest";
  const shown = displayPath(stated.value, context.workspace.root);
  throw new RabiError(`there is no \`${BUILD_FILES[system]}\` in ${shown}`, { position: stated.position, hint });
}
