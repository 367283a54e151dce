import path from "node:path";
import type { ProcessResult } from "../../base/command.js";
import { RabiError } from "../../base/diagnostic.js";
import { counted } from "../../base/text.js";
import type { Action } from "../../engine/action.js";
import type { PathEvent } from "../../engine/observe/trace.js";
import { compileVerb, emitsOnlyMetadata, generatesCode, isLint } from "../../resolve/mode.js";
import { rustflagsOf } from "../../resolve/rustc-arguments.js";
import type { Unit } from "../../resolve/unit.js";
import { fileName, rulesFor } from "../../toolchain/platform-rules.js";
import type { BuildContext } from "../context.js";
import { crateName, crateTypes, describeCrate, hasType, isLinked, isLocal, unitLabel } from "../crate.js";
import { macroPolicy } from "../policy.js";
import { codegenFlags, leavesDwarfObjects, semanticFlags } from "../profile-flags.js";
import { missedManifestAdvice } from "../script/cargo-stand-in.js";
import { emittedExtensions } from "./emitted-files.js";
import {
  externArguments,
  mirrorArguments,
  type RustcInvocation,
  remapArguments,
  rootArgument,
  wrappedRustc,
} from "./invocation.js";
import { capturePlaces, RUSTC_FLAVORS, SHIM } from "./link-capture.js";
import { linterSettings } from "./linter.js";
import { type MirrorRequest, mirrorOf } from "./mirror.js";
import { announcesMetadata, JSON_FLAGS, parseRustcOutput, reportMessages } from "./output.js";
import { rustcRemotePlan } from "./remote-plan.js";
import type { Compiled, CompilePlaces } from "./result.js";
import { parseCompileResult } from "./result.js";

export interface CompileOptions {
  args?: string[];
  /** These follow the user's flags and the folders of build scripts. */
  lateArgs?: string[];
  inputs?: string[];
  files?: Record<string, string>;
  /** Symbolic links that exist during the compile. */
  links?: Record<string, string>;
  /** Compiles some files with other text than they have. */
  mirror?: MirrorRequest;
  /** Where the prebuilt archives lie that rustc may copy into the rlib. */
  archiveFolders: string[];
  /** The code that a linked unit takes in. */
  rlibs: string[];
  /** If rustc runs the link itself, this maps the name of each file that it makes to the place to keep it. */
  linkedFiles?: Record<string, string>;
  /** A plain library's files go to this folder and stay there, in place of `deps`. */
  outFolder?: string;
  /** This is set for a crate that rabi wrote. */
  generated?: boolean;
  /** Whether the mirror has an `#[allow(unsafe_code)]`, which a `forbid` in the manifest would reject. */
  allowsUnsafeItem?: boolean;
}

export function compileActionId({ layout }: BuildContext, unit: Unit): string {
  return `rustc ${layout.stem(unit)}`;
}

/** Gives the path of rustc's own staticlib, whose internal symbols are not hidden yet. */
export function rawStaticLibrary({ layout }: BuildContext, unit: Unit): string {
  return layout.work(unit, "rust.a");
}

/** The one run of rustc that makes all of a unit's crate types, short of linking them. */
export function compileAction(
  context: BuildContext,
  invocation: RustcInvocation,
  options: CompileOptions,
): Action<Compiled> {
  const { layout, host } = context;
  const { unit } = invocation;
  const linked = generatesCode(unit) && isLinked(unit);
  const places = capturePlaces(layout.work(unit));
  const outFolder = linked ? places.raw : (options.outFolder ?? layout.deps(unit.platform));
  const captured = linked && context.ownsLink;
  const keepsRaw = linked && leavesDwarfObjects(unit);
  // A shared library knows its own name, so one that rustc links cannot be renamed afterwards.
  const suffix = linked && !captured && (hasType(unit, "cdylib") || hasType(unit, "dylib")) ? "" : `-${unit.id}`;
  const depInfo = path.join(outFolder, `${crateName(unit)}${suffix}.d`);
  const made = productsOf(context, unit, outFolder, crateName(unit) + suffix, options.linkedFiles);
  const products = options.outFolder ? new Map([...made.keys()].map((file) => [file, file])) : made;
  const mirror = options.mirror && mirrorOf(host.files, layout.work(unit, "mirror"), invocation.cwd, options.mirror);
  const cwd = mirror?.toMirror(invocation.cwd) ?? invocation.cwd;
  const incremental = unit.profile.incremental && !options.generated ? layout.incremental(unit) : undefined;
  const linter = isLint(unit) && !options.generated ? context.linter : undefined;
  const rustc = wrappedRustc(context, unit, linter);
  const requests = options.generated ? [] : (unit.extra?.requests ?? []);
  const args = [
    ...invocation.args,
    rootArgument(invocation, mirror),
    ...JSON_FLAGS,
    ...shapeArguments(unit),
    `--emit=${emitted(unit).join(",")}`,
    ...semanticFlags(unit.profile),
    ...codegenFlags(unit),
    ...["-C", `metadata=${unit.id}`, "-C", `extra-filename=${suffix}`, "--out-dir", outFolder],
    ...(incremental ? ["-C", `incremental=${incremental}`] : []),
    ...remapArguments(context, unit.platform),
    ...(mirror ? mirrorArguments(context, invocation, mirror) : []),
    ...externArguments(context, invocation, linked),
    ...lintArguments(unit, options),
    ...(options.args ?? []),
    // As under cargo, the folders among the user's flags are searched before those of build scripts.
    ...rustflagsOf(unit),
    ...requests,
    ...invocation.searchPaths.flatMap((searchPath) => ["-L", searchPath]),
    ...(options.lateArgs ?? []),
    ...(linter?.args ?? []),
    ...(captured ? captureArguments(context, unit, places.shim) : []),
    ...(linked && hasType(unit, "staticlib") ? ["--print", "native-static-libs"] : []),
  ];
  const extensions = options.outFolder ? [] : emittedExtensions(unit);
  const kept = layout.emitted(unit);
  const resultPlaces: CompilePlaces = {
    emitted:
      extensions.length > 0 ? { folder: outFolder, stem: crateName(unit) + suffix, extensions, kept } : undefined,
    origin: invocation.origin,
    depInfo,
    products: [...products],
    written: Object.keys(options.files ?? {}),
    capture: captured ? { places, rlibs: options.rlibs } : undefined,
    archiveFolders: options.archiveFolders,
  };

  const label = unitLabel(compileVerb(unit), unit);
  return {
    id: compileActionId(context, unit),
    label: { ...label, minor: options.generated || (unit.target.kind === "build-script" && !isLocal(unit.package)) },
    commands: [{ program: rustc.program, args: [...rustc.args, ...args], cwd, env: invocation.env }],
    unkeyedEnv: invocation.unkeyedEnv,
    files: { ...options.files, ...mirror?.files, ...(captured && { [places.shim]: SHIM }) },
    links: { ...mirror?.links, ...options.links },
    inputs: [
      ...(options.generated ? [] : [invocation.root]),
      ...invocation.inputs,
      ...(options.inputs ?? []),
      ...(linter ? linterSettings(context, unit.package) : []),
    ],
    keyInputs: { ...invocation.keyInputs, ...rustc.keyInputs },
    outputs: [...products.values()],
    outputFolders: [
      ...(linked ? [places.objects] : []),
      ...(keepsRaw ? [places.raw] : []),
      ...(resultPlaces.emitted ? [kept] : []),
    ],
    scratchFolders: [
      ...(linked ? [...(keepsRaw ? [] : [places.raw]), places.kept] : []),
      ...(mirror ? [mirror.folder] : []),
    ],
    scratchFiles: [depInfo],
    toolCache: incremental,
    policy: macroPolicy(invocation.origin),
    cacheable: true,
    remote: () => rustcRemotePlan(context, invocation, { ...options, program: rustc.program, incremental }),
    early:
      linked || emitsOnlyMetadata(unit) ? undefined : { output: layout.rmeta(unit), isAnnouncedBy: announcesMetadata },

    parseResult: (result, _, paths = []) => {
      if (!result.succeeded) throw failure(context, unit, result, paths);
      if (!unit.extra) return parseCompileResult(resultPlaces, result, mirror);
      const parsed = parseCompileResult(resultPlaces, { ...result, stdout: "" }, mirror);
      return { ...parsed, value: { ...parsed.value, printed: result.stdout } };
    },
  };
}

/** Gives the arguments that make the unit a test, or else those for its crate types. */
export function shapeArguments(unit: Unit): string[] {
  const dynamic = unit.target.crateTypes.includes("proc-macro") ? ["-C", "prefer-dynamic"] : [];
  if (unit.test) return [...(unit.target.harness ? ["--test"] : ["--cfg", "test"]), ...dynamic];
  return [...crateTypes(unit).flatMap((type) => ["--crate-type", type]), ...dynamic];
}

function lintArguments({ package: owner }: Unit, { generated, allowsUnsafeItem }: CompileOptions): string[] {
  if (!isLocal(owner) || generated) return ["--cap-lints", "allow"];
  return owner.lintFlags.map((flag) =>
    allowsUnsafeItem ? flag.replace(/^--forbid(?==unsafe.code$)/, "--deny") : flag,
  );
}

/**
 * Has rustc call the shim as its linker, and keeps it from running further tools on a file that the shim never writes.
 */
function captureArguments(context: BuildContext, unit: Unit, shim: string): string[] {
  const { style } = context.tools(unit.platform);
  const options = [
    `linker=${shim}`,
    `linker-flavor=${RUSTC_FLAVORS[style]}`,
    ...(style === "elf" || style === "darwin"
      ? [`split-debuginfo=${leavesDwarfObjects(unit) ? "unpacked" : "off"}`]
      : []),
    ...(style === "darwin" ? ["strip=none"] : []),
  ];
  return options.flatMap((option) => ["-C", option]);
}

function emitted(unit: Unit): string[] {
  if (emitsOnlyMetadata(unit)) return ["dep-info", "metadata"];
  return hasType(unit, "lib") ? ["dep-info", "metadata", "link"] : ["dep-info", "link"];
}

/** The files that rustc writes, each with the place where it is kept. */
function productsOf(
  context: BuildContext,
  unit: Unit,
  outFolder: string,
  stem: string,
  linkedFiles: Record<string, string> = {},
): Map<string, string> {
  const { layout } = context;
  const built = generatesCode(unit);
  const staticLibrary = fileName(rulesFor(unit.platform.triple).staticLibrary, stem);
  const kept = {
    ...(emitted(unit).includes("metadata") && { [`lib${stem}.rmeta`]: layout.rmeta(unit) }),
    ...(built && hasType(unit, "lib") && { [`lib${stem}.rlib`]: layout.rlib(unit) }),
    ...(built && hasType(unit, "staticlib") && { [staticLibrary]: rawStaticLibrary(context, unit) }),
    ...linkedFiles,
  };
  return new Map(Object.entries(kept).map(([name, place]) => [path.join(outFolder, name), place]));
}

function failure(context: BuildContext, unit: Unit, result: ProcessResult, paths: readonly PathEvent[]): RabiError {
  const output = parseRustcOutput(result.stdout, result.stderr);
  reportMessages(context.host, describeCrate(unit), output, true);
  const errors = output.messages.filter((message) => message.level.startsWith("error")).length;
  const cause = errors > 0 ? ` due to ${counted(errors, "previous error")}` : `: rustc ended with ${result.ending}`;
  // clippy looks for a `Cargo.toml` by itself.
  const advice = missedManifestAdvice(context.host, unit.package, context.linter ? [] : paths, result.stderr);
  return new RabiError(`could not compile ${unitLabel("", unit).subject}${cause}`, advice);
}
