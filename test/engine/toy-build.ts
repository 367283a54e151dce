// A build of text files for the engine alone. A line `use NAME` takes in the first such file of `near/` and `far/`,
// `var NAME` a variable, and `place` the checkout's path.
import { existsSync, readFileSync } from "node:fs";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Cache } from "../../src/engine/cache/cache.js";
import { Engine } from "../../src/engine/engine.js";
import { LocalExecutor } from "../../src/engine/local-executor.js";
import { testHost } from "../support/host.js";

export const UNITS = ["a", "b", "c"];

export function expand(root, file, env, read = { files: [], lookups: [], variables: [] }, depth = 0) {
  const lines = readFileSync(file, "utf8").split("\n");
  const text = lines.map((line) => {
    const [word, name] = line.split(" ");
    if (word === "place") return root;
    if (word === "var") return read.variables.push(name) && String(env[name]);
    if (word !== "use" || depth > 1) return line.startsWith("#") ? "" : line;
    for (const other of ["near", "far"].map((folder) => path.join(root, folder, name))) {
      (existsSync(other) ? read.files : read.lookups).push(other);
      if (existsSync(other)) return expand(root, other, env, read, depth + 1).text;
    }
    return "missing";
  });
  return { text: text.join(";"), read };
}

/** `during` is called in each action, after a unit's files are read. The unit `last` ends after the others. */
export async function toyBuild(root, { cache, env = {}, during = () => {}, limit = 1e9, version = "1", last }) {
  // A file that has only just changed is never trusted.
  await sleep(25);
  const host = testHost(root, env);
  const targetFolder = path.join(root, "target");
  const store = cache && new Cache(cache);
  const engine = new Engine(host, {
    ...{ workspaceRoot: root, targetFolder, stateFolder: path.join(targetFolder, "state"), version },
    ...{
      executor: new LocalExecutor(host, 2, path.join(targetFolder, "pipe"), targetFolder),
      keepGoing: false,
      cache: store,
    },
  });
  const action = (id, inputs, make) => {
    const output = path.join(targetFolder, id);
    const parseResult = async () => {
      if (id === last) await Promise.all(compiles.filter((_, at) => UNITS[at] !== id));
      const { text, read } = make();
      return { value: output, files: { [output]: text }, discovered: read };
    };
    const label = { verb: "Making", subject: id };
    return engine.run({ id, label, commands: [], inputs, outputs: [output], cacheable: true, parseResult });
  };
  const compile = (unit) =>
    action(unit, [path.join(root, unit)], () => {
      const result = expand(root, path.join(root, unit), host.env);
      during(unit);
      return result;
    });
  const compiles = UNITS.map(compile);
  const objects = (await Promise.all(compiles)).map(({ value }) => value);
  const linked = await action("all", objects, () => {
    during("all");
    return { text: objects.map((file) => readFileSync(file)).join("|") };
  });
  await engine.finish();
  store?.account(limit);
  const finished = host.events.filter(({ type }) => type === "action-finished");
  const having = (wanted) => finished.flatMap(({ id, outcome }) => (outcome === wanted ? id : [])).sort();
  const { errors, timeline } = engine;
  if (errors.size > 0) throw [...errors][0];
  return { text: readFileSync(linked.value, "utf8"), ran: having("ran"), restored: having("restored"), timeline };
}
