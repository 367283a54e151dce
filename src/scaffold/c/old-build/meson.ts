// What meson writes into `meson-info` about installing and testing.

import path from "node:path";
import { RabiError } from "../../../base/diagnostic.js";
import { filesBelow } from "../../../base/files/walk.js";
import { relativePath } from "../../../base/paths.js";
import { type BuildFacts, type OldTest, resolved, type Survey } from "../model.js";
import { fromPrefix } from "./file-names.js";

interface MesonTest {
  name: string;
  cmd: string[];
  env: Record<string, string>;
  workdir: string | null;
  timeout: number;
  protocol: string;
}

const DEFAULT_TIMEOUT = 30;

export function mesonFacts(survey: Survey, top: string): BuildFacts {
  const { files } = survey.host;
  const read = <Value>(name: string): Value | undefined => {
    const file = path.join(top, "meson-info", `intro-${name}.json`);
    try {
      return files.isFile(file) ? (JSON.parse(files.text(file)) as Value) : undefined;
    } catch {
      throw new RabiError(`${file} is not valid JSON`, { hint: "run `meson setup --reconfigure`" });
    }
  };
  const prefix =
    read<{ name: string; value: string }[]>("buildoptions")?.find(({ name }) => name === "prefix")?.value ?? "/";
  // The symbolic links of a shared library are listed by their bare names.
  const installed = Object.entries(read<Record<string, string>>("installed") ?? {}).flatMap(([given, place]) => {
    if (!path.isAbsolute(given)) return [];
    const file = resolved(survey, top, given);
    const destination = fromPrefix(prefix, place);
    return (files.isFolder(file) ? filesBelow(files, file, { onePackage: false }) : [file]).map((one) => ({
      file: one,
      destination: path.posix.join(destination, relativePath(file, one)),
    }));
  });
  const tests = (read<MesonTest[]>("tests") ?? []).map(({ name, cmd, env, workdir, timeout, protocol }): OldTest => {
    return {
      name,
      command: cmd,
      cwd: files.realPath(workdir ?? top),
      env,
      timeout: timeout > DEFAULT_TIMEOUT ? timeout : undefined,
      obstacle: protocol === "tap" ? "protocol: 'tap'" : undefined,
    };
  });
  if (read<string[]>("buildsystem_files")?.some((file) => /\bshould_fail\b/.test(files.text(file))))
    survey.note("meson does not tell which tests have `should_fail`; give those `should-fail = true`");
  return { version: read<{ version: string }>("projectinfo")?.version, installed, tests };
}
