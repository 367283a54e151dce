import { readFileSync } from "node:fs";
import path from "node:path";
import { execaSync } from "execa";
import { digestOf } from "../../src/base/digest.js";
import { scratchFolder, writeFiles } from "../support/folder.js";
import { listening } from "../support/server.js";

/** A sparse registry on this machine, which stands in for the default one under `env`. */
export async function startRegistry() {
  const served = new Map();
  const address = await listening((request, response) => {
    const body = served.get(request.url);
    response.writeHead(body === undefined ? 404 : 200).end(body);
  });
  served.set("/config.json", JSON.stringify({ dl: `${address}/files/{crate}-{version}` }));
  const scratch = scratchFolder({
    "home/config.toml": `source.crates-io.replace-with = "test"\nsource.test.registry = "sparse+${address}/"\nnet.retry = 0\nhttp.proxy = ""`,
  });

  /** `name` has at least four letters. A dependency is `{ name, req, target?, optional? }`. */
  const publish = (name, version, { dependencies = [], features = {}, more = "", files = {}, lost = false } = {}) => {
    const id = `${name}-${version}`;
    const manifest = [
      `[package]\nname = "${name}"\nversion = "${version}"\nedition = "2021"\n${more}\n[features]`,
      ...Object.entries(features).map(([feature, values]) => `${feature} = ${JSON.stringify(values)}`),
      ...dependencies.map(
        (it) =>
          `[${it.target ? `target.'${it.target}'.` : ""}dependencies.${it.name}]\nversion = "${it.req}"\noptional = ${!!it.optional}`,
      ),
    ].join("\n");
    const library = 'pub const VERSION: &str = env!("CARGO_PKG_VERSION");';
    writeFiles(path.join(scratch, id), { "Cargo.toml": manifest, "src/lib.rs": library, ...files });
    execaSync("tar", ["czf", `${id}.crate`, id], { cwd: scratch });
    const archive = readFileSync(path.join(scratch, `${id}.crate`));
    if (!lost) served.set(`/files/${id}`, archive);
    const deps = dependencies.map((it) => ({
      features: [],
      optional: false,
      default_features: true,
      kind: "normal",
      ...it,
    }));
    const entry = JSON.stringify({ name, vers: version, deps, cksum: digestOf(archive), features, yanked: false });
    const index = `/${name.slice(0, 2)}/${name.slice(2, 4)}/${name}`;
    served.set(index, `${served.get(index) ?? ""}${entry}\n`);
  };
  return { publish, env: { CARGO_HOME: path.join(scratch, "home") } };
}

/** Commits all of `folder` to a new repository, and gives its address. */
export function commitRepository(folder) {
  const identity = ["-c", "user.name=test", "-c", "user.email=test@example.com", "-c", "commit.gpgsign=false"];
  for (const args of [
    ["init", "-q"],
    ["add", "."],
    [...identity, "commit", "-qm", "all"],
  ])
    execaSync("git", args, { cwd: folder });
  return `file://${folder}`;
}
