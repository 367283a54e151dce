import { cacheRoot } from "../base/cache-root.js";
import { RabiError } from "../base/diagnostic.js";
import type { Host } from "../base/host.js";
import { findProgram } from "../base/process.js";
import { loadConfig } from "../manifest/config.js";
import { findVersioned, INSTALL_CLANG } from "../toolchain/c-compiler.js";
import { findRust, INSTALL_RUST } from "../toolchain/find-rust.js";
import { NativeTools } from "../toolchain/native-tools.js";
import { Probes } from "../toolchain/probes.js";

export interface ToolReport {
  name: string;
  /** Whether no build can do without it. */
  required: boolean;
  /** Its version and place; undefined when it is missing. */
  found: string | undefined;
  /** For a missing one: what is lost, and how to get it. */
  advice: string | undefined;
}

/** The tools that a build here would use. */
export async function examineTools(host: Host): Promise<ToolReport[]> {
  const reports: ToolReport[] = [];
  const examine = async (
    name: string,
    required: boolean,
    advice: string,
    look: () => Promise<string | undefined> | string | undefined,
  ): Promise<void> => {
    try {
      const found = await look();
      reports.push({ name, required, found, advice: found ? undefined : advice });
    } catch (error) {
      if (!(error instanceof RabiError)) throw error;
      reports.push({
        name,
        required,
        found: undefined,
        advice: [error.message, error.diagnostics[0]?.hint ?? advice].join("; "),
      });
    }
  };
  const probes = new Probes(host);
  const config = loadConfig(host);
  const pendingRust = findRust(host, config, probes);
  const rust = await pendingRust.catch(() => undefined);
  await examine("rustc", true, INSTALL_RUST, async () => {
    const { version, rustc } = await pendingRust;
    return `${version.split("\n")[0]} at ${rustc}`;
  });
  await examine(
    "cargo",
    false,
    `only registry and git dependencies need it; ${INSTALL_RUST}`,
    () => rust?.cargo ?? findProgram(host, "cargo"),
  );
  await examine(
    "clang",
    false,
    `without it \`cc\` compiles and links, and \`.ll\` sources cannot be built; ${INSTALL_CLANG}`,
    () => findVersioned(host, "clang"),
  );
  if (rust) {
    const linker = config.targets.findLast(({ platform, linker }) => platform === rust.hostTriple && linker)?.linker;
    const tools = new NativeTools(host, probes, rust, rust.hostTriple, linker);
    await examine("C compiler", true, INSTALL_CLANG, async () => {
      const { version, program } = await tools.compiler("c");
      return `${version} at ${program}`;
    });
    await examine(
      "C++ compiler",
      false,
      "only C++ sources need it (Debian and Ubuntu: `apt-get install g++`)",
      async () => {
        const { program, args } = await tools.compiler("c++");
        const works = await probes.ask({ program, args: [...args, "-E", "-x", "c++", "-include", "cstddef", "-"] });
        return works.succeeded ? program : undefined;
      },
    );
    await examine("linker", true, INSTALL_CLANG, async () => {
      const { core, driver } = await tools.linker();
      return core && `${core}, through ${driver.program}`;
    });
    await examine("archiver", false, "", () => tools.archiver().program);
    await examine("objcopy", false, "", () => tools.objcopy().program);
  }
  await examine(
    "pkg-config",
    false,
    "only `[native]` tables that name it need it (Debian and Ubuntu: `apt-get install pkg-config`)",
    () => findProgram(host, host.env.PKG_CONFIG ?? "pkg-config"),
  );
  await examine("cache", false, "", () => cacheRoot(host));
  return reports;
}
