// `[crates.NAME.bindings]`. bindgen runs once the rest of `OUT_DIR` is there, since the headers may lie in that folder.

import path from "node:path";
import picomatch from "picomatch";
import { bindgenAction, wrapperFile } from "../../abi/bindgen/action.js";
import { clangArguments } from "../../abi/bindgen/clang-args.js";
import { type BindingsRequest, headerFlags, surveyAction } from "../../abi/bindgen/survey.js";
import { memoizeWeakly, unique } from "../../base/collections.js";
import { RabiError } from "../../base/diagnostic.js";
import { shortDigest } from "../../base/digest.js";
import { warn } from "../../base/host.js";
import { argumentPath } from "../../base/paths.js";
import { cInvocation, forReading } from "../../compile/c/action.js";
import { inOutDir, type NativeSource, sourceCarrier } from "../../compile/c/sources.js";
import { isLocal } from "../../compile/crate.js";
import { matchingFiles } from "../../compile/matching-files.js";
import type { ScriptResult } from "../../compile/script/action.js";
import type { Action } from "../../engine/action.js";
import type { Bindings } from "../../manifest/crate/bindings.js";
import type { Located } from "../../manifest/model.js";
import type { Unit, UnitGraph } from "../../resolve/unit.js";
import { type Bindgen, buildPinnedBindgen, findBindgen } from "../../toolchain/bindgen.js";
import { installAdvice } from "../../toolchain/install-advice.js";
import type { Plan } from "../core/plan.js";
import { rule } from "../core/rule.js";
import { includeFoldersOf } from "./includes.js";
import { libraryFlags } from "./native-headers.js";
import { hasBindings } from "./out-dir.js";
import { scriptOf } from "./scripts.js";

interface WrittenBindings {
  digest: string;
  /** The C through which Rust calls inline functions, if there are any. */
  wrappers: NativeSource | undefined;
}

/** Like `scriptOf`, but with the bindings in `OUT_DIR`. Whatever reads the unit's Rust waits for this. */
export async function scriptWithBindingsOf(plan: Plan, unit: Unit): Promise<ScriptResult | undefined> {
  const [script, written] = await Promise.all([scriptOf(plan, unit), writtenBindingsOf(plan, unit)]);
  return script && written ? { ...script, digest: shortDigest([script.digest, written.digest]) } : script;
}

/** Holds the first unit that asked for each `OUT_DIR`. All units that share one read the headers alike. */
const readersOf = memoizeWeakly((_: UnitGraph) => new Map<string, Unit>());

export async function writtenBindingsOf(plan: Plan, unit: Unit): Promise<WrittenBindings | undefined> {
  if (!hasBindings(unit)) return undefined;
  const { outDir } = (await scriptOf(plan, unit)) as ScriptResult;
  const readers = readersOf(plan.graph);
  const reader = readers.get(outDir) ?? sourceCarrier(unit);
  readers.set(outDir, reader);
  return written(plan, reader);
}

const written = rule(async (plan: Plan, unit: Unit): Promise<WrittenBindings> => {
  const { context } = plan;
  const request = await requestOf(plan, unit);
  const start = <Value>(action: Action<Value>): Promise<{ value: Value; digest: string }> =>
    plan.start({ title: action.label.subject, actionId: action.id, neededBy: unit }, action).done;
  const { value: survey } = await start(surveyAction(context, request));
  const bindgen = await bindgenFor(plan, request);
  const clangArgs = await clangArguments(context, bindgen, request, survey);
  const { value, digest } = await start(bindgenAction(context, { request, survey, bindgen, clangArgs }));
  const { allow, position } = request.bindings;
  const unmatched = allow.filter((pattern) => value.unmatched.includes(pattern.value));
  for (const pattern of isLocal(unit.package) ? unmatched : []) {
    warn(context.host, `\`${pattern.value}\` has no effect, since the headers declare no such name`, {
      position: pattern.position,
      hint: "correct it, or add the header that declares it to `headers`",
    });
  }
  if (value.isEmpty && unmatched.length === 0 && isLocal(unit.package)) {
    warn(context.host, `the bindings of \`${unit.package.name}\` are empty`, {
      position,
      hint: "what a header includes from other libraries is left out: name their headers in `headers`, or their items in `allow`",
    });
  }
  const flags = [...headerFlags(request), "-w"];
  const wrappers: NativeSource = { file: wrapperFile(request), language: "c", dialect: "c", position, flags };
  return { digest, wrappers: value.hasWrappers ? wrappers : undefined };
});

async function requestOf(plan: Plan, unit: Unit): Promise<BindingsRequest> {
  const { context } = plan;
  const { settings, package: owner } = unit;
  const bindings = settings.bindings as Bindings;
  const [script, includes, flags] = await Promise.all([
    scriptOf(plan, unit),
    includeFoldersOf(plan, unit, false),
    libraryFlags(plan, unit),
  ]);
  const { outDir } = script as ScriptResult;
  const headers = unique(bindings.headers.flatMap((header) => includedNames(plan, unit, header, outDir)));
  if (headers.length === 0) {
    throw new RabiError(`the \`bindings\` of \`${owner.name}\` name no header`, {
      position: bindings.position,
      hint: 'add `headers = ["include/NAME.h"]`',
    });
  }
  const isCxx =
    headers.some((name) => /\.(hh|hpp|hxx|h\+\+)$/.test(name)) || /-x ?c\+\+/.test(bindings.clangArgs.join(" "));
  const language = isCxx ? "c++" : "c";
  const invocation = await cInvocation(context, unit, language, { includes, flags });
  const reader = forReading(invocation);
  if (!reader) {
    throw new RabiError("bindings need clang, and only `cl.exe` is installed", {
      position: bindings.position,
      hint: installAdvice("clang", context.rust.hostTriple),
    });
  }
  return {
    ...{ unit, bindings, language, ...reader, headers, outDir, systemFolders: invocation.systemFolders },
    ownFolders: [owner.folder, ...settings.include, ...settings.privateInclude],
    folder: context.layout.workFor(unit.platform, `${path.basename(path.dirname(outDir))}-bindings`),
  };
}

/** A file of the crate or of its `OUT_DIR` goes by its path. Any other name is left to the compiler's search. */
function includedNames({ context }: Plan, unit: Unit, { value, position }: Located<string>, outDir: string): string[] {
  const generated = inOutDir(value);
  const folder = generated === undefined ? unit.package.folder : outDir;
  const files = matchingFiles(context, { folder }, [generated ?? value]);
  if (files.length > 0) return files.map((file) => argumentPath(file, context.workspace.root));
  if (generated === undefined && !picomatch.scan(value).isGlob) return [value];
  throw new RabiError(`\`${value}\` matches no header`, {
    position,
    hint: generated === undefined ? `paths start at ${folder}` : "list it in the `outputs` of the step that writes it",
  });
}

async function bindgenFor(plan: Plan, { driver, bindings }: BindingsRequest): Promise<Bindgen> {
  const { context } = plan;
  const found = await findBindgen(context, driver);
  if (found) return found;
  await plan.shared("pinned bindgen", (own) => buildPinnedBindgen(own.context, context.offline ?? false));
  // This rule's view of the files remembers that the program was missing, so another view looks for it.
  const built = await plan.shared(`built bindgen ${driver.identity}`, (own) => findBindgen(own.context, driver));
  if (built) return built;
  throw new RabiError("the bindgen that cargo has built does not start", {
    position: bindings.position,
    hint: installAdvice("bindgen", context.rust.hostTriple),
  });
}
