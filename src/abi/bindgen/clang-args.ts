// The flags of the crate's C compiler, as bindgen's libclang is to get them.

import { devNull } from "node:os";
import type { BuildContext } from "../../compile/context.js";
import { type Bindgen, libclangVariable } from "../../toolchain/bindgen.js";
import { type BindingsRequest, headerFlags, type Survey } from "./survey.js";

/** These flags change no declaration, and differ too much between compilers to be passed on. */
const WITHOUT_EFFECT =
  /^(-W(?!p,)|-pedantic|-g(?!cc)|-fdiagnostics-|-f(file|debug|macro)-prefix-map=|-f(no-)?(fat-)?lto)/;
/** A compiler's own headers use its built-in functions, so libclang needs its own in their place. */
const COMPILERS_OWN = /[/\\](gcc(-cross)?[/\\][^/\\]+|clang)[/\\][^/\\]+[/\\]include(-fixed)?$/;

export async function clangArguments(
  context: BuildContext,
  bindgen: Bindgen,
  request: BindingsRequest,
  { target, builtInFolders, hasHiddenItems }: Survey,
): Promise<string[]> {
  const { libclang } = bindgen;
  // In `ccache gcc`, the first argument is the compiler.
  const flags = request.args.slice(request.args.findIndex((arg) => arg.startsWith("-")));
  const meaningful = flags.filter((flag) => !WITHOUT_EFFECT.test(flag));
  const known = request.driver.family === "gcc" ? await knownToLibclang(context, bindgen, meaningful) : meaningful;
  const folders = builtInFolders.flatMap((folder) =>
    libclang && COMPILERS_OWN.test(folder) ? `${libclang.resourceFolder}/include` : folder,
  );
  return [
    ...(target ? [`--target=${target}`] : []),
    ...known,
    ...["-w", libclang ? "-nostdinc" : "-nostdlibinc", ...folders.flatMap((folder) => ["-idirafter", folder])],
    // bindgen leaves out what a shared library would not export, though the crate's own Rust can call that.
    "-fvisibility=default",
    ...(hasHiddenItems ? ["-Dvisibility(kind)=", "-D__visibility__(kind)="] : []),
    ...["-x", request.language, ...request.bindings.clangArgs, ...headerFlags(request)],
  ];
}

/** libclang refuses the options that only gcc has. If one of those changes a layout, the boundary check reports it. */
async function knownToLibclang({ probes }: BuildContext, bindgen: Bindgen, flags: string[]): Promise<string[]> {
  const doubtful = flags.filter((flag) => /^-(f|m|-param=|-?specs=)/.test(flag));
  const { stderr } = await probes.ask({
    program: bindgen.program,
    args: [devNull, "--no-include-path-detection", "--", "-x", "c", ...doubtful],
    env: libclangVariable(bindgen.libclang),
    keepsFailure: true,
  });
  const refused = [...stderr.matchAll(/unknown argument:? '([^']+)'/g)].map(([, flag]) => flag);
  return flags.filter((flag) => !refused.includes(flag));
}

/** bindgen works out a constant only from macros that it has seen in a file, so those of `-D` are repeated in one. */
export function commandLineMacros(args: readonly string[]): string {
  const lines = args.flatMap((arg, at) => {
    const [, option, attached] = arg.match(/^-([DU])(.*)$/s) ?? [];
    const [, name, parameters = "", value = "1"] =
      (attached || args[at + 1])?.match(/^([\w$]+)(\([^)]*\))?(?:=(.*))?/) ?? [];
    if (!option || !name) return [];
    return [`#undef ${name}\n`, option === "D" ? `#define ${name}${parameters} ${value}\n\n` : ""];
  });
  return lines.join("");
}
