// Made-up traces, and a made-up machine on which to judge them.
import path from "node:path";
import { toolPolicy } from "../../src/compile/policy.js";
import { observeEnvironment } from "../../src/engine/observe/environment.js";
import { observeFiles } from "../../src/engine/observe/files.js";
import { rolesIn } from "../../src/engine/observe/roles.js";
import { addRecords, emptyTrace } from "../../src/engine/observe/trace.js";

export function traceOf(...records) {
  const trace = emptyTrace();
  addRecords(trace, records.map((record) => `${record}\0`).join(""));
  return trace;
}

/**
 * Gives the records of a program. `command` is split at spaces, and `by` is the interpreter of a script. Each of `does` is
 * a record without its process id, or a child program.
 */
export function program(command, does = [], { by, isStatic } = {}) {
  return (id = 1, parent = 0) => {
    const args = command.split(" ");
    const record = (text) => `${text.slice(0, 2)}${id} ${text.slice(3)}`;
    const start = [`F- ${parent}`, `xf ${args[0]}`, `p- ${by ?? args[0]}`, "i- /work"];
    const named = [...(by ? [by] : []), ...args].map((arg) => `g- ${arg}`);
    return [
      ...[...start, ...named, ...(isStatic ? [] : ["L- "])].map(record),
      ...does.flatMap((deed, at) => (typeof deed === "string" ? record(deed) : deed(id * 100 + at, id))),
    ];
  };
}

const TOOLS = toolPolicy({
  rust: { sysroot: "/rust", rustc: "/rust/bin/rustc" },
  host: { env: {}, files: { list: () => [] } },
});

/** `left` has the files and the symbolic links that exist afterwards. */
export function judge(root, { policy = {}, base = TOOLS, env = {}, left = [], texts = {}, cwd = "/work" } = {}) {
  const trace = traceOf(...root(), ".-0 ");
  const subject = {
    policy: { ...base, ...policy },
    workingFolders: [cwd],
    variable: (name) => env[name],
    locationVariables: ["PLACE"],
    ownPaths: new Set(["/work/target/own"]),
    stagedFiles: ["/work/target/shim"],
    aliases: {},
    reportedFiles: new Set(["/work/main.rs"]),
  };
  const site = {
    workspaceRoot: "/work",
    targetFolder: "/work/target",
    searchPath: ["/first", "/bin"],
    knownFolders: ["/work"],
    asNamed: (file) => file,
    shorten: (file) => path.resolve(file),
    kind: (file) => (left.includes(file) ? "file" : "absent"),
    firstMissing: (file) => file,
    text: (file) => texts[file] ?? "",
  };
  const roleOf = rolesIn(subject, site);
  const files = observeFiles(trace, subject, site, roleOf);
  const environment = observeEnvironment(trace, subject, site, roleOf);
  return {
    ...files,
    inputs: { ...files.inputs, ...environment.inputs },
    roles: trace.programs.map(roleOf),
    gaps: [...files.gaps, ...environment.gaps],
  };
}
