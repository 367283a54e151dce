// What programs can read of rabi: the JSON of its commands, and the results and events of its API.
import { execFileSync } from "node:child_process";
import path from "node:path";
import { pathToFileURL } from "node:url";

const JSON_COMMANDS = [
  "build --message-format json",
  "metadata --format-version 1",
  "locate-project",
  "abi --json",
  "layout tally::Tally -p tally --json",
  "install --debug --prefix out --json",
];

const API_CALLS = {
  build: { targetDir: "api", targets: [], verify: false, relink: false, remoteExecutor: "", config: [] },
  check: { packages: ["app"], ignoreRustVersion: false },
  install: { prefix: "api-out", libdir: "lib64", profile: "dev" },
  abi: { deps: true, fix: false, sarif: "api.sarif", save: "api.abi" },
  emit: { kind: "llvm-ir", function: "tally_next", packages: ["tally"] },
  layout: { type: "Tally", packages: ["tally"] },
};

/** Each key that a value has, with its type. Messages and events are told apart by their kind. */
function shapeOf(value, place = "") {
  if (Array.isArray(value)) return value.flatMap((item) => shapeOf(item, `${place}[]`));
  if (value === null || value === undefined) return [];
  if (typeof value !== "object") return [`${place}: ${typeof value}`];
  const kind = place === "[]" ? `(${value.reason && !value.type ? value.reason : value.type})` : "";
  return Object.entries(value).flatMap(([key, item]) => shapeOf(item, `${place}${kind}.${key}`));
}

/** `dist` is the folder of a built rabi, and `cwd` a copy of the project that lies beside the recorded surface. */
export async function surfaceOf(dist, cwd, env) {
  const surface = {};
  const note = (name, value) => {
    surface[name] = [...new Set(shapeOf(value))].sort();
  };
  for (const command of JSON_COMMANDS) {
    const options = { cwd, env, encoding: "utf8", stdio: "pipe" };
    const printed = execFileSync(path.join(dist, "rabi.js"), command.split(" "), options).trim();
    note(command, JSON.parse(command.startsWith("build") ? `[${printed.split("\n")}]` : printed));
  }
  const api = await import(pathToFileURL(path.join(dist, "index.js")).href);
  const events = [];
  for (const [name, options] of Object.entries(API_CALLS)) {
    const onEvent = (event) => events.push(event);
    note(`${name}()`, await api[name]({ cwd, env, planCache: new api.PlanCache(), onEvent, ...options }));
  }
  const complaints = events.flatMap(({ diagnostic }) => diagnostic?.message ?? []);
  if (complaints.length > 0) throw new Error(complaints.join("\n"));
  note("events", events);
  return { ...surface, exports: Object.keys(api).sort() };
}
