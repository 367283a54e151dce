import { lstatSync, readdirSync, readlinkSync } from "node:fs";
import path from "node:path";
import { pkgConfig } from "../ship/support.js";

/** The files below a folder, a link with what it points to. CMake's are left out. */
export function tree(folder) {
  return readdirSync(folder, { recursive: true })
    .filter((name) => !lstatSync(path.join(folder, name)).isDirectory() && !name.startsWith("lib/cmake/"))
    .map((name) => {
      const file = path.join(folder, name);
      return lstatSync(file).isSymbolicLink() ? `${name} -> ${readlinkSync(file)}` : name;
    })
    .sort();
}

/** What a program prints that is built against the library in `out/`, with nothing but pkg-config's flags. */
export async function runInstalled(project, module, source, { compiler = "cc", folder = "out/lib" } = {}) {
  const flags = await pkgConfig(project, project.path("out/lib/pkgconfig"), ["--cflags", "--libs", module]);
  const program = path.join(project.scratch, "user");
  await project.output(compiler, [source, ...flags, "-o", program]);
  return project.output(program, [], { env: { LD_LIBRARY_PATH: project.path(folder) } });
}

/** The subjects of the actions that a build ran, such as "Running app (step "parser")". */
export function ran(output) {
  return [...output.matchAll(/^ +((?:Running|Compiling) [^`\n]*)$/gm)].map(([, line]) => line).sort();
}
