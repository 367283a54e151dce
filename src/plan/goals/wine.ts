import path from "node:path";
import { mustSucceed } from "../../link/must-succeed.js";
import { privateFolders } from "../../link/run-paths.js";
import type { Unit } from "../../resolve/unit.js";
import { emptyArchive } from "../../toolchain/empty-archive.js";
import type { Plan } from "../core/plan.js";

/** Rust's standard library takes its random numbers from a DLL that wine has only since version 9. */
const RANDOM_SOURCE = `unsigned char __stdcall SystemFunction036(void *, unsigned long);
__declspec(dllexport) int __stdcall ProcessPrng(void *to, __SIZE_TYPE__ size) { return SystemFunction036(to, size); }
`;

/** Windows has no run-time search path, so wine is told where the DLLs are. */
export async function wineVariables(plan: Plan, unit: Unit, wine: string): Promise<Record<string, string>> {
  const { host, layout, probes } = plan.context;
  const version = Number((await probes.ask({ program: wine, args: ["--version"] })).stdout.match(/wine-(\d+)/)?.[1]);
  const { style } = plan.context.tools(unit.platform);
  const folders = [
    layout.profile(unit.platform),
    ...privateFolders([...plan.state.foundLibraries.values()].flat()),
    // Those of the C++ runtime lie with the compiler's libraries.
    ...(style === "mingw" ? (await plan.context.tools(unit.platform).linker()).libraryFolders : []),
    ...(version < 9 ? [await randomLibrary(plan, unit)] : []),
  ];
  return {
    WINEDEBUG: host.env.WINEDEBUG ?? "-all",
    WINEPATH: [...folders, host.env.WINEPATH].filter(Boolean).join(";"),
  };
}

async function randomLibrary(plan: Plan, unit: Unit): Promise<string> {
  const { program, args, identity, style, env = {} } = await plan.context.tools(unit.platform).linker();
  const cwd = plan.context.layout.workFor(unit.platform, "wine");
  const name = "bcryptprimitives.dll";
  // Microsoft's linker can pass a name on to another DLL, with no code at all, as long as it has an input.
  const machine = { x86_64: "X64", aarch64: "ARM64" }[unit.platform.triple.split("-")[0] ?? ""] ?? "X86";
  const line =
    style === "msvc"
      ? [
          "/NOLOGO",
          "/DLL",
          "/NOENTRY",
          `/MACHINE:${machine}`,
          "/EXPORT:ProcessPrng=advapi32.SystemFunction036",
          "empty.lib",
          `/OUT:${name}`,
        ]
      : ["-shared", "random.c", "-ladvapi32", "-o", name];
  await plan.run(unit, {
    id: `wine ${path.relative(plan.context.layout.target, cwd)}`,
    label: { verb: "Compiling", subject: `${name} for wine`, minor: true },
    commands: [{ program, args: [...args, ...line], cwd }],
    unkeyedEnv: env,
    files: {
      [path.join(cwd, "random.c")]: RANDOM_SOURCE,
      [path.join(cwd, "empty.lib")]: emptyArchive(unit.platform.triple),
    },
    inputs: [],
    keyInputs: { "the linker": identity },
    outputs: [path.join(cwd, name)],
    scratchFiles: [path.join(cwd, "bcryptprimitives.lib")],
    cacheable: true,
    parseResult: mustSucceed(name),
  });
  return cwd;
}
