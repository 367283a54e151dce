// What CMake writes into its build folder about installing and testing.

import path from "node:path";
import { filesBelow } from "../../../base/files/walk.js";
import { isInside, relativePath } from "../../../base/paths.js";
import { type BuildFacts, type InstalledFile, type OldTest, resolved, type Survey } from "../model.js";
import { fromPrefix } from "./file-names.js";

interface Call {
  name: string;
  args: string[];
}

/** With one of these properties, CTest does more than run the command and look at its exit status. */
const OBSTACLES = [
  "PASS_REGULAR_EXPRESSION",
  "FAIL_REGULAR_EXPRESSION",
  "FIXTURES_REQUIRED",
  "FIXTURES_SETUP",
  "FIXTURES_CLEANUP",
  "DEPENDS",
  "ENVIRONMENT_MODIFICATION",
];
const isOn = (value = ""): boolean => /^(1|on|yes|true|y)$/i.test(value);

export function cmakeFacts(survey: Survey, top: string): BuildFacts {
  const cache = survey.host.files.text(path.join(top, "CMakeCache.txt"));
  const setting = (name: string): string | undefined => cache.match(new RegExp(`^${name}:\\w+=(.+)$`, "m"))?.[1];
  const installed = installedBy(survey, path.join(top, "cmake_install.cmake"), setting("CMAKE_INSTALL_PREFIX") ?? "/");
  return { version: setting("CMAKE_PROJECT_VERSION"), installed, tests: testsIn(survey, top) };
}

/** The calls in a script that CMake has generated. Conditions are not followed. */
export function callsIn(script: string): Call[] {
  const calls: Call[] = [];
  let depth = 0;
  let word = "";
  const tokens = /#.*|\[(=*)\[([\s\S]*?)\]\1\]|"((?:\\[\s\S]|[^"\\])*)"|([()])|((?:\\.|[^\s()"#\\])+)/g;
  for (const [, , bracketed, quoted, parenthesis, plain] of script.matchAll(tokens)) {
    if (parenthesis === "(" && depth++ === 0) calls.push({ name: word, args: [] });
    else if (parenthesis === ")") depth = Math.max(0, depth - 1);
    const text = bracketed ?? (quoted ?? plain)?.replace(/\\([^\w;])/g, "$1");
    if (text === undefined) continue;
    if (depth > 0) calls.at(-1)?.args.push(text);
    else word = text;
  }
  return calls;
}

function installedBy(survey: Survey, script: string, prefix: string): InstalledFile[] {
  const { files } = survey.host;
  return callsIn(files.text(script)).flatMap(({ name, args }) => {
    const [first = ""] = args;
    if (name === "include" && first.endsWith("/cmake_install.cmake") && first !== script)
      return installedBy(survey, first, prefix);
    if (name !== "file" || first !== "INSTALL") return [];
    const after = (key: string): string | undefined => (args.includes(key) ? args[args.indexOf(key) + 1] : undefined);
    const written = (after("DESTINATION") ?? "").replace(/^\$\{CMAKE_INSTALL_PREFIX\}\/?/, "");
    const folder = fromPrefix(prefix, written);
    const rest = args.slice(args.indexOf("FILES") + 1);
    const listed = rest.slice(
      0,
      [...rest, "END"].findIndex((word) => /^[A-Z_]+$/.test(word)),
    );
    const patterns = rest.flatMap((word, at) =>
      word === "REGEX" ? [{ pattern: rest[at + 1] ?? "", excludes: rest[at + 2] === "EXCLUDE" }] : [],
    );
    const isInstalled = (file: string): boolean => {
      const matching = patterns.filter(({ pattern, excludes }) =>
        matches(excludes ? pattern.replace(/\$$/, "(/|$)") : pattern, file),
      );
      return !matching.some(({ excludes }) => excludes) && (matching.length > 0 || !rest.includes("FILES_MATCHING"));
    };
    return listed.flatMap((given) => {
      const file = resolved(survey, path.dirname(script), given);
      if (after("TYPE") !== "DIRECTORY")
        return [{ file, destination: path.posix.join(folder, after("RENAME") ?? path.basename(file)) }];
      // With a slash at its end, only a folder's content is installed.
      const from = given.endsWith("/") ? file : path.dirname(file);
      return filesBelow(files, file, { onePackage: false })
        .filter(isInstalled)
        .map((one) => ({ file: one, destination: path.posix.join(folder, relativePath(from, one)) }));
    });
  });
}

/** CMake's patterns are nearly all valid in JavaScript, and one that is not matches nothing. */
function matches(pattern: string, text: string): boolean {
  try {
    return new RegExp(pattern).test(text);
  } catch {
    return false;
  }
}

function testsIn(survey: Survey, folder: string): OldTest[] {
  const calls = callsIn(survey.host.files.text(path.join(folder, "CTestTestfile.cmake")));
  const own = calls.flatMap(({ name: call, args: [name = "", ...command] }): OldTest[] => {
    if (call !== "add_test" || command[0] === "NOT_AVAILABLE") return [];
    const pairs = calls
      .filter((one) => one.name === "set_tests_properties" && one.args[0] === name)
      .flatMap(({ args }) => args.slice(2));
    const properties = new Map(pairs.flatMap((key, at) => (at % 2 === 0 ? [[key, pairs[at + 1] ?? ""] as const] : [])));
    if (isOn(properties.get("DISABLED"))) return [];
    const settings = (properties.get("ENVIRONMENT") ?? "").split(/(?<!\\);/).filter((setting) => setting.includes("="));
    return [
      {
        name,
        command,
        cwd: survey.host.files.realPath(path.resolve(folder, properties.get("WORKING_DIRECTORY") ?? "")),
        env: Object.fromEntries(settings.map((setting) => setting.replaceAll("\\;", ";").split(/=(.*)/s, 2))),
        timeout: Number(properties.get("TIMEOUT")) || undefined,
        shouldFail: isOn(properties.get("WILL_FAIL")),
        obstacle: OBSTACLES.find((key) => properties.has(key)),
      },
    ];
  });
  const subfolders = calls
    .flatMap(({ name, args }) => (name === "subdirs" ? args : []))
    .map((one) => path.resolve(folder, one));
  return [...own, ...subfolders.filter((one) => !isInside(folder, one)).flatMap((one) => testsIn(survey, one))];
}
